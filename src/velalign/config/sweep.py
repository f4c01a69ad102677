"""The keys of `sweep:`."""

from velalign.config import values as v
from velalign.config.values import Section


class Sweep(Section):
    tau: v.Positives = [0.2, 0.3, 0.5]
    kappa: v.AnyNonNegatives = []
    width: v.AnyPositives = []
    seeds: v.Seeds = [1, 2]
    time: v.Positive = 1e5
    dt: v.Positive = 1e-4
    law: v.Law = "arcsin"
    speed_spread: v.NonNegative = 0.0
    speed_time: v.Positive = 1.0
    ends: bool = False
    length: v.Positive = 20.0
    kappa_cell: v.NonNegative = 100.0

    def physics(self) -> dict[str, object]:
        """A setting without effect is left out, so that it cannot keep equal runs apart."""
        used = {"law", "speed_spread", *(["speed_time"] if self.speed_spread else [])}
        return self.model_dump(
            include=used | ({"ends", "length", "kappa_cell"} if self.ends else set())
        )
