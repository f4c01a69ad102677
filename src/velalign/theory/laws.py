"""The alignment laws: each one's torque, and the well that it makes under strong confinement."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from velalign.base.errors import one_of

Array = NDArray[np.float64]


@dataclass(frozen=True)
class Law:
    """`torque(c, d)` takes c = p × v and d = p · v.

    With v_x = 0 the torque is -U'(δ), where δ is the angle from the channel's axis and U is
    `well`, which starts as δ²/2 for every law. `top_width(τ)` is ∫ exp[(U - U(π/2))/τ] dδ over
    0 < δ < π/2 as τ → 0: of order τ below a cusp and √τ below a smooth top.
    """

    torque: Callable[[Array, Array], Array]
    well: Callable[[Array], Array]
    top_width: Callable[[float], float]
    divides_by_speed: bool = True

    @property
    def depth(self) -> float:
        return float(self.well(np.array(math.pi / 2)))


_BY_NAME = {
    "arcsin": Law(
        torque=lambda cross, dot: np.arctan2(cross, np.abs(dot)),
        well=lambda delta: delta**2 / 2,
        top_width=lambda tau: 2 * tau / math.pi,
    ),
    "sine": Law(
        torque=lambda cross, dot: np.sin(np.arctan2(cross, dot)),
        well=lambda delta: 2 * np.sin(delta / 2) ** 2,  # 1 - cos δ, without cancellation
        top_width=lambda tau: tau,
    ),
    "cross": Law(
        torque=lambda cross, dot: cross,
        well=lambda delta: np.sin(delta) ** 2 / 2,
        top_width=lambda tau: math.sqrt(math.pi * tau / 2),
        divides_by_speed=False,
    ),
}


KNOWN_LAWS = tuple(_BY_NAME)  # the simulation may have more


def law_named(name: str) -> Law:
    return _BY_NAME[one_of(name, "law", KNOWN_LAWS)]
