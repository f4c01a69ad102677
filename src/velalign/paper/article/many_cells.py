"""How far one cell's τ predicts the motion of many, from the tables of the collective studies."""

import math
from typing import NamedTuple

import pandas as pd

from velalign.analysis.moments import ORDER_THRESHOLD
from velalign.base.estimate import Estimate
from velalign.model.points import SETTINGS

CRYSTALLINE = 0.8  # the local |ψ₆| from which a monolayer is called a crystal


class ReversalRatios(NamedTuple):
    """The shortest and longest times between reversals, over one cell's."""

    least: float
    most: float
    least_is_bound: bool
    most_is_bound: bool


def with_order(points: pd.DataFrame) -> pd.DataFrame:
    """The order that matters in each geometry: the rotation where there is one."""
    return points.assign(order=points["rotation"].fillna(points["polar_order"]))


def surveyed(points: pd.DataFrame, onsets: pd.DataFrame) -> pd.DataFrame:
    """The plain runs, but for those that only serve to place an onset."""
    is_plain = (points["method"] == "fixed step") & points["polar_order"].notna()
    return with_order(points[is_plain & ~points["study"].isin(onsets["study"])])


def falling_series(points: pd.DataFrame) -> tuple[int, int]:
    """Of the series that differ only in τ: those with less order at its largest, and all."""
    held = ["study", *(name for name in SETTINGS if name in points and name != "tau")]
    series = points.sort_values("tau").groupby(held, dropna=False)["order"]
    change = (series.last() - series.first())[series.size() > 1]
    return int((change < 0).sum()), len(change)


def reversals(points: pd.DataFrame) -> ReversalRatios:
    """Over those of these points that have an order to reverse. Some may have only a bound."""
    times = points["reversal_time"].fillna(points["reversal_time_ci_low"])
    ratios = (times / points["one_cell_reversal_time"]).dropna()
    if ratios.empty:
        return ReversalRatios(math.nan, math.nan, False, False)
    bound = points["reversal_time_status"] == "lower bound"
    return ReversalRatios(ratios.min(), ratios.max(), bound[ratios.idxmin()], bound.any())


def flocking_density(points: pd.DataFrame) -> float:
    """The lowest that gives order, or NaN."""
    return points["density"][points["order"] >= ORDER_THRESHOLD].min()


def densest_flocks(box: pd.DataFrame) -> pd.DataFrame:
    """The ordered points at the highest density."""
    return box[(box["density"] == box["density"].max()) & (box["order"] >= ORDER_THRESHOLD)]


def widest_crossings(onsets: pd.DataFrame) -> pd.DataFrame:
    """The onsets from the smallest and the largest system of each study, which are surest."""
    if onsets.empty:
        return onsets
    return onsets[onsets["cells"] == onsets.groupby("study")["cells"].transform("min")]


def onset(row: dict[str, float], points: pd.DataFrame) -> str:
    """With its interval, or with the side of the study's values of τ that it lies beyond."""
    low, high = points["tau"].min(), points["tau"].max()
    if math.isfinite(row["ci_low"]) and math.isfinite(row["ci_high"]):
        return str(Estimate(row["tau"], row["ci_low"], row["ci_high"]))
    if row["ci_low"] > -math.inf:
        return f"above {min(row['ci_low'], high):.3g}"
    if row["ci_high"] < math.inf:
        return f"below {max(row['ci_high'], low):.3g}"
    return "not resolved"


def by_cell_number(points: pd.DataFrame) -> list[pd.DataFrame]:
    """Each series of measured reversal times that differ in the number of cells."""
    measured = points[(points["method"] != "fixed step") & points["reversal_time"].notna()]
    series = (rows.sort_values("cells") for _, rows in measured.groupby(["study", "tau"]))
    return [rows for rows in series if len(rows) > 1 and rows["cells"].is_unique]


def reversal_time(row: pd.Series) -> Estimate:
    """That of one point."""
    return Estimate(*row[["reversal_time", "reversal_time_ci_low", "reversal_time_ci_high"]])


def steepest_drop(rows: pd.DataFrame) -> tuple[pd.Series, pd.Series] | None:
    """The two neighbours in a series between which the time falls most, if it surely does."""
    after = int(rows["reversal_time"].pct_change().fillna(0).to_numpy().argmin())
    fewer = rows.iloc[after - 1]
    more = rows.iloc[after]
    if not after or more["reversal_time_ci_high"] >= fewer["reversal_time_ci_low"]:
        return None
    return fewer, more


def has_inner_cell(point: pd.Series, snapshots: pd.DataFrame) -> bool:
    """Whether a cell lies clear of the edge, in the snapshot of a point on a disc."""
    is_own = (snapshots[["study", "tau", "cells"]] == point[["study", "tau", "cells"]]).all(axis=1)
    return bool(snapshots["is_inner"][is_own].any())
