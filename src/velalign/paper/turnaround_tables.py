"""The paper's tables of turnaround times, from the files of `fits` and `measurements`.

A fit's `turnaround_time` is here by the paper's method, at the fixed step, as `method` says.
"""

import math
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from velalign.analysis.forecast import time_needed
from velalign.analysis.step_bias import bias_warnings, expected_bias
from velalign.analysis.uncertainty import Z95
from velalign.base.estimate import Estimate
from velalign.base.result import Result
from velalign.model import Model, points
from velalign.observables.turnaround import cutoff_columns, exact_time
from velalign.pipeline.study_table import FIXED_STEP, read_result

_FIRST = ["confinement", "tau", "kappa", "width"]
_RESULTS = ["turnaround_time", "ci_low", "ci_high", "n_tail"]
_EFFORT = ["status", "time_needed", "n_intervals", "cutoff", "ci_method"]
_OTHER_SETTINGS = [name for name in points.ONE_CELL if name not in _FIRST]
_TRUST = ["theory", "step_bias", "method", "warning"]
TURNAROUND_COLUMNS = [*_FIRST, "dt", "total_time", *_RESULTS, *_EFFORT, *_OTHER_SETTINGS, *_TRUST]


def _turnaround_row(model: Model, fields: dict[str, Any]) -> dict[str, Any]:
    row = fields | points.columns(model) | {"status": "measured"}
    if "run" in fields:
        time, low, high = Estimate.from_fields(fields, "fixed_step_time")
        row |= {"turnaround_time": time, "ci_low": low, "ci_high": high}
        dt = fields["run"]["dt"]
        bias = expected_bias(model, dt)
        row |= {"dt": dt, "method": FIXED_STEP, "step_bias": bias}
        row["warnings"] = [*bias_warnings(bias, dt), *fields["warnings"]]
        if fields["n_tail"] < fields["min_events"]:
            row |= {"status": "lower bound", "turnaround_time": math.nan}
            row["time_needed"] = time_needed(model, fields)
    return row | {"theory": exact_time(model), "warning": ". ".join(row["warnings"])}


def turnaround_rows(files: Iterable[Path]) -> pd.DataFrame:
    """A row for each file from `fits` or `measurements`."""
    rows = [_turnaround_row(*read_result(file)) for file in files]
    return pd.DataFrame(rows, columns=TURNAROUND_COLUMNS).astype({"theory": float})


def standard_error(rows: pd.DataFrame) -> pd.Series:
    """From each row's 95% interval."""
    return (rows["ci_high"] - rows["ci_low"]) / (2 * Z95)


def cutoff_rows(files: Iterable[Path]) -> pd.DataFrame:
    """Each fit at a range of cutoffs, with Poisson's intervals."""
    tables = [
        pd.DataFrame(points.columns(model) | cutoff_columns(Result(**fields)))
        for model, fields in map(read_result, files)
    ]
    table = pd.concat(tables).rename(columns={"fixed_step_time": "turnaround_time"})
    return table[[*_FIRST, "cutoff", "used", *_RESULTS, *_OTHER_SETTINGS]]
