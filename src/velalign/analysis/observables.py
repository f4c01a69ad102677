"""Curves of simulated runs: the MSD, the velocity autocorrelation and the distribution of θ."""

import math
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from velalign import storage
from velalign.analysis.angles import angle_counts
from velalign.analysis.msd import (
    DotProducts,
    LagMeans,
    SquaredDisplacements,
    lag_means,
    logarithmic_lags,
)
from velalign.analysis.order_parameters import from_radius
from velalign.analysis.pooling import SAME_CLOCK, Runs, pooled
from velalign.analysis.uncertainty import mean_and_error
from velalign.base.errors import InputError, positive, whole
from velalign.model import Model, Run
from velalign.model.velocity import STATE, velocities
from velalign.storage import Block, Source

LAGS_PER_DECADE = 10
MAX_BINS = 10_000


def _table(
    axis: dict[str, np.ndarray], name: str, per_cell: np.ndarray, model: Model
) -> pd.DataFrame:
    """Cells that meet are not independent, so errors come from whole replicas."""
    per_replica = per_cell.reshape(-1, model.cells, per_cell.shape[1]).mean(axis=1)
    mean, error = mean_and_error(per_replica)
    return pd.DataFrame({**axis, name: mean, "error": error, "replicas": len(per_replica)})


def _longest_steps(runs: Sequence[Run], longest_lag: float | None) -> int:
    steps, dt = min(run.steps for run in runs), runs[0].dt
    if longest_lag is None:
        return max(steps // 2, min(steps, runs[0].sample_steps))
    longest = round(min(positive(longest_lag, "longest_lag") / dt, steps + 1))
    if longest > steps:
        raise InputError(f"is longer than a replica; use {steps * dt:g} or less", "longest_lag")
    return longest


def _scales(runs: Sequence[Run], longest: int) -> list[tuple[int, float, np.ndarray]]:
    """Each even sampling: its spacing and its end in steps, and the multiples to use as lags."""
    coarse, fine = runs[0].sample_steps, runs[0].fine_steps
    fine_until = min(run.fine_until if run.fine_steps == fine else 0 for run in runs)
    scales = [
        (spacing, until, logarithmic_lags(reach // spacing, LAGS_PER_DECADE))
        for spacing, until, reach in (
            (fine, fine_until, min(coarse - 1, fine_until, longest)),
            (coarse, math.inf, longest),
        )
        if reach >= spacing
    ]
    if not scales:
        raise InputError(
            f"no two samples are within {longest * runs[0].dt:g} of each other, as they are "
            f"{coarse * runs[0].dt:g} apart; allow a longer lag, or simulate with a shorter "
            "sample_interval"
        )
    return scales


def _less_their_mean(vectors: np.ndarray, cells: int) -> np.ndarray:
    by_replica = vectors.reshape(len(vectors), -1, cells)
    return (by_replica - by_replica.mean(axis=2, keepdims=True)).reshape(vectors.shape)


def _over_lags(
    given: Runs,
    longest_lag: float | None,
    name: str,
    kind: type[LagMeans],
    vectors: Callable[[Model, Block], np.ndarray],
    subtract_drift: bool,
) -> pd.DataFrame:
    sources, runs = zip(*pooled(given, SAME_CLOCK), strict=True)
    model, tables = runs[0].model, list[pd.DataFrame]()
    if subtract_drift and model.cells == 1:
        raise InputError("takes out the mean over several cells, and here is one", "subtract_drift")

    def values(block: Block) -> np.ndarray:
        found = vectors(model, block)
        return _less_their_mean(found, model.cells) if subtract_drift else found

    for spacing, until, lags in _scales(runs, _longest_steps(runs, longest_lag)):
        if kind is DotProducts and not tables:
            lags = np.insert(lags, 0, 0)
        groups = storage.evenly_spaced(sources, spacing, until, *STATE)
        per_cell = lag_means(groups, kind, lags, values)
        tables.append(_table({"lag": lags * spacing * runs[0].dt}, name, per_cell, model))
    return pd.concat(tables, ignore_index=True)


def _positions(_: Model, block: Block) -> np.ndarray:
    return block["x"] + 1j * block["y"]


def msd(
    runs: Runs, *, longest_lag: float | None = None, subtract_drift: bool = False
) -> pd.DataFrame:
    """⟨|r(t + lag) - r(t)|²⟩ of one run, or of several that differ only in seed.

    The columns are `lag`, `msd`, its standard `error`, and the number of `replicas` behind that.
    Lags are spaced logarithmically, by default up to half a replica's length. They and
    `longest_lag` are in units of P, and the MSD is in (v0 P)². With `subtract_drift`, each cell
    moves relative to the centre of mass of its replica.

    >>> run = velalign.Run(model=velalign.Model(tau=1, kappa=0), time=3e4, dt=0.01)
    >>> curve = velalign.msd(velalign.simulate(run), longest_lag=2)
    >>> round(curve["msd"].iloc[-1].item(), 1)  # 2 (t - 1 + exp(-t)) for a free cell
    2.3
    """
    return _over_lags(runs, longest_lag, "msd", SquaredDisplacements, _positions, subtract_drift)


def velocity_autocorrelation(
    runs: Runs, *, longest_lag: float | None = None, subtract_drift: bool = False
) -> pd.DataFrame:
    """⟨v(t + lag) · v(t)⟩ with v = dr/dt, as `autocorrelation`, from lag 0. Otherwise as `msd`.

    >>> run = velalign.Run(model=velalign.Model(tau=1, kappa=0), time=3e4, dt=0.01)
    >>> curve = velalign.velocity_autocorrelation(velalign.simulate(run), longest_lag=2)
    >>> curve["autocorrelation"].round(1).tolist()  # exp(-t) for a free cell
    [1.0, 0.1]
    """
    return _over_lags(runs, longest_lag, "autocorrelation", DotProducts, velocities, subtract_drift)


def _angle_shares(source: Source, run: Run, bins: int) -> np.ndarray:
    model, groups = run.model, []
    names = ("theta", "x", "y") if model.pattern.is_round else ("theta",)
    for blocks in storage.evenly_spaced([source], run.sample_steps, math.inf, *names):
        total = np.zeros(())
        for block in blocks:
            angles = from_radius(model, block) if model.pattern.is_round else block["theta"]
            total = total + angle_counts(angles, bins)
        groups.append(total)
    counts = np.vstack(groups)
    return counts / counts.sum(axis=1, keepdims=True)


def angle_distribution(runs: Runs, *, bins: int = 60) -> pd.DataFrame:
    """p(θ) from -π to π: `theta` at each bin's centre, `density`, `error` and `replicas`.

    `runs` is one run, or several that differ only in seed. On a disc or ring, the angle is
    measured from the outward radius, so that cells which circle are at ±π/2.

    >>> run = velalign.Run(model=velalign.Model(tau=1, kappa=0), time=3e4, dt=0.01)
    >>> shares = velalign.angle_distribution(velalign.simulate(run), bins=2)
    >>> shares["density"].round(2).tolist()  # 1/2π for a free cell
    [0.16, 0.16]
    """
    bins = whole(bins, "bins", 1, MAX_BINS)
    pool, width = pooled(runs), 2 * math.pi / bins
    shares = np.vstack([_angle_shares(source, run, bins) for source, run in pool])
    centres = (np.arange(bins) + 0.5) * width - math.pi
    return _table({"theta": centres}, "density", shares / width, pool[0][1].model)
