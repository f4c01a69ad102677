"""What an analysis of tracks found."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from velalign.tracks.data import Tracks
from velalign.tracks.inference import local_speed
from velalign.tracks.inference.analysis import ModelFit
from velalign.tracks.inference.stage import SharedMotion
from velalign.tracks.resampling import UNKNOWN, IntervalEstimate

SLOWEST_FRAMES = 0.5  # in P
ORDINALS = {2: "second", 3: "third"}
REPEATED = ("persistence_time", "tau")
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
    length: float | None
    tracks: dict[str, Tracks]
    analysis: ModelFit
    others: list[ModelFit]
    repeats: dict[int, ModelFit]
    """By the number of frames to a step."""
    shared_motion: dict[str, SharedMotion]
    warnings: list[str]
    notes: list[str]
    rejected: frozenset[str] = frozenset()
    """The cells, "free" or "confined", that the model does not describe."""

    @cached_property
    def _spanned(self) -> dict[str, IntervalEstimate]:
        """The intervals reach over the other analyses, and over the values from fewer frames."""
        found = self.analysis.estimates
        for name, each in found.items():
            ends = [end for other in self.others for end in other.estimates[name].ci]
            for repeat in self.repeats.values():
                interval = max(cells.frame_interval for cells in repeat.cells.values())
                again = repeat.estimates[name]
                resolved = interval <= SLOWEST_FRAMES * repeat.persistence.estimate.value
                if resolved and again.low > 0 and again.high < math.inf:
                    ends.append(again.value)
            found[name] = each.spanning(ends)
        return found

    @property
    def withheld(self) -> list[str]:
        """The quantities for which no number is given, as the model does not describe the cells."""
        measured = [name for name, found in self._spanned.items() if not math.isnan(found.low)]
        if "free" in self.rejected:
            return measured
        if "confined" in self.rejected:
            kept = {"persistence_time", "speed"} if self.analysis.free else {"persistence_time"}
            return [name for name in measured if name not in kept]
        return []

    @property
    def speed(self) -> IntervalEstimate:
        return self.estimates["speed"]

    @property
    def persistence(self) -> IntervalEstimate:
        return self.estimates["persistence_time"]

    @property
    def tau_bound(self) -> str | None:
        """Which bound, "upper" or "lower", τ is where the data limit it on one side only."""
        tau = UNKNOWN if self.rejected else self._spanned["tau"]
        return {(True, False): "upper", (False, True): "lower"}.get(
            (tau.low == 0, tau.high == math.inf)
        )

    @property
    def estimates(self) -> dict[str, IntervalEstimate]:
        """Where τ is only bounded, the value of τ and of what follows from it is the bound."""
        found, tau = dict(self._spanned), self._spanned["tau"]
        for name in FROM_TAU:
            whole = found[name]
            value = whole.value if 0 < tau.low <= tau.high < math.inf else math.nan
            bounds = {"upper": whole.high, "lower": whole.low}
            found[name] = IntervalEstimate(bounds.get(self.tau_bound or "", value), *whole.ci)
        if self.analysis.free and self.analysis.free.at_edge:
            for name in ("speed", "persistence_time", "confined_speed"):
                found[name] = IntervalEstimate(math.nan, *found[name].ci)
        return found | dict.fromkeys(self.withheld, UNKNOWN)

    @cached_property
    def rests(self) -> dict[str, local_speed.Rests]:
        persistence = self.analysis.persistence.estimate.value
        return {
            name: local_speed.rests(cells, persistence, persistence if name == "free" else math.inf)
            for name, cells in self.analysis.cells.items()
        }

    @property
    def units(self) -> dict[str, str]:
        speed, time = f"{self.length_unit}/{self.time_unit}", self.time_unit
        return dict(zip(LABELS, (speed, time, speed, f"1/{time}", "", time), strict=True))

    def summary(self) -> dict[str, Any]:
        """An unbounded end is inf, and what was not measured is None."""
        counts = {name: cells.n_tracks for name, cells in self.analysis.cells.items()}
        rests = {name: each.share for name, each in self.rests.items()}
        jumps = [each.jumps for each in self.tracks.values() if each.jumps is not None]
        return _fields(self.estimates) | {
            "tau_bound": self.tau_bound,
            "withheld": self.withheld,
            "repeats": [
                {"every": stride, **_fields({name: self._shown(name, each) for name in REPEATED})}
                for stride, each in self.repeats.items()
            ],
            "confined_rest_share": rests.get("confined"),
            "free_rest_share": rests.get("free"),
            "n_jumps": sum(map(len, jumps)),
            "length_unit": self.length_unit,
            "time_unit": self.time_unit,
            "law": self.law,
            "width": self.width,
            "end_margin": self.end_margin,
            "length": self.length,
            "n_confined_tracks": counts.get("confined", 0),
            "n_free_tracks": counts.get("free", 0),
            "warnings": list(self.warnings),
            "notes": list(self.notes),
        }

    def rows(self) -> dict[str, str]:
        """Each estimate in words, by its label."""
        rows = {
            LABELS[name]: self._in_words(name, found)
            for name, found in self.estimates.items()
            if (name in self.withheld or not math.isnan(found.low))
            and (name != "confined_speed" or self.analysis.free)
        }
        return rows | {
            f"rests of {name} cells": f"{each.share:.0%} of the time, in spells of "
            f"{_rounded(each.shortest)} {self.time_unit} or more"
            for name, each in self.rests.items()
        }

    def _shown(self, name: str, analysis: ModelFit) -> IntervalEstimate:
        found = analysis.estimates[name]
        if name in self.withheld:
            return UNKNOWN
        return (
            found
            if found.low > 0 and found.high < math.inf
            else IntervalEstimate(math.nan, *found.ci)
        )

    def repeat_rows(self) -> dict[str, list[str]]:
        """P and τ by the frames used. What is withheld is given relative to all frames."""

        def in_words(name: str, analysis: ModelFit) -> str:
            found, unit = self._shown(name, analysis), self.units[name]
            if name in self.withheld:
                whole, part = self.analysis.estimates[name].value, analysis.estimates[name].value
                comparable = analysis is not self.analysis and 0 < whole * part < math.inf
                return f"{part / whole:.2g} times that of all" if comparable else "withheld"
            value = "" if math.isnan(found.value) else f"{_rounded(found.value)} {unit}".strip()
            return f"{value} ({_rounded(found.low)} to {_rounded(found.high)})".strip()

        names = REPEATED[: 1 + bool(self.analysis.confined)]
        fewer = {f"every {ORDINALS[stride]}": each for stride, each in self.repeats.items()}
        return {
            frames: [in_words(name, each) for name in names]
            for frames, each in {"all": self.analysis, **fewer}.items()
        }

    def _in_words(self, name: str, found: IntervalEstimate) -> str:
        if name in self.withheld:
            return "withheld: the model does not describe these cells"
        amount = f"{_rounded(found.value)} {self.units[name]}".strip()
        interval = f"(95% interval {_rounded(found.low)} to {_rounded(found.high)})"
        if math.isnan(found.value):
            return f"not determined {interval}"
        if name == "persistence_time" and not self.analysis.free:
            return f"{amount} (given)"
        if name in FROM_TAU and self.tau_bound:
            side = "at most" if self.tau_bound == "upper" else "at least"
            return f"{side} {amount} ({self.tau_bound} bound)"
        return f"{amount} {interval}"

    def __repr__(self) -> str:
        return "\n".join(f"{label}: {text}" for label, text in self.rows().items())


def _fields(estimates: dict[str, IntervalEstimate]) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    for name, found in estimates.items():
        fields[name] = None if math.isnan(found.value) else found.value
        fields[f"{name}_ci"] = [None if math.isnan(end) else end for end in found.ci]
    return fields


def _rounded(value: float) -> str:
    return "∞" if value == math.inf else f"{float(f'{value:.3g}'):g}"
