"""Derivatives of formulas, which turn a potential into a force.

sympy would do this too, but it needs an older mpmath than the theory does.
"""

from velalign.model.formula.expression import Call, Expression, call, substitute
from velalign.model.formula.parsing import parse

# The derivative of each operation on a and b, whose own derivatives are da and db. A 1e-30 makes
# the slope 0, and not 0/0, at the tip of a cone such as sqrt(x**2 + y**2).
RULES = {
    "add": "da + db",
    "subtract": "da - db",
    "multiply": "da*b + a*db",
    "divide": "da/b - a*db/b**2",
    "power": "b * a**(b - 1) * da + a**b * log(a) * db",
    "negative": "-da",
    "abs": "sign(a) * da",
    "floor": "0",
    "sqrt": "da / (2*sqrt(a) + 1e-30)",
    "hypot": "(a*da + b*db) / (hypot(a, b) + 1e-30)",
    "exp": "exp(a) * da",
    "log": "da / a",
    "sin": "cos(a) * da",
    "cos": "-sin(a) * da",
    "tanh": "(1 - tanh(a)**2) * da",
    "atan2": "(b*da - a*db) / (a**2 + b**2 + 1e-30)",
    "root": "b * (a + 1e-30)**(b - 1) * da",  # a power whose exponent may lie between 0 and 1
}


def derivative(expression: Expression, variable: str) -> Expression:
    """∂ expression/∂ variable. A jump, as in floor(x), adds nothing to it."""
    if not isinstance(expression, Call):
        return float(expression == variable)
    operation, operands = expression
    slopes = [derivative(operand, variable) for operand in operands]
    if operation == "if_positive":
        return call(operation, operands[0], *slopes[1:])
    if operation == "power" and slopes[1] == 0:
        exponent = operands[1]
        if not isinstance(exponent, float) or 0 < exponent < 1:
            operation = "root"
    known = dict(zip(("a", "b"), operands, strict=False))
    known |= dict(zip(("da", "db"), slopes, strict=False))
    return substitute(parse(RULES[operation]), known)
