"""Where order sets in, by finite-size scaling: the crossing of Binder's cumulant for two sizes."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from velalign.analysis.uncertainty import student_factor
from velalign.base.estimate import Estimate

RESAMPLES = 4000
FEWEST_TAUS = 3


def _crossing(taus: np.ndarray, excess: np.ndarray, weights: np.ndarray) -> float:
    """Where `excess` changes from positive to negative, or ±∞ if that is beyond the ends.

    Far to either side it is about 0, and changes sign by chance. So the crossing is the one that
    has most of the positive part before it, and most of the negative part after.
    """
    before = int(np.argmax(np.cumsum([0.0, *(excess * weights)])))
    if before == 0:
        return -math.inf
    if before == len(taus):
        return math.inf
    share = excess[before - 1] / (excess[before - 1] - excess[before])
    return float(taus[before - 1] + share * (taus[before] - taus[before - 1]))


def binder_crossing(taus: ArrayLike, small: ArrayLike, large: ArrayLike) -> Estimate:
    """The τ below which the larger system has the higher cumulant, with its 95% interval.

    `small` and `large` have a row for each τ, which holds the cumulant and its standard error. An
    end of the interval that lies beyond the values of τ is infinite, and such a value is NaN.
    """
    order = np.argsort(taus)
    taus, small, large = (np.asarray(values, float)[order] for values in (taus, small, large))
    excess = large[:, 0] - small[:, 0]
    error = np.hypot(large[:, 1], small[:, 1])
    weights = 1 / np.maximum(error, np.median(error) + 1e-12)
    draws = np.random.default_rng(0).normal(excess, error, (RESAMPLES, len(taus)))
    crossings = [_crossing(taus, draw, weights) for draw in draws]
    low, high = np.quantile(crossings, [0.025, 0.975], method="nearest").tolist()
    value = _crossing(taus, excess, weights)
    return Estimate(value if math.isfinite(value) else math.nan, low, high)


def _cumulants(rows: pd.DataFrame) -> pd.DataFrame:
    error = (rows["binder"] - rows["binder_ci_low"]) / rows["replicas"].map(student_factor)
    return rows[["tau", "binder"]].assign(error=error).dropna().set_index("tau")


def onsets(points: pd.DataFrame, settings: Sequence[str]) -> pd.DataFrame:
    """The onset `tau` of flocking, from a study's points in periodic boxes.

    Points that differ only in τ and in size are taken together. Each smaller number of cells gives
    a row, from its crossing with the largest.
    """
    held = [name for name in settings if name not in ("tau", "cells", "length")]
    boxes = points[(points["geometry"] == "box") & points["binder"].notna()]
    rows = []
    for _, alike in boxes.groupby(held, dropna=False, sort=False):
        *smaller, (most, largest) = ((n, _cumulants(it)) for n, it in alike.groupby("cells"))
        for cells, small in smaller:
            taus = small.index.intersection(largest.index)
            if len(taus) >= FEWEST_TAUS:
                found = binder_crossing(taus, small.loc[taus], largest.loc[taus])
                rows.append([*alike[held].iloc[0], cells, most, *found])
    return pd.DataFrame(rows, columns=[*held, "cells", "most_cells", "tau", "ci_low", "ci_high"])
