"""One condition on one day: its cells, its stripes and how they are filmed."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from velalign.base.errors import InputError
from velalign.tracks import synthetic
from velalign.tracks.inference import Inference, infer

# Of the lifelike cells, in units of P, so that they are as fickle at any time scale.
TIME_SCALES: dict[str, Any] = {"speed_time": 0.2, "rest_time": 0.25, "wobble_time": 0.08}


@dataclass(frozen=True)
class Dish:
    """In µm and h. There are `cells` on stripes and as many free. A `width` of 0 is no play."""

    speed: float
    persistence: float
    alignment_time: float
    width: float = 0.0
    law: str = "arcsin"
    cells: int = 120
    hours: float = 36.0
    frame_interval: float = 0.1
    noise: float = 0.7
    wobble: float = 2.5

    @property
    def tau(self) -> float:
        """The alignment time over the persistence time."""
        return self.alignment_time / self.persistence

    @property
    def run_length(self) -> float:
        """v0 P, the model's unit of length."""
        return self.speed * self.persistence

    @property
    def scaled_width(self) -> float | None:
        """The play in units of v0 P, or None for strong confinement."""
        return self.width / self.run_length or None

    @property
    def truth(self) -> dict[str, float]:
        """The true value of each quantity that experiments compare."""
        times = {"alignment_time": self.alignment_time, "persistence_time": self.persistence}
        return {"tau": self.tau, **times, "speed": self.speed}

    def varied(self, spread: float, deviates: np.ndarray) -> "Dish":
        """On another day. Three standard normal `deviates` vary v0, P, T and τ each by `spread`.

        The first alone sets τ.
        """
        of_tau, of_both, of_speed = spread * deviates
        both = math.sqrt(3) / 2 * of_both
        return replace(
            self,
            speed=self.speed * math.exp(of_speed),
            persistence=self.persistence * math.exp(both - of_tau / 2),
            alignment_time=self.alignment_time * math.exp(both + of_tau / 2),
        )

    def inferred(self, seed: int) -> Inference | None:
        """What `infer` makes of a film of lifelike cells, or None if it refuses them."""
        confined, free = synthetic.lifelike(
            self.tau,
            seed=seed,
            n_tracks=self.cells,
            duration=self.hours,
            frame_interval=self.frame_interval,
            speed=self.speed,
            persistence=self.persistence,
            width=self.scaled_width,
            law=self.law,
            noise=self.noise,
            wobble=self.wobble,
            **{name: scale * self.persistence for name, scale in TIME_SCALES.items()},
        )
        try:
            return infer(confined=confined, free=free, width=self.width, law=self.law, quick=True)
        except InputError:
            return None
