"""Pieces that several of the paper's tables share."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from velalign import storage
from velalign.analysis.moments import ORDER_THRESHOLD
from velalign.analysis.pooling import Pool
from velalign.base.errors import InputError
from velalign.model import Model
from velalign.observables.order import order_series, read_order
from velalign.theory import strong

NEAR_STRONG = 0.9  # of the strong-confinement time


def strong_theory(
    taus: Sequence[float], law: str = "arcsin", also: Sequence[float] = ()
) -> pd.DataFrame:
    """The strong-confinement times at `taus`, and on a smooth curve that spans them."""
    curve = np.geomspace(0.95 * min(taus), 1.05 * max(taus), 80)
    names = ("mfpt", "mfpt_quadrature", "steepest_descent", "tail_time")
    rows = []
    for tau in sorted({*taus, *curve, *also}):
        with suppress(InputError):  # the time is too long for a float, or the law has no theory
            rows.append([law, tau, *(getattr(strong, name)(tau, law=law) for name in names)])
    return pd.DataFrame(rows, columns=["law", "tau", *names])


def by_model(folders: Iterable[Path]) -> dict[Model, list[Path]]:
    """The folders of each model's runs."""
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


def train_order(folder: Path) -> pd.DataFrame:
    """A train's mean of sin θ at every sample."""
    series = order_series(folder)
    tau = storage.read_run(folder).model.tau
    return pd.DataFrame({"tau": tau, "time": series["time"], "order": series["polar_order"]})


def train_summaries(folders: Sequence[Path]) -> pd.DataFrame:
    """A row for each run, with the reversals as `velalign order` counts them."""
    rows: list[dict[str, Any]] = []
    for folder in folders:
        run = storage.read_run(folder)
        series = read_order(Pool(folder))
        rows.append(
            {
                **{name: getattr(run.model, name) for name in ("tau", "cells", "radius", "length")},
                "seed": run.seed,
                "time": run.time,
                "mean_abs_order": series.moments.size,
                "reversals": series.count_reversals(),
                "reversal_threshold": series.threshold,
            }
        )
    table = pd.DataFrame(rows)
    if (table["reversal_threshold"] == ORDER_THRESHOLD).all():
        del table["reversal_threshold"]  # it is shown where it is not the usual one
    return table
