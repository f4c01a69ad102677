"""Pieces that several table scripts share."""

import json
import math
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from velalign import storage
from velalign.analysis.switching import collective_order, count_reversals
from velalign.analysis.uncertainty import Z95, poisson_interval
from velalign.base.errors import InputError
from velalign.model import Model, Run, points

_FIRST = ["confinement", "tau", "kappa", "width"]
_RESULTS = ["turnaround_time", "ci_low", "ci_high", "n_tail"]
_EFFORT = ["status", "time_needed", "n_intervals", "cutoff", "ci_method"]
_OTHER_SETTINGS = [name for name in points.ONE_CELL if name not in _FIRST]
_TRUST = ["theory", "step_bias", "method", "warning"]
TURNAROUND_COLUMNS = [*_FIRST, "dt", "total_time", *_RESULTS, *_EFFORT, *_OTHER_SETTINGS, *_TRUST]
EVENTS_FOR_TEN_PERCENT = 100
NEAR_STRONG = 0.9  # of the strong-confinement time


def tail_theory(model: Model) -> tuple[float, float]:
    """The Δt → 0 tail time and its error, or NaN where there is no theory to be trusted."""
    from velalign.theory.exact import turnaround_time

    estimate = turnaround_time(model)
    return (estimate.value, estimate.error) if estimate else (math.nan, math.nan)


def strong_theory(
    taus: Sequence[float], law: str = "arcsin", also: Sequence[float] = ()
) -> pd.DataFrame:
    """The strong-confinement times at `taus`, and on a smooth curve that spans them."""
    from velalign.theory import strong

    curve = np.geomspace(0.95 * min(taus), 1.05 * max(taus), 80)
    names = ("mfpt", "mfpt_quadrature", "steepest_descent", "tail_time")
    rows = []
    for tau in sorted({*taus, *curve, *also}):
        with suppress(InputError):  # the time is too long for a float, or the law has no theory
            rows.append([law, tau, *(getattr(strong, name)(tau, law=law) for name in names)])
    return pd.DataFrame(rows, columns=["law", "tau", *names])


def _time_needed(fit: dict[str, Any], model: Model) -> float:
    """The total time that would give a standard error of about 10%."""
    if fit["n_tail"]:
        return fit["total_time"] * EVENTS_FOR_TEN_PERCENT / fit["n_tail"]
    from velalign.analysis.outlook import time_per_event

    return EVENTS_FOR_TEN_PERCENT * max(time_per_event(model, fit["cutoff"]), fit["ci_low"])


def read_fit(path: Path) -> tuple[Run, dict[str, Any]]:
    fit = json.loads(path.read_text(encoding="utf-8"))
    return Run.from_dict(fit.pop("run")), fit


def model_of(path: Path) -> Model:
    """Of a file from `fits` or `measurements`."""
    fields = json.loads(path.read_text(encoding="utf-8"))
    return Model(**(fields.get("run") or fields["request"])["model"])


def _turnaround_row(path: Path) -> dict[str, Any]:
    row = json.loads(path.read_text(encoding="utf-8")) | {"status": "measured"}
    model = model_of(path)
    if "run" in row:
        row |= {"dt": row["run"]["dt"], "method": "fixed step"}
        if row["n_tail"] < row["min_events"]:
            needed = float(f"{_time_needed(row, model):.2g}")
            row |= {"status": "lower bound", "turnaround_time": math.nan, "time_needed": needed}
    trust = {"theory": tail_theory(model)[0], "warning": ". ".join(row.get("warnings", ()))}
    return row | points.columns(model) | trust


def turnaround_rows(files: Iterable[Path]) -> pd.DataFrame:
    """A row for each file from `fits` or `measurements`."""
    return pd.DataFrame([_turnaround_row(file) for file in files], columns=TURNAROUND_COLUMNS)


def standard_error(rows: pd.DataFrame) -> pd.Series:
    return (rows["ci_high"] - rows["ci_low"]) / (2 * Z95)


def cutoff_rows(files: Iterable[Path]) -> pd.DataFrame:
    """Each point's fit at a range of cutoffs, with Poisson intervals. A measurement has none."""
    rows = []
    for fit in (json.loads(file.read_text(encoding="utf-8")) for file in files):
        for cutoff, time, count in fit["by_cutoff"] if "run" in fit else ():
            fewest, most = poisson_interval(count)
            limits = [time * count / most, time * count / fewest if count else math.inf]
            row = points.columns(Model(**fit["run"]["model"]))
            row |= dict(zip(_RESULTS, (time, *limits, count), strict=True))
            rows.append(row | {"cutoff": cutoff, "used": cutoff == fit["cutoff"]})
    return pd.DataFrame(rows, columns=[*_FIRST, "cutoff", "used", *_RESULTS, *_OTHER_SETTINGS])


def by_model(folders: Iterable[Path]) -> dict[Model, list[Path]]:
    groups: dict[Model, list[Path]] = {}
    for folder in folders:
        groups.setdefault(storage.read_run(folder, storage.TRAJECTORY).model, []).append(folder)
    return groups


def single_path(folder: Path, *names: str) -> pd.DataFrame:
    """The first cell's samples."""
    names = ("time", *names)
    blocks = next(storage.replica_groups([folder], *names))
    return pd.concat(
        pd.DataFrame({name: block[name][:, 0] for name in names}, dtype=float) for block in blocks
    )


def order_series(folder: Path) -> pd.DataFrame:
    parts = [
        (block["time"][:, 0].copy(), collective_order(block["theta"]))
        for block in storage.sample_blocks(folder, "time", "theta")
    ]
    time, order = map(np.concatenate, zip(*parts, strict=True))
    return pd.DataFrame({"tau": storage.read_run(folder).model.tau, "time": time, "order": order})


def order_summary(folder: Path, series: pd.DataFrame) -> dict[str, Any]:
    run = storage.read_run(folder)
    return {
        **{name: getattr(run.model, name) for name in ("tau", "cells", "radius", "length")},
        "seed": run.seed,
        "time": run.time,
        "mean_abs_order": series["order"].abs().mean(),
        "reversals": count_reversals(series["order"].to_numpy()),
    }
