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
from velalign.errors import InputError
from velalign.model import Model, Run

TURNAROUND_COLUMNS = [
    *("confinement", "tau", "kappa", "width", "dt", "total_time"),
    *("turnaround_time", "ci_low", "ci_high", "n_tail", "status", "time_needed"),
    *("n_intervals", "cutoff", "ci_method", "law", "speed_spread"),
]
EVENTS_FOR_TEN_PERCENT = 100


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
    from velalign.theory.strong import tail_time

    # With no event, only theory can say. The strong-confinement time is its upper limit.
    steady = Model(tau=model.tau, kappa=model.kappa, width=model.width, law=model.law)
    expected, _ = tail_theory(steady)
    if math.isnan(expected):
        try:
            expected = tail_time(model.tau, law=model.law)
        except InputError:
            return math.inf
    share_in_tail = math.exp(-fit["cutoff"] / expected)
    return EVENTS_FOR_TEN_PERCENT * max(expected / share_in_tail, fit["ci_low"])


def read_fit(path: Path) -> tuple[Run, dict[str, Any]]:
    fit = json.loads(path.read_text(encoding="utf-8"))
    return Run.from_dict(fit.pop("run")), fit


def turnaround_rows(fits: Iterable[Path]) -> pd.DataFrame:
    rows = []
    for run, fit in map(read_fit, fits):
        row = {**vars(run.model), "confinement": run.model.confinement, "dt": run.dt, **fit}
        if fit["n_tail"] >= fit["min_events"]:
            row["status"] = "measured"
        else:
            needed = float(f"{_time_needed(fit, run.model):.2g}")
            row |= {"status": "lower bound", "turnaround_time": math.nan, "time_needed": needed}
        rows.append(row)
    return pd.DataFrame(rows, columns=TURNAROUND_COLUMNS)


def standard_error(rows: pd.DataFrame) -> pd.Series:
    return (rows["ci_high"] - rows["ci_low"]) / (2 * Z95)


def cutoff_rows(fits: Iterable[Path]) -> pd.DataFrame:
    """Each point's fit at a range of cutoffs, with Poisson intervals."""
    rows = []
    for run, fit in map(read_fit, fits):
        point = [run.model.confinement, run.model.tau, run.model.kappa, run.model.width]
        for cutoff, time, count in fit["by_cutoff"]:
            fewest, most = poisson_interval(count)
            limits = [time * count / most, time * count / fewest if count else math.inf]
            rows.append([*point, cutoff, cutoff == fit["cutoff"], time, *limits, count])
    results = ["turnaround_time", "ci_low", "ci_high", "n_tail"]
    return pd.DataFrame(rows, columns=[*TURNAROUND_COLUMNS[:4], "cutoff", "used", *results])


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
