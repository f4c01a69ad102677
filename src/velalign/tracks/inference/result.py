"""What an analysis of tracks found."""

import math
from dataclasses import dataclass
from typing import Any

from velalign.tracks.inference.cells import Cells
from velalign.tracks.inference.confined import ConfinedFit
from velalign.tracks.inference.fitting import Comparison
from velalign.tracks.inference.free import FreeFit
from velalign.tracks.inference.resampling import Estimate

UNKNOWN = Estimate(math.nan, math.nan, math.nan)
LABELS = {
    "speed": "speed v0",
    "persistence_time": "persistence time P",
    "confined_speed": "speed in confinement",
    "reversal_rate": "reversal rate 1/(2 MFPT P)",
    "tau": "τ = T/P",
    "alignment_time": "alignment time T",
}
FROM_TAU = ("reversal_rate", "tau", "alignment_time")


@dataclass(frozen=True, eq=False, repr=False)
class Inference:
    """Estimates with 95% intervals, in the tracks' units, and warnings about the assumptions.

    `summary()` holds them all. The other attributes serve the report and are internal.
    """

    length_unit: str
    time_unit: str
    law: str
    width: float | None
    end_margin: float | None
    persistence: Estimate
    cells: dict[str, Cells]
    free: FreeFit | None
    confined: ConfinedFit | None
    warnings: list[str]
    notes: list[str]

    @property
    def speed(self) -> Estimate:
        fit = self.free or self.confined
        assert fit
        return fit.speed

    @property
    def tau_bound(self) -> str | None:
        """Which bound, "upper" or "lower", τ is where the data limit it on one side only."""
        if self.confined is None:
            return None
        tau = self.confined.tau
        return {(True, False): "upper", (False, True): "lower"}.get(
            (tau.low == 0, tau.high == math.inf)
        )

    @property
    def estimates(self) -> dict[str, Estimate]:
        """Where τ is only bounded, the value of τ and of what follows from it is the bound."""
        found = dict.fromkeys(LABELS, UNKNOWN) | {
            "speed": self.speed,
            "persistence_time": self.persistence,
        }
        if fit := self.confined:
            found["confined_speed"] = fit.speed
            for name in FROM_TAU:
                whole: Estimate = getattr(fit, name)
                value = whole.value if 0 < fit.tau.low <= fit.tau.high < math.inf else math.nan
                bounds = {"upper": whole.high, "lower": whole.low}
                found[name] = Estimate(bounds.get(self.tau_bound or "", value), *whole.ci)
        if self.free and self.free.at_edge:
            for name in ("speed", "persistence_time", "confined_speed"):
                found[name] = Estimate(math.nan, *found[name].ci)
        return found

    @property
    def comparisons(self) -> dict[str, Comparison]:
        fits = {"confined": self.confined, "free": self.free}
        return {name: fit.comparison for name, fit in fits.items() if fit}

    @property
    def units(self) -> dict[str, str]:
        speed, time = f"{self.length_unit}/{self.time_unit}", self.time_unit
        return dict(zip(LABELS, (speed, time, speed, f"1/{time}", "", time), strict=True))

    def summary(self) -> dict[str, Any]:
        """An unbounded end is inf, and what was not measured is None."""
        fields: dict[str, Any] = {}
        for name, found in self.estimates.items():
            fields[name] = None if math.isnan(found.value) else found.value
            fields[f"{name}_ci"] = [None if math.isnan(end) else end for end in found.ci]
        counts = {name: cells.n_tracks for name, cells in self.cells.items()}
        return fields | {
            "tau_bound": self.tau_bound,
            "length_unit": self.length_unit,
            "time_unit": self.time_unit,
            "law": self.law,
            "width": self.width,
            "end_margin": self.end_margin,
            "n_confined_tracks": counts.get("confined", 0),
            "n_free_tracks": counts.get("free", 0),
            "warnings": list(self.warnings),
            "notes": list(self.notes),
        }

    def rows(self) -> dict[str, str]:
        """Each estimate in words, by its label."""
        return {
            LABELS[name]: self._in_words(name, found)
            for name, found in self.estimates.items()
            if not math.isnan(found.low) and (name != "confined_speed" or self.free)
        }

    def _in_words(self, name: str, found: Estimate) -> str:
        amount = f"{_rounded(found.value)} {self.units[name]}".strip()
        interval = f"(95% interval {_rounded(found.low)} to {_rounded(found.high)})"
        if math.isnan(found.value):
            return f"not determined {interval}"
        if name == "persistence_time" and not self.free:
            return f"{amount} (given)"
        if name in FROM_TAU and self.tau_bound:
            side = "at most" if self.tau_bound == "upper" else "at least"
            return f"{side} {amount} ({self.tau_bound} bound)"
        return f"{amount} {interval}"

    def __repr__(self) -> str:
        return "\n".join(f"{label}: {text}" for label, text in self.rows().items())


def _rounded(value: float) -> str:
    return "∞" if value == math.inf else f"{float(f'{value:.3g}'):g}"
