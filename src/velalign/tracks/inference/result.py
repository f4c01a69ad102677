"""What an analysis of tracks found, as numbers and in words."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from velalign.base.estimate import Estimate
from velalign.tracks.data import Tracks
from velalign.tracks.inference import local_speed
from velalign.tracks.inference.checks import Finding, verdict
from velalign.tracks.inference.model import Estimates, ModelFit
from velalign.tracks.inference.selection import kind_of
from velalign.tracks.inference.survey import Stripe
from velalign.tracks.motility import Motility, persistence_ratio
from velalign.tracks.quantities import (
    KINDS,
    MODEL_FREE,
    MODELLED,
    PERSISTENCE_RATIO,
    as_fields,
    or_none,
)
from velalign.tracks.wording import amount, in_words, rounded

VERDICTS = {
    "consistent": "persistence falls with the width, and cells turn, as alignment requires",
    "rejected": "these cells do not behave as alignment at the walls requires",
    "undecided": "these tracks cannot tell alignment from other causes of persistence",
}


@dataclass(frozen=True, eq=False, repr=False)
class Inference:
    """What the cells did, what the model makes of it, and warnings about its assumptions.

    Every estimate has a 95% interval, and is in the tracks' units. `summary()` holds them all,
    `per_track()` has each cell's measures, and printing this gives the results in words. The other
    attributes serve the report and are internal.
    """

    length_unit: str
    time_unit: str
    law: str
    widths: list[float]
    ends: Stripe
    measured: dict[str, Motility]
    """Of all "confined" and all "free" cells."""
    groups: dict[str, Motility]
    """The same with each width apart, by the names that `model` has for their cells."""
    model: ModelFit | None
    findings: list[Finding]
    notes: list[str]

    @property
    def tracks(self) -> dict[str, Tracks]:
        """The "confined" and "free" tracks, as they were measured."""
        return {kind: each.tracks for kind, each in self.measured.items()}

    @property
    def warnings(self) -> list[str]:
        """The findings' sentences."""
        return [finding.text for finding in self.findings]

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
    def verdict(self) -> str:
        """Of the test by widths."""
        return verdict(self.model) if self.model else "undecided"

    def persistence_ratio(self, confined: Motility | None) -> Estimate:
        """The direction time of some `confined` cells over the free cells'."""
        if confined is None or "free" not in self.measured:
            return Estimate()
        return persistence_ratio(confined, self.measured["free"])

    @property
    def assumptions(self) -> list[str]:
        """What τ rests on and the tracks cannot check, if there is a τ."""
        if self.model is None or math.isnan(self.estimates["tau"].value):
            return []
        others = (
            "τ assumes that P is the same in a lane as on the open surface, that the torque goes "
            "on in rests too short to see, and that no cell divides unless the file shows it."
        )
        if self.verdict == "consistent":
            return [others]
        design = "one width"
        advice = "lanes of several widths, as in --width 1 5 15"
        if self.model.width_test:
            design = "this set of widths"
            advice = "more cells, or widths that differ more"
        mechanism = (
            f"τ assumes that walls align the cells, and {design} does not test that: cells that "
            f"are persistent in lanes for another reason give a τ too. To test it, use {advice}."
        )
        return [mechanism, others]

    def summary(self) -> dict[str, Any]:
        """Everything, as `--json` prints it. An open end is inf, and what is unknown is None."""
        measured: dict[str, Any] = dict.fromkeys(KINDS)
        measured |= {kind: each.summary() for kind, each in self.measured.items()}
        measured |= self._ratio_fields(self.measured.get("confined"))
        measured["widths"] = [
            {"width": each.width} | each.summary() | self._ratio_fields(each)
            for name, each in self.groups.items()
            if name not in KINDS
        ]
        readings = self.model.by_reading if self.model else [self.estimates]
        scales = next(iter(self.measured.values())).scales
        return {
            "measured": measured,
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
            "cell_length": scales.cell_length,
            "axis": scales.axis,
            **{f"n_{kind}_tracks": self._n_tracks(kind) for kind in KINDS},
            "warnings": self.warnings,
            "notes": list(self.notes),
        }

    def per_track(self) -> pd.DataFrame:
        """A row of measures for each track. The pieces of a split track share its file and ID."""
        tables = []
        for name, each in self.groups.items():
            table = each.per_track()
            table.insert(0, "cells", kind_of(name))
            table.insert(1, "width", math.nan if each.width is None else each.width)
            tables.append(table)
        every = pd.concat(tables, ignore_index=True)
        return every.assign(length_unit=self.length_unit, time_unit=self.time_unit)

    def measured_rows(self, interval: str = "95% interval ") -> dict[str, dict[str, str]]:
        """The measures in words, by key and group. `interval` introduces each interval."""
        table: dict[str, dict[str, str]] = {key: {} for key in MODEL_FREE}
        for name, group in self.groups.items():
            has_settled = not math.isnan(group.spread.diffusivity.value)
            hidden = "msd_exponent" if has_settled else "diffusivity"
            for key, found in group.estimates.items():
                unit = MODEL_FREE[key].unit(self.length_unit, self.time_unit)
                if key != hidden and not math.isnan(found.ci_low):
                    words = in_words(found, unit, interval=interval)
                    table[key][name] = words + self._scale(key, group)
        return {key: texts for key, texts in table.items() if texts}

    def ratio_row(self, interval: str = "95% interval ") -> dict[str, str]:
        """The persistence ratio in words, for each group of confined cells that has one."""
        ratios = {
            name: self.persistence_ratio(each)
            for name, each in self.groups.items()
            if name != "free"
        }
        return {
            name: in_words(found, "", interval=interval)
            for name, found in ratios.items()
            if not math.isnan(found.ci_low)
        }

    def model_rows(self, estimates: Estimates) -> dict[str, str]:
        """The model's `estimates` in words, by key."""
        rows = {}
        has_free = "free" in self.groups
        for key, found in estimates.items():
            unit = MODELLED[key].unit(self.length_unit, self.time_unit)
            if key == "confined_speed" and not has_free:
                continue  # it is v0
            if key in self.withheld:
                rows[key] = "withheld"
            elif key == "persistence_time" and not has_free:
                rows[key] = f"{amount(found.value, unit)} (given)"
            elif key == "reversal_rate" and estimates["tau"].bound == "lower":
                rows[key] = in_words(found.spanning([math.inf]), unit)
            elif not math.isnan(found.ci_low):
                rows[key] = in_words(found, unit)
        return rows

    def verdict_in_words(self) -> str:
        """Of the test by widths, or "" if there is none."""
        if self.model is None or (test := self.model.width_test) is None:
            return ""
        p_value = "" if math.isnan(test.p_value) else f" (the widths' p = {test.p_value:.2g})"
        return f"{self.verdict}: {VERDICTS[self.verdict]}{p_value}"

    def sections(self) -> dict[str, dict[str, str]]:
        """The results in words, by heading and label."""
        measured = {
            f"{MODEL_FREE[key].label}, {name}": text
            for key, texts in self.measured_rows().items()
            for name, text in texts.items()
        }
        for name, text in self.ratio_row().items():
            measured[PERSISTENCE_RATIO.label.replace("confined", name)] = text
        found = {"What the cells did": measured}
        if self.model is None:
            return found
        readings = {"The model": self.estimates}
        if len(self.model.by_reading) > 1:
            headings = "If P is the slow time scale", "If P is the fast time scale"
            readings |= zip(headings, self.model.by_reading, strict=True)
        for heading, each in readings.items():
            found[heading] = {MODELLED[key].label: it for key, it in self.model_rows(each).items()}
        if words := self.verdict_in_words():
            found["The model"]["test by widths"] = words
        return found

    def __repr__(self) -> str:
        lines = []
        for heading, rows in self.sections().items():
            lines += [heading, *(f"  {label}: {text}" for label, text in rows.items())]
        return "\n".join([*lines, *self.assumptions])

    def _scale(self, key: str, group: Motility) -> str:
        """What must be known of how a measure was taken, to compare it with another."""
        interval = group.cells.frame_interval
        camera = f"depends on the noise and the frame interval, {amount(interval, self.time_unit)}"
        if key in ("speed", "forward_migration_index"):
            return f"; {camera}"
        if key == "straightness":
            return f"; over {amount(group.window, self.time_unit)}, and {camera}"
        if key == "msd_exponent":
            short, long = group.spread.lags
            return f"; at lags of {rounded(short)} to {amount(long, self.time_unit)}"
        if key == "direction_time":
            step = amount(group.direction.step * interval, self.time_unit)
            is_beyond = group.direction.time.value > group.cells.reach * interval
            return f"; from steps of {step}" + (", extrapolated" if is_beyond else "")
        if key == "counted_reversal_rate" and group.runs:
            retreat = amount(group.runs.retreat, self.length_unit)
            return f"; from {len(group.runs.reversals):,} retreats of {retreat} or more"
        return ""

    def _ratio_fields(self, confined: Motility | None) -> dict[str, Any]:
        return as_fields({"persistence_ratio": self.persistence_ratio(confined)})

    def _width_test(self) -> dict[str, Any] | None:
        if len(self.widths) == 1:
            return None
        if self.model is None or (test := self.model.width_test) is None:
            return {"p_value": None, "verdict": "undecided", "p_value_flat": None, "widths": []}
        return {
            "p_value": or_none(test.p_value),
            "verdict": self.verdict,
            "p_value_flat": test.p_flat,
            "widths": test.by_width(),
        }

    def _repeats(self) -> list[dict[str, Any]]:
        if self.model is None:
            return []
        found = []
        for stride, repeat in self.model.repeats.items():
            estimates = self.model.reported(repeat)
            shown = {key: estimates[key] for key in ("persistence_time", "tau")}
            if shown["tau"].bound:  # there is no `tau_bound` here to say that it is one
                shown["tau"] = shown["tau"]._replace(value=math.nan)
            found.append({"every": stride, **as_fields(shown)})
        return found

    def _rest_share(self, kind: str) -> float | None:
        if self.model is None:
            return None
        time = self.model.fitted["persistence_time"].value
        groups = [cells for name, cells in self.model.cells.items() if kind_of(name) == kind]
        turning_time = time if kind == "free" else math.inf
        shares = [local_speed.rest_share(cells, time, turning_time) for cells in groups]
        points = [len(cells.track) for cells in groups]
        return float(np.average(shares, weights=points)) if groups else None

    def _n_tracks(self, kind: str) -> int:
        """Those that were fitted, or where there is no fit, those that were measured."""
        fitted = self.model.cells if self.model else {}
        origins = [np.unique(it.origin) for name, it in fitted.items() if kind_of(name) == kind]
        if origins:
            return sum(map(len, origins))
        return self.measured[kind].cells.n_tracks if kind in self.measured else 0


def _model_fields(estimates: Estimates) -> dict[str, Any]:
    return as_fields(estimates) | {"tau_bound": estimates["tau"].bound}
