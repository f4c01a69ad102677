"""How far one cell's τ predicts the motion of many, from the table of the collective studies."""

import dataclasses
import math
from typing import NamedTuple

import pandas as pd

from velalign.analysis.moments import ORDER_THRESHOLD
from velalign.model import Model

BESIDE_TAU = ["study", *(it.name for it in dataclasses.fields(Model) if it.name != "tau")]


class ReversalRatios(NamedTuple):
    """The shortest and longest times between reversals, over one cell's."""

    least: float
    most: float
    least_is_bound: bool
    most_is_bound: bool


def with_order(points: pd.DataFrame) -> pd.DataFrame:
    """The order that matters in each geometry: the rotation where there is one."""
    return points.assign(order=points["rotation"].fillna(points["polar_order"]))


def falling_series(points: pd.DataFrame) -> tuple[int, int]:
    """Of the series that differ only in τ: those with less order at its largest, and all."""
    series = points.sort_values("tau").groupby(BESIDE_TAU, dropna=False)["order"]
    change = (series.last() - series.first())[series.size() > 1]
    return int((change < 0).sum()), len(change)


def reversals(points: pd.DataFrame) -> ReversalRatios:
    """Over these points, of which some may have only a lower bound."""
    times = points["reversal_time"].fillna(points["reversal_time_ci_low"])
    ratios = (times / points["one_cell_reversal_time"]).dropna()
    if ratios.empty:
        return ReversalRatios(math.nan, math.nan, False, False)
    bound = points["reversal_time"].isna()
    return ReversalRatios(ratios.min(), ratios.max(), bound[ratios.idxmin()], bound.any())


def flocking_density(points: pd.DataFrame) -> float:
    """The lowest that gives order, or NaN."""
    return points["density"][points["order"] >= ORDER_THRESHOLD].min()
