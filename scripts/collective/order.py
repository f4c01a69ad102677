"""The tables of one study: a row for each point, from its runs or from its measurement."""

import json
import math
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from velalign import storage
from velalign.analysis.onset import onsets
from velalign.analysis.order import CURVES, measure_order
from velalign.analysis.structure import is_clear_of_the_edge
from velalign.base.errors import AccuracyWarning, InputError
from velalign.base.files import spreadsheet_text
from velalign.model import Model, points
from velalign.pipeline.job import Job
from velalign.pipeline.tables import by_model, model_of
from velalign.theory.inversion import reversal_rate

GROUP_SETTINGS = (
    "cells",
    "geometry",
    "pattern_radius",
    "attraction",
    "attraction_reach",
    "density",
)
WITH_INTERVALS = (
    *("polar_order", "rotation", "reversal_time", "binder", "susceptibility"),
    *("psi6", "global_psi6", "largest_cluster"),
)
OTHERS = (
    *("reversals", "reversal_threshold", "ordered", "drifting", "settled", "total_time"),
    *("replicas", "burn_in", "dt", "step_bias", "method"),
)
SNAPSHOT_COLUMNS = ["x", "y", "cell_radius", "is_inner"]
CURVE_COLUMNS = ["curve", "at", "value", "ci_low", "ci_high"]


def one_cell_reversal_time(model: Model) -> float:
    """One over the paper's reversal rate, for one cell in a narrow channel."""
    if model.is_typed or model.kinds or model.angular_noise != 1:
        return math.nan
    try:
        return 1 / reversal_rate(model.tau, law=model.law)
    except InputError:
        return math.nan


def reversal_status(found: Mapping[str, Any]) -> str:
    """What the table's reversal time is."""
    if not found["ordered"]:
        return "no order"
    if not math.isnan(found["reversal_time"]):
        return "measured"
    if math.isnan(found["reversal_time_ci"][0]):
        return "not measured"
    return "lower bound"


def results(model: Model, found: Mapping[str, Any]) -> dict[str, Any]:
    """A point's columns, from the fields of an order or of a measurement."""
    row: dict[str, Any] = {"filling": model.filling}
    for name in WITH_INTERVALS:
        low, high = found.get(f"{name}_ci", (math.nan, math.nan))
        row |= {name: found.get(name), f"{name}_ci_low": low, f"{name}_ci_high": high}
    row["reversal_status"] = reversal_status(found)
    row |= {name: found.get(name) for name in OTHERS}
    row["one_cell_reversal_time"] = one_cell_reversal_time(model)
    return row | {"warnings": " | ".join(found["warnings"])}


def from_runs(folders: list[Path]) -> dict[str, Any]:
    """The fields of `order`, with how the runs were made."""
    run = storage.read_run(folders[0])
    made = {"dt": run.dt, "burn_in": run.burn_in, "method": "fixed step"}
    return vars(measure_order(folders)) | made


def from_measurement(path: Path) -> dict[str, Any]:
    """The fields of `measure`, under the names that `order` has for them."""
    found = json.loads(path.read_text(encoding="utf-8"))
    return found | {"replicas": found["starts"]}


def first_snapshot(folder: Path) -> pd.DataFrame:
    """Where the cells of a run with one replica are after the burn-in."""
    model, block = storage.read_run(folder).model, next(storage.sample_blocks(folder, "x", "y"))
    x, y = block["x"][0], block["y"][0]
    columns = x, y, model.cell_radii(), is_clear_of_the_edge(model, x + 1j * y)
    return pd.DataFrame(dict(zip(SNAPSHOT_COLUMNS, columns, strict=True)))


def warn_once(job: Job, table: pd.DataFrame) -> None:
    """One line for the study, however many of its points are in doubt."""
    doubts = table["warnings"][table["warnings"] != ""]
    if len(doubts):
        warnings.warn(
            f"collective.{job.params.study}: {len(doubts)} of {len(table)} points have a warning "
            f"in {job.output.points}. The first is that {doubts.iloc[0].partition(' | ')[0]}",
            AccuracyWarning,
            stacklevel=1,
        )


def main(job: Job) -> None:
    """A measured study's runs are short ones, which only show how the cells lie."""
    runs, shown = by_model(job.runs), dict[Model, list[Path]]()
    found = {model_of(path): from_measurement(path) for path in job.input.measurements}
    if found:
        shown = runs
    else:
        found = {model: from_runs(folders) for model, folders in runs.items()}
    also = [*dict.fromkeys([*GROUP_SETTINGS, *points.further_columns(found)])]
    rows, curves, places = [], [], []
    for model, fields in found.items():
        point = {"study": spreadsheet_text(job.params.study), **points.columns(model, also)}
        point["density"] = model.density or model.filling
        rows.append(point | results(model, fields))
        for name in CURVES:
            values = ([name, *it] for it in fields.get(name, ()))
            curves += [point | dict(zip(CURVE_COLUMNS, it, strict=True)) for it in values]
        if model in shown:
            places += [point | it for it in first_snapshot(shown[model][0]).to_dict("records")]
    table, settings = pd.DataFrame(rows), list(point)
    by_curve = pd.DataFrame(curves, columns=[*settings, *CURVE_COLUMNS])
    is_correlation = np.array(by_curve["curve"] == "velocity_correlation")
    names = {"at": "distance", "value": "correlation"}
    job.write(
        points=table,
        correlation=by_curve[is_correlation].drop(columns="curve").rename(columns=names),
        curves=by_curve[~is_correlation],
        onset=onsets(table, settings),
        snapshots=pd.DataFrame(places, columns=[*settings, *SNAPSHOT_COLUMNS]),
    )
    warn_once(job, table)
