"""What an analysis of tracks found."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from velalign.base.estimate import Estimate
from velalign.tracks.data import Tracks
from velalign.tracks.inference import sentences
from velalign.tracks.inference.analysis import Estimates
from velalign.tracks.inference.confined import Stripe
from velalign.tracks.inference.outcome import ModelOutcome
from velalign.tracks.inference.selection import kind_of
from velalign.tracks.motility import Motility, persistence_ratio
from velalign.tracks.quantities import MODELLED, as_fields, or_none

KINDS = ("confined", "free")


@dataclass(frozen=True, eq=False, repr=False)
class Inference:
    """What the cells did, what the model makes of it, and warnings about its assumptions.

    Every estimate has a 95% interval, and is in the tracks' units. `summary()` holds them all, and
    printing this gives them in words. The other attributes serve the report and are internal.
    """

    length_unit: str
    time_unit: str
    law: str
    widths: list[float]
    ends: Stripe
    tracks: dict[str, Tracks]
    """The "confined" and "free" tracks, as they were measured."""
    measured: dict[str, Motility]
    modelled: dict[str, Tracks]
    """The tracks without their divisions, by the names that `model` has for their cells."""
    model: ModelOutcome | None
    warnings: list[str]
    notes: list[str]

    @property
    def estimates(self) -> Estimates:
        """The model's, by their keys in the summary."""
        return self.model.estimates if self.model else dict.fromkeys(MODELLED, Estimate())

    @property
    def withheld(self) -> list[str]:
        """The keys that have no number because the model does not describe the cells."""
        return self.model.withheld if self.model else []

    @property
    def speed(self) -> Estimate:
        """The model's v0."""
        return self.estimates["speed"]

    @property
    def persistence(self) -> Estimate:
        """The model's P."""
        return self.estimates["persistence_time"]

    @property
    def tau_bound(self) -> str | None:
        """Which bound, "upper" or "lower", τ is where the data limit it on one side only."""
        return self.estimates["tau"].bound

    @cached_property
    def persistence_ratio(self) -> Estimate:
        """The confined cells' direction time over the free cells'."""
        return persistence_ratio(self.measured)

    @property
    def assumptions(self) -> list[str]:
        """What τ rests on and the tracks cannot check, if there is a τ."""
        if self.model is None or math.isnan(self.estimates["tau"].value):
            return []
        return sentences.assumptions(self.model)

    def summary(self) -> dict[str, Any]:
        """Everything, as `--json` prints it. An open end is inf, and what is unknown is None."""
        measured: dict[str, Any] = dict.fromkeys(KINDS)
        measured |= {kind: each.summary() for kind, each in self.measured.items()}
        readings = self.model.readings if self.model else [self.estimates]
        return {
            "measured": measured | as_fields({"persistence_ratio": self.persistence_ratio}),
            **_model_fields(self.estimates),
            "withheld": self.withheld,
            "readings": [_model_fields(each) for each in readings],
            "width_test": self._width_test(),
            "assumptions": self.assumptions,
            "repeats": self._repeats(),
            **{f"{kind}_rest_share": self._rest_share(kind) for kind in KINDS},
            "n_jumps": sum(len(it.jumps) for it in self.tracks.values() if it.jumps is not None),
            "length_unit": self.length_unit,
            "time_unit": self.time_unit,
            "law": self.law,
            "width": list(self.widths) if len(self.widths) > 1 else self.widths[0] or None,
            "end_margin": self.ends.end_margin,
            "length": self.ends.length,
            **{f"n_{kind}_tracks": self._n_tracks(kind) for kind in KINDS},
            "warnings": list(self.warnings),
            "notes": list(self.notes),
        }

    def sections(self) -> dict[str, dict[str, str]]:
        """The estimates in words, by heading and label."""
        units = self.length_unit, self.time_unit
        measured = {
            f"{label}, {kind}": text
            for label, texts in sentences.measured_table(self.measured, *units).items()
            for kind, text in texts.items()
        }
        found = {"What the cells did": measured | sentences.ratio_row(self.persistence_ratio)}
        if self.model:
            found |= sentences.model_sections(self.model, *units)
        return found

    def __repr__(self) -> str:
        lines = []
        for heading, rows in self.sections().items():
            lines += [heading, *(f"  {label}: {text}" for label, text in rows.items())]
        return "\n".join([*lines, *self.assumptions])

    def _width_test(self) -> dict[str, Any] | None:
        if len(self.widths) == 1:
            return None
        if self.model is None or (test := self.model.width_test) is None:
            return {"p_value": None, "verdict": "undecided", "p_value_flat": None, "widths": []}
        return {
            "p_value": or_none(test.p_value),
            "verdict": self.model.verdict,
            "p_value_flat": test.p_flat,
            "widths": test.by_width(),
        }

    def _repeats(self) -> list[dict[str, Any]]:
        if self.model is None:
            return []
        found = []
        for stride, repeat in self.model.repeats.items():
            estimates = self.model.reported(repeat.estimates)
            shown = {key: estimates[key] for key in sentences.REPEATED}
            if shown["tau"].bound:  # there is no `tau_bound` here to say that it is one
                shown["tau"] = Estimate(math.nan, *shown["tau"].ci)
            found.append({"every": stride, **as_fields(shown)})
        return found

    def _fitted_names(self, kind: str) -> list[str]:
        names = self.model.main.cells if self.model else []
        return [name for name in names if kind_of(name) == kind]

    def _rest_share(self, kind: str) -> float | None:
        names = self._fitted_names(kind)
        if self.model is None or not names:
            return None
        points = [len(self.model.main.cells[name].track) for name in names]
        return float(np.average([self.model.rests[name].share for name in names], weights=points))

    def _n_tracks(self, kind: str) -> int:
        """Those that were fitted, or where there is no fit, those that were measured."""
        if self.model and (names := self._fitted_names(kind)):
            return sum(self.model.main.cells[name].n_tracks for name in names)
        return self.measured[kind].cells.n_tracks if kind in self.measured else 0


def _model_fields(estimates: Estimates) -> dict[str, Any]:
    return as_fields(estimates) | {"tau_bound": estimates["tau"].bound}
