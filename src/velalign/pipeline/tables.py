"""Tables of turnaround times, from the files of `fits` and `measurements`."""

import json
import math
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from velalign import storage
from velalign.analysis.uncertainty import Z95, poisson_interval
from velalign.model import Model, Run, points

_FIRST = ["confinement", "tau", "kappa", "width"]
_RESULTS = ["turnaround_time", "ci_low", "ci_high", "n_tail"]
_EFFORT = ["status", "time_needed", "n_intervals", "cutoff", "ci_method"]
_OTHER_SETTINGS = [name for name in points.ONE_CELL if name not in _FIRST]
_TRUST = ["theory", "step_bias", "method", "warning"]
TURNAROUND_COLUMNS = [*_FIRST, "dt", "total_time", *_RESULTS, *_EFFORT, *_OTHER_SETTINGS, *_TRUST]
BY_HEADING = [
    f"turnaround_{way}{end}" for way in ("up", "down") for end in ("", "_ci_low", "_ci_high")
]
EVENTS_FOR_TEN_PERCENT = 100


def tail_theory(model: Model) -> tuple[float, float]:
    """The Δt → 0 tail time and its error, or NaN where there is no theory to be trusted."""
    from velalign.theory.exact import turnaround_time

    estimate = turnaround_time(model)
    return (estimate.value, estimate.error) if estimate else (math.nan, math.nan)


def _time_needed(fit: dict[str, Any], model: Model) -> float:
    """The total time that would give a standard error of about 10%."""
    if fit["n_tail"]:
        return fit["total_time"] * EVENTS_FOR_TEN_PERCENT / fit["n_tail"]
    from velalign.analysis.outlook import time_per_event

    return EVENTS_FOR_TEN_PERCENT * max(fit["ci_low"], time_per_event(model, fit["cutoff"]))


def read_fit(path: Path) -> tuple[Run, dict[str, Any]]:
    """The first of a fit's runs, and the fit's fields."""
    fit = json.loads(path.read_text(encoding="utf-8"))
    return Run.from_dict(fit.pop("run")), fit


def model_of(path: Path) -> Model:
    """Of a file from `fits` or `measurements`."""
    fields = json.loads(path.read_text(encoding="utf-8"))
    return Model(**(fields.get("run") or fields["request"])["model"])


def _by_heading(fields: dict[str, Any]) -> dict[str, float]:
    values = (
        value
        for way in ("up", "down")
        for value in (fields[f"turnaround_{way}"], *fields[f"turnaround_{way}_ci"])
    )
    return dict(zip(BY_HEADING, values, strict=True))


def _turnaround_row(path: Path, model: Model) -> dict[str, Any]:
    row = json.loads(path.read_text(encoding="utf-8")) | {"status": "measured"}
    if model.is_typed:
        row |= _by_heading(row)
    if "run" in row:
        row |= {"dt": row["run"]["dt"], "method": "fixed step"}
    if model.has_two_times:
        row["status"] = "two times"
    elif "run" in row and row["n_tail"] < row["min_events"]:
        needed = float(f"{_time_needed(row, model):.2g}")
        row |= {"status": "lower bound", "turnaround_time": math.nan, "time_needed": needed}
    return row | {"theory": tail_theory(model)[0], "warning": ". ".join(row.get("warnings", ()))}


def turnaround_rows(files: Iterable[Path], models: Sequence[Model] = ()) -> pd.DataFrame:
    """A row for each file from `fits` or `measurements`, or for each of the `models` if given.

    Typed terms add their own columns, and a time for each direction.
    """
    fitted = [(model, _turnaround_row(file, model)) for file in files for model in [model_of(file)]]
    done = dict(fitted)
    if models:
        fitted = [(model, done.get(model, {"status": "no turnaround"})) for model in models]
    further = points.further_columns(model for model, _ in fitted)
    columns = [*TURNAROUND_COLUMNS, *further]
    if any(model.is_typed for model in done):
        columns += BY_HEADING
    rows = [row | points.columns(model, further) for model, row in fitted]
    return pd.DataFrame(rows, columns=columns)


def standard_error(rows: pd.DataFrame) -> pd.Series:
    """From each row's 95% interval."""
    return (rows["ci_high"] - rows["ci_low"]) / (2 * Z95)


def cutoff_rows(files: Iterable[Path]) -> pd.DataFrame:
    """Each point's fit at a range of cutoffs, with Poisson intervals. A measurement has none."""
    fits = [json.loads(file.read_text(encoding="utf-8")) for file in files]
    fits = [fit for fit in fits if "run" in fit]
    models = [Model(**fit["run"]["model"]) for fit in fits]
    rows = []
    for fit, point in zip(fits, points.rows(models), strict=True):
        for cutoff, time, count in fit["by_cutoff"]:
            fewest, most = poisson_interval(count)
            limits = [time * count / most, time * count / fewest if count else math.inf]
            row = point | dict(zip(_RESULTS, (time, *limits, count), strict=True))
            rows.append(row | {"cutoff": cutoff, "used": cutoff == fit["cutoff"]})
    columns = [*_FIRST, "cutoff", "used", *_RESULTS, *_OTHER_SETTINGS]
    return pd.DataFrame(rows, columns=[*columns, *points.further_columns(models)])


def by_model(folders: Iterable[Path]) -> dict[Model, list[Path]]:
    """The folders of each model's runs."""
    groups: dict[Model, list[Path]] = {}
    for folder in folders:
        groups.setdefault(storage.read_run(folder, storage.TRAJECTORY).model, []).append(folder)
    return groups
