"""The tables of a study: every replicate, each condition's mean, the ratios, curves and cells."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from velalign.base.estimate import Estimate
from velalign.base.files import spreadsheet_text
from velalign.tracks.comparison.conditions import (
    COMPARED,
    Condition,
    Pooled,
    Replicate,
    average,
    compare,
    confined_over_free,
)
from velalign.tracks.comparison.statistics import holm, within
from velalign.tracks.quantities import KINDS, MODEL_FREE, QUANTITIES
from velalign.tracks.reading.units import LENGTH, TIME
from velalign.tracks.wording import amount, rounded

TABULATED = ("speed", "persistence_time", "tau", "alignment_time", "reversal_rate")
RATIO_COLUMNS = ("ratio", "ci_low", "ci_high", "p_value", "n_replicates", "test", "bound", "note")
TEXT_COLUMNS = ("condition", "against", "replicate", "unit", "note", "file", "track_id")
# What each measure depends on besides the cells: its key in the summary, and its name in a note.
SCALES = {
    "speed": ("frame_interval", "frame intervals"),
    "straightness": ("frame_interval", "frame intervals"),
    "msd_exponent": ("msd_lags", "lags"),
    "counted_reversal_rate": ("reversal_distance", "reversal distances"),
    "run_duration": ("reversal_distance", "reversal distances"),
    "run_length": ("reversal_distance", "reversal distances"),
}
UNLIKE = 1.5


class Analysed(NamedTuple):
    """One run of `infer`: whose it is, its JSON, its curves.csv and its per_track.csv."""

    condition: str
    replicate: str
    summary: Mapping[str, Any]
    curves: pd.DataFrame
    per_track: pd.DataFrame


def read_back(path: Path) -> pd.DataFrame:
    """A table of a study or an analysis, with names such as NA, 010 and =A1 as they were typed."""

    def as_typed(cell: str) -> str:
        return cell[1:] if cell and spreadsheet_text(cell[1:]) == cell else cell

    texts = dict.fromkeys(TEXT_COLUMNS, str)
    table = pd.read_csv(path, dtype=texts, keep_default_na=False, na_values=[""])
    for column in texts.keys() & set(table):
        table[column] = table[column].fillna("").map(as_typed)
    return table


@dataclass(frozen=True)
class TrackStudy:
    """All `analyses` in the units of the first. `against` names each condition's reference."""

    analyses: list[Analysed]
    against: Mapping[str, str]

    @property
    def units(self) -> tuple[str, str]:
        """Of length and of time."""
        first = self.analyses[0].summary
        return first["length_unit"], first["time_unit"]

    def factors(self, each: Analysed) -> tuple[float, float]:
        """From the lengths and times of `each` to the study's, or else an `InputError`."""
        length = LENGTH.factor(each.summary["length_unit"], self.units[0])
        return length, TIME.factor(each.summary["time_unit"], self.units[1])

    def replicates(self) -> pd.DataFrame:
        """Each replicate's estimates, with the intervals of its cells."""
        rows = []
        for name, condition in self._conditions.items():
            for quantity in self._quantities:
                for each in self._of(name):
                    found = condition.replicates[each.replicate].measured[quantity]
                    columns = self._columns(quantity, found, [each])
                    rows.append({"condition": name, "replicate": each.replicate, **columns})
        return pd.DataFrame(rows)

    def means(self) -> pd.DataFrame:
        """Each condition's geometric means, with the intervals between its replicates."""
        rows = []
        for name, condition in self._conditions.items():
            for quantity in self._quantities:
                mean = average(condition, quantity)
                row = {"condition": name, **self._columns(quantity, mean.measured, self._of(name))}
                row["n_replicates"] = mean.n_replicates
                notes = [*mean.notes, *self._scale_notes([quantity], self._of(name))]
                row["note"] = "; ".join(notes)
                row["window"] = self._window if quantity.endswith(".straightness") else None
                rows.append(row)
        return pd.DataFrame(rows)

    def ratios(self) -> pd.DataFrame:
        """Each condition over its reference. A measure has a row only if both have a value.

        `p_adjusted` allows for the other conditions that are tested against the same one.
        """
        rows = []
        for name, against in self.against.items():
            both = self._conditions[name], self._conditions[against]
            measures = [key for key in self._quantities if key not in TABULATED]
            measures = [key for key in measures if all(each.known(key) for each in both)]
            for quantity in [*COMPARED, *measures]:
                found = compare(*both, quantity)
                notes = self._scale_notes([quantity], self._of(name, against))
                rows.append([name, against, quantity, *_ratio_row(found, notes)])
        table = pd.DataFrame(rows, columns=["condition", "against", "quantity", *RATIO_COLUMNS])
        families = table["p_value"].astype(float).groupby([table["against"], table["quantity"]])
        return table.assign(p_adjusted=families.transform(lambda p: holm(p.to_numpy())))

    def surfaces(self) -> pd.DataFrame:
        """Confined over free cells, for each condition and each measure that both have."""
        rows = []
        for name, condition in self._conditions.items():
            for measure in MODEL_FREE:
                both = [f"measured.{kind}.{measure}" for kind in KINDS]
                if all(key in QUANTITIES and condition.known(key) for key in both):
                    found = confined_over_free(condition, measure)
                    notes = self._scale_notes(both, self._of(name))
                    rows.append([name, measure, *_ratio_row(found, notes)])
        return pd.DataFrame(rows, columns=["condition", "measure", *RATIO_COLUMNS])

    def cells(self) -> pd.DataFrame:
        """Each track's measures. Straightness is left out if it is over another window."""
        tables = []
        for each in self.analyses:
            length, time = self.factors(each)
            tracks = each.per_track
            table = tracks[["cells", "width", "file", "track_id"]].copy()
            table["duration"] = tracks["duration"] * time
            for key, measure in MODEL_FREE.items():
                if key in tracks:
                    table[key] = tracks[key] * length**measure.length * time**measure.time
            table["width"] *= length
            table["direction_time_capped"] = tracks["direction_time_capped"]
            for kind, fields in _kinds(each).items():
                if not self._has_common_window(each, fields):
                    table.loc[table["cells"] == kind, "straightness"] = np.nan
            table.insert(0, "replicate", each.replicate)
            table.insert(0, "condition", each.condition)
            tables.append(table)
        length_unit, time_unit = self.units
        return pd.concat(tables).assign(length_unit=length_unit, time_unit=time_unit)

    def curves(self) -> pd.DataFrame:
        """The MSD and the autocorrelation of direction: each replicate's, and each condition's.

        A condition's has the replicate "", and is the mean at the lags that all replicates reach.
        """
        parts = []
        for each in self.analyses:
            curves = self._curves(each).query("curve != 'straightness'")
            if curves["width"].nunique() < 2:  # only several widths are kept apart
                curves = curves.assign(width=np.nan)
            parts.append(curves.assign(condition=each.condition, replicate=each.replicate))
        table = pd.concat(parts)
        keys = ["condition", "cells", "curve", "width"]
        for _, rows in table[table["replicate"] != ""].groupby(keys, sort=False, dropna=False):
            parts.append(_mean_curve([curve for _, curve in rows.groupby("replicate")]))
        first = ["condition", "replicate"]
        table = pd.concat(parts, ignore_index=True)
        return table[[*first, *table.columns.drop(first)]]

    def _of(self, *conditions: str) -> list[Analysed]:
        return [each for each in self.analyses if each.condition in conditions]

    @cached_property
    def _conditions(self) -> dict[str, Condition]:
        replicates: dict[str, dict[str, Replicate]] = {}
        for each in self.analyses:
            found = Replicate.of(each.summary, *self.units)
            found = replace(found, measured={**found.measured, **dict(self._straightness(each))})
            replicates.setdefault(each.condition, {})[each.replicate] = found
        return {name: Condition(name, each) for name, each in replicates.items()}

    @cached_property
    def _quantities(self) -> list[str]:
        """The model's, and the measures that some replicate has."""
        measures = [key for key in QUANTITIES if key.startswith("measured.")]
        conditions = self._conditions.values()
        return [*TABULATED, *(key for key in measures if any(it.known(key) for it in conditions))]

    @cached_property
    def _window(self) -> float:
        """Straightness falls with its window, so all are compared over the shortest."""
        return min(
            fields["straightness_window"] * self.factors(each)[1]
            for each in self.analyses
            for fields in _kinds(each).values()
        )

    def _has_common_window(self, each: Analysed, fields: Mapping[str, Any]) -> bool:
        window = fields["straightness_window"] * self.factors(each)[1]
        return bool(np.isclose(window, self._window, rtol=0.02))

    def _straightness(self, each: Analysed) -> Iterator[tuple[str, Estimate]]:
        """Over the study's window, for the kinds of cell that were measured over another."""
        curves = self._curves(each)
        for kind, fields in _kinds(each).items():
            if self._has_common_window(each, fields):
                continue
            curve = curves[(curves["cells"] == kind) & (curves["curve"] == "straightness")]
            frames = self._window / (fields["frame_interval"] * self.factors(each)[1])
            found = Estimate()
            if (
                frames > 1.5 and len(curve) and curve["lag"].is_unique
            ):  # one step is always straight
                lags = np.log(curve["lag"])
                window = np.log(self._window)
                columns = ("value", "ci_low", "ci_high")
                found = within(*(float(np.interp(window, lags, curve[it])) for it in columns))
            yield f"measured.{kind}.straightness", found

    def _curves(self, each: Analysed) -> pd.DataFrame:
        length, time = self.factors(each)
        curves = each.curves.assign(lag=each.curves["lag"] * time, lag_unit=self.units[1])
        curves["width"] *= length
        is_msd = curves["curve"] == "msd"
        curves.loc[is_msd, ["value", "ci_low", "ci_high"]] *= length**2
        return curves.assign(unit=np.where(is_msd, f"{self.units[0]}²", ""))

    def _scale_notes(self, quantities: list[str], analyses: list[Analysed]) -> list[str]:
        """A note if the `analyses` took the `quantities`, all one measure, at unlike scales."""
        measure = quantities[0].rpartition(".")[2]
        if measure not in SCALES:
            return []
        field, name = SCALES[measure]
        dimension = 0 if field == "reversal_distance" else 1  # as in `units`
        scales = [
            np.max(fields[field]) * self.factors(each)[dimension]
            for each in analyses
            for kind, fields in _kinds(each).items()
            if f"measured.{kind}.{measure}" in quantities
        ]
        if not scales or max(scales) < UNLIKE * min(scales):
            return []
        span = f"{rounded(min(scales))} to {amount(max(scales), self.units[dimension])}"
        return [f"the {name} differ, from {span}, and that alone changes this measure"]

    def _columns(self, quantity: str, found: Estimate, behind: list[Analysed]) -> dict[str, Any]:
        return {
            "quantity": quantity,
            "value": found.value,
            "ci_low": found.ci_low,
            "ci_high": found.ci_high,
            "unit": QUANTITIES[quantity].unit(*self.units),
            "bound": found.bound,
            "law": behind[0].summary["law"],
            "warnings": sum(len(each.summary["warnings"]) for each in behind),
        }


def _ratio_row(found: Pooled, more_notes: list[str]) -> list[Any]:
    """The values of `RATIO_COLUMNS`."""
    ratio = found.measured
    numbers = [ratio.value, ratio.ci_low, ratio.ci_high, found.p_value, found.n_replicates]
    return [*numbers, found.test, ratio.bound, "; ".join([*found.notes, *more_notes])]


def _kinds(each: Analysed) -> dict[str, Mapping[str, Any]]:
    """The summary's measures of the kinds of cell that were given."""
    measured = each.summary["measured"]
    return {kind: measured[kind] for kind in KINDS if measured[kind]}


def _mean_curve(curves: list[pd.DataFrame]) -> pd.DataFrame:
    earliest = max(curve["lag"].min() for curve in curves)
    latest = min(curve["lag"].max() for curve in curves)
    mean = curves[0][curves[0]["lag"].between(earliest, latest)]
    values = np.mean([np.interp(mean["lag"], it["lag"], it["value"]) for it in curves], axis=0)
    return mean.assign(replicate="", value=values, ci_low=np.nan, ci_high=np.nan)
