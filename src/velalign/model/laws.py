"""The alignment laws that have names. The kernel, the theory and synthetic tracks all read these.

A law is a formula in cross = p × v and dot = p · v, so that |v| is their hypotenuse. The polarity
turns at the rate law/τ. Without a velocity there is no torque, whatever the formula gives.
"""

from types import MappingProxyType

from velalign.model.formula import Expression, parse

LAW_FORMULAS = MappingProxyType(
    {
        "arcsin": "atan2(cross, abs(dot))",  # the paper's arcsin(p × v/|v|)
        "sine": "sin(atan2(cross, dot))",  # p × v/|v|
        "cross": "cross",
        "none": "0",
    }
)
LAWS = tuple(name for name in LAW_FORMULAS if name != "none")  # those that align


def law_expression(law: str) -> Expression:
    """The formula of a law that is given by its name, or as a formula."""
    return parse(LAW_FORMULAS.get(law, law))
