"""An alignment law as theory needs it: its torque, and the well that it makes in a channel."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import NDArray

from velalign.base.errors import InputError, one_of
from velalign.model.formula import Expression, evaluate, parse
from velalign.model.laws import LAWS, law_expression

Array = NDArray[np.float64]
_NODES, _WEIGHTS = legendre.leggauss(48)


class ClosedForm(NamedTuple):
    """What is known by hand of a law's well U, which starts as δ²/2. The tests check it.

    `top_width(τ)` is ∫ exp[(U - U(π/2))/τ] dδ over 0 < δ < π/2 as τ → 0: of order τ below a cusp,
    and √τ below a smooth top.
    """

    well: Callable[[Array], Array]
    top_width: Callable[[float], float]
    divides_by_speed: bool = True


# By formula, so that an edited law cannot keep an old well.
CLOSED_FORMS = {
    parse("atan2(cross, abs(dot))"): ClosedForm(
        well=lambda delta: delta**2 / 2, top_width=lambda tau: 2 * tau / math.pi
    ),
    parse("sin(atan2(cross, dot))"): ClosedForm(
        well=lambda delta: 2 * np.sin(delta / 2) ** 2,  # 1 - cos δ, without cancellation
        top_width=lambda tau: tau,
    ),
    parse("cross"): ClosedForm(
        well=lambda delta: np.sin(delta) ** 2 / 2,
        top_width=lambda tau: math.sqrt(math.pi * tau / 2),
        divides_by_speed=False,
    ),
}


@dataclass(frozen=True)
class Law:
    """A named law. With v_x = 0 its torque is -U'(δ), where δ is the angle from the axis."""

    name: str
    formula: Expression

    def torque(self, cross: Array, dot: Array) -> Array:
        """From p × v and p · v."""
        return evaluate(self.formula, {"cross": cross, "dot": dot})

    def well(self, delta: Array) -> Array:
        """U(δ), for |δ| ≤ π/2."""
        if known := CLOSED_FORMS.get(self.formula):
            return known.well(delta)
        angles = np.multiply.outer(delta, (1 + _NODES) / 2)
        slopes = self.torque(np.sin(angles) * np.cos(angles), np.cos(angles) ** 2)
        return delta * (slopes @ _WEIGHTS) / 2

    @property
    def depth(self) -> float:
        """U(π/2)."""
        return float(self.well(np.array(math.pi / 2)))

    @property
    def closed_form(self) -> ClosedForm:
        """For the limits of small τ and of a weak trap, which are worked out by hand."""
        if self.formula not in CLOSED_FORMS:
            raise InputError(f"this limit has not been worked out for the {self.name} law", "law")
        return CLOSED_FORMS[self.formula]


@lru_cache
def _law(name: str) -> Law:
    return Law(name, law_expression(name))


def law_named(name: str) -> Law:
    """One of the laws that align. For a typed law, there is `tilted.py`."""
    return _law(one_of(name, "law", LAWS))
