"""The order, reversals and velocity correlation at each point of one study, over its seeds."""

import dataclasses
import math
import warnings
from typing import Any

import pandas as pd

from velalign import storage
from velalign.analysis.order import Order, measure_order
from velalign.analysis.spatial import PairCorrelation
from velalign.base.errors import AccuracyWarning, InputError
from velalign.base.files import spreadsheet_text
from velalign.model import Model
from velalign.pipeline.job import Job
from velalign.pipeline.tables import by_model
from velalign.theory import strong

SETTINGS = ["study", *(field.name for field in dataclasses.fields(Model))]


def one_cell_reversal_time(model: Model) -> float:
    """One over the paper's reversal rate, for one cell in a narrow channel."""
    try:
        return 2 * strong.mfpt(model.tau, law=model.law)
    except InputError:
        return math.nan


def results(found: Order) -> dict[str, Any]:
    row: dict[str, Any] = {}
    for name in ("polar_order", "rotation", "reversal_time"):
        low, high = getattr(found, f"{name}_ci")
        row |= {name: getattr(found, name), f"{name}_ci_low": low, f"{name}_ci_high": high}
    row["reversal_status"] = "lower bound" if math.isnan(found.reversal_time) else "measured"
    if not found.ordered:
        row["reversal_status"] = "no order"
    others = ("reversals", "reversal_threshold", "drifting", "total_time", "replicas")
    return row | {name: getattr(found, name) for name in others}


def main(job: Job) -> None:
    rows, curves, study = [], [], spreadsheet_text(job.params.study)
    for model, folders in by_model(job.runs).items():
        found = measure_order(folders)
        point = {"study": study, **vars(model), "density": model.density or model.filling}
        rows.append(
            point
            | {"confinement": model.confinement, "filling": model.filling}
            | {"dt": storage.read_run(folders[0]).dt}
            | results(found)
            | {"one_cell_reversal_time": one_cell_reversal_time(model)}
            | {"warnings": " | ".join(found.warnings)}
        )
        curves += [point | pair._asdict() for pair in found.velocity_correlation]
    correlation = pd.DataFrame(curves, columns=[*SETTINGS, *PairCorrelation._fields])
    job.write(points=pd.DataFrame(rows), correlation=correlation)
    if doubtful := sum(bool(row["warnings"]) for row in rows):
        warnings.warn(
            f"{doubtful} of {len(rows)} points of collective.{job.params.study} drift, are too "
            f"short or miss reversals; see the column `warnings` of {job.output.points}",
            AccuracyWarning,
            stacklevel=1,
        )
