"""How one cell spreads along its channel."""

import math
from typing import NamedTuple

import numpy as np

from velalign import storage
from velalign.analysis import places
from velalign.analysis.msd import SquaredDisplacements, lag_means
from velalign.analysis.pooling import SAME_CLOCK, Runs, pooled
from velalign.analysis.uncertainty import mean_interval

# In correlation times. The slope between them falls short of 2D by under 0.5%.
SLOPE_FROM, SLOPE_TO = 4, 8


class Diffusivity(NamedTuple):
    """D in ⟨Δy²⟩ → 2Dt, from the MSD's slope between two lags, with its 95% interval.

    If the replicas are too short for the slope to settle, only `ci_low` is given: a lower bound.
    """

    diffusivity: float
    ci_low: float
    ci_high: float
    from_lag: float
    to_lag: float


def msd_along(given: Runs, lags: np.ndarray, drift: float = 0.0) -> np.ndarray:
    """⟨(Δy - drift × lag)²⟩ shaped (replicas, lags), at whole numbers of sample intervals."""
    sources, runs = zip(*pooled(given, SAME_CLOCK), strict=True)
    run = runs[0]
    per_cell = lag_means(
        storage.evenly_spaced(sources, run.sample_steps, math.inf, "y"),
        SquaredDisplacements,
        np.round(lags / (run.sample_steps * run.dt)).astype(int),
        lambda block: block["y"] - drift * run.dt * block["step"][:, None],
    )
    return per_cell.reshape(-1, run.model.cells, len(lags)).mean(axis=1)


def slope_interval(lags: np.ndarray, squares: np.ndarray) -> tuple[float, float, float]:
    """D and its 95% interval, from each replica's mean squared displacement at two lags."""
    return mean_interval(np.diff(squares)[:, 0] / (lags[1] - lags[0]) / 2)


def diffusivity(given: Runs, correlation_time: float) -> Diffusivity:
    """The velocity along the channel forgets itself in a turnaround time, which may be infinite."""
    runs = [run for _, run in pooled(given, SAME_CLOCK)]
    interval = runs[0].sample_steps * runs[0].dt
    longest = min(run.steps // run.sample_steps for run in runs)
    if longest < 2:
        return Diffusivity(*[math.nan] * 5)
    wanted = max(SLOPE_TO * correlation_time / interval, 2)
    late = math.ceil(min(wanted, longest))
    lags = interval * np.array([math.ceil(late * SLOPE_FROM / SLOPE_TO), late])
    drift = places.drift(given)["drift"] if runs[0].model.has_two_times else 0.0
    value, low, high = slope_interval(lags, msd_along(given, lags, drift))
    if wanted > longest:
        value, high = math.nan, math.inf
    return Diffusivity(value, low, high, *lags.tolist())
