"""The equations of motion as a list of terms, each with one formula.

    dr/dt = u p - ∇(sum of potentials) + pair forces + bonds + translational noise
    dθ/dt = law(p × v, p · v)/τ + torque + pair torques + angular noise

The kernel, the plain integrator and the theory all take their physics from here.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from velalign.model.formula import Expression, call, derivative, evaluate, parse, total
from velalign.model.laws import law_expression
from velalign.model.settings import ModelSettings

# Forces away from a neighbour at the distance r. Two cells touch where r is `contact`.
REPULSION = "kappa_cell * max(contact - r, 0)"
ATTRACTION = (
    "-attraction * (r - contact)/(attraction_reach - contact) * (contact < r < attraction_reach)"
)


class Terms(NamedTuple):
    """Expressions in the variables of parameters.py, and in the model's named numbers."""

    law: Expression
    torque: Expression
    potentials: tuple[Expression, ...]
    pair_forces: tuple[Expression, ...]
    pair_torque: Expression

    @classmethod
    def of(cls, model: ModelSettings, pattern_potentials: tuple[str, ...]) -> "Terms":
        """The paper's terms, the pattern's, and the user's."""
        potentials = [parse(text) for text in (*pattern_potentials, model.potential) if text]
        pair_forces = []
        pair_torque = _within_reach(None)
        if model.cells > 1:
            if model.kappa_cell:
                pair_forces.append(parse(REPULSION))
            if model.attraction:
                pair_forces.append(parse(ATTRACTION))
            if model.pair_force:
                pair_forces.append(_within_reach(model.pair_force))
            pair_torque = _within_reach(model.pair_torque)
        law = law_expression(model.law)
        torque = parse(model.torque or "0")
        return cls(law, torque, tuple(potentials), tuple(pair_forces), pair_torque)

    @property
    def force(self) -> tuple[Expression, Expression]:
        """Along x and y, from all the potentials."""
        return force_of(total(self.potentials))

    @property
    def pair_force(self) -> Expression:
        """Away from one neighbour, in all."""
        return total(self.pair_forces)


def _within_reach(text: str | None) -> Expression:
    return call("if_positive", parse("reach - r"), parse(text or "0"), 0.0)


@lru_cache(maxsize=256)
def force_of(potential: Expression) -> tuple[Expression, Expression]:
    """Minus the gradient."""
    along_x, along_y = (call("negative", derivative(potential, axis)) for axis in "xy")
    return along_x, along_y


def values_at(term: Expression, numbers: dict[str, Any], places: np.ndarray) -> np.ndarray:
    """A term at each of the `places`, which are x + iy. `numbers` gives its other names."""
    return evaluate(term, numbers | {"x": places.real, "y": places.imag}) + np.zeros(places.shape)


def force_at(potential: Expression, numbers: dict[str, Any], places: np.ndarray) -> np.ndarray:
    """A potential's force at each of the `places`. Both are x + iy."""
    along_x, along_y = (values_at(part, numbers, places) for part in force_of(potential))
    return along_x + 1j * along_y
