"""One study's order and reversal time, over τ and whatever else it varies."""

import math
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from velalign.analysis.moments import ORDER_THRESHOLD
from velalign.pipeline.figures import save_figure
from velalign.pipeline.job import Job
from velalign.plotting import panels, style
from velalign.plotting.facets import Facet, common, facets, is_number

MOST_DETAILED_FACETS = 3  # with more, each gets only its maps


def view(
    rows: pd.DataFrame, column: str, label: str, *, is_fraction: bool = False
) -> tuple[pd.DataFrame, panels.Quantity]:
    """One of the table's quantities, under the names that panels draw."""
    limits = {end: rows[f"{column}_{end}"] for end in ("ci_low", "ci_high")}
    status = "measured" if is_fraction else rows["reversal_status"]
    no_theory = pd.DataFrame(columns=[*rows])
    quantity = panels.Quantity(column, label, no_theory, is_fraction)
    return rows.assign(**limits, status=status, theory=math.nan), quantity


def order_map(axes: Axes, rows: pd.DataFrame, x: str, y: str, quantity: panels.Quantity) -> None:
    """With a line where order begins, and a mark on each value that is in doubt."""
    panels.colour_map(axes, rows, x, y, quantity)
    rows = rows.assign(doubtful=rows["drifting"] | rows["ci_low"].isna())
    ordered = rows.pivot(index=y, columns=x, values=quantity.column).to_numpy() >= ORDER_THRESHOLD
    for line, column in np.argwhere(ordered[1:] != ordered[:-1]):
        axes.plot([column - 0.5, column + 0.5], [line + 0.5] * 2, color=style.RED, linewidth=2)
    for line, column in np.argwhere(ordered[:, 1:] != ordered[:, :-1]):
        axes.plot([column + 0.5] * 2, [line - 0.5, line + 0.5], color=style.RED, linewidth=2)
    lines, columns = np.nonzero(rows.pivot(index=y, columns=x, values="doubtful").eq(True))
    axes.plot(columns + 0.33, lines + 0.25, "*", color="white", mec=style.BLACK, mew=0.4, ms=6)


def follows_a_line(rows: pd.DataFrame) -> bool:
    return bool(rows["geometry"].isin(["channel", "ring"]).any())


def reversal_curves(
    axes: Axes, rows: pd.DataFrame, x: str, by: str | None, quantity: panels.Quantity
) -> None:
    panels.curves(axes, rows, x, by, quantity)
    alone = rows[["tau", "one_cell_reversal_time"]].drop_duplicates().sort_values("tau")
    if x == "tau" and alone["tau"].is_unique and follows_a_line(rows):
        axes.plot(*alone.to_numpy().T, color=style.GREY, linestyle="--", marker="x")


KEY: list[tuple[set[object], str]] = [
    (
        {order_map},
        f"Red line: order {ORDER_THRESHOLD}. Star: drifting, or too short for an interval.",
    ),
    ({panels.curves}, "Bars: 95% intervals."),
    ({panels.colour_map, reversal_curves}, "↑ and >: lower bounds."),
]


def panels_of(facet: Facet, detailed: bool) -> list[panels.Panel]:
    x, by = facet.axes[0], next(iter(facet.axes[1:]), None)
    is_round = facet.rows["rotation"].notna().all()
    leading = ("rotation", "rotation") if is_round else ("polar_order", "polar order")
    views = [(view(facet.rows, *leading, is_fraction=True), order_map, panels.curves)]
    # A flock's heading wanders, and seldom reverses within a run.
    if (facet.rows["geometry"] != "box").any():
        time = view(facet.rows, "reversal_time", "reversal time ($P$)")
        views.append((time, panels.colour_map, reversal_curves))
    has_map, draws = by and is_number(facet.rows[by]), []
    for (rows, quantity), tiles, curves in views:
        if by and has_map:
            draws.append(partial(tiles, rows=rows, x=x, y=by, quantity=quantity))
        if detailed or not has_map:
            draws.append(partial(curves, rows=rows, x=x, by=by, quantity=quantity))
    return [(facet, draw) for draw in draws]


def main(job: Job) -> None:
    points, settings = job.read("points"), job.params.settings
    parts = facets(points, settings, 2)
    parts.sort(key=lambda facet: str(facet.held.get("radius")))  # a row of sizes for each radius
    drawn = [
        panel for facet in parts for panel in panels_of(facet, len(parts) <= MOST_DETAILED_FACETS)
    ]
    used = {draw.func for _, draw in drawn if isinstance(draw, partial)}
    key = [text for draws, text in KEY if used & draws]
    over_tau = any(facet.axes[0] == "tau" for facet in parts)
    if reversal_curves in used and over_tau and follows_a_line(points):
        key.append("Grey crosses: one cell in a narrow channel, in theory.")
    save_figure(job, panels.lay_out(drawn, common(points, settings), " ".join(key)))
