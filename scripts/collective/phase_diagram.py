"""One study's order, reversal time and whatever else it shows, over the settings that it varies."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from velalign.analysis.moments import ORDER_THRESHOLD, ORDERED_BINDER
from velalign.pipeline.figures import save_figure
from velalign.pipeline.job import Job
from velalign.plotting import marks, panels, style
from velalign.plotting.facets import Facet, common, facets, is_number

MOST_DETAILED_FACETS = 3  # with more, each gets only its maps
TOO_WIDE = 0.5  # an interval that spans this much of 0 to 1 says nothing of where order begins
LABELS = {
    "polar_order": "polar order",
    "rotation": "rotation",
    "reversal_time": "reversal time ($P$)",
    "binder": "Binder's cumulant",
    "susceptibility": "susceptibility",
    "psi6": r"local $|\psi_6|$",
    "global_psi6": r"global $|\psi_6|$",
    "largest_cluster": "largest cluster's share",
}


def view(rows: pd.DataFrame, column: str) -> tuple[pd.DataFrame, panels.Quantity]:
    """One of the table's quantities, under the names that panels draw."""
    limits = {end: rows[f"{column}_{end}"] for end in ("ci_low", "ci_high")}
    rows = rows.assign(**limits, status="measured", theory=math.nan, note="")
    is_fraction = column not in ("reversal_time", "susceptibility")
    quantity = panels.Quantity(column, LABELS[column], pd.DataFrame(columns=[*rows]), is_fraction)
    if column == "binder":
        quantity = quantity._replace(span=(min(rows[column].min() - 0.05, 0.3), ORDERED_BINDER))
    if column == "reversal_time":
        rows["status"] = rows["reversal_status"]
        thresholds = rows["reversal_threshold"].map("(at ±{:.2f})".format)
        rows["note"] = thresholds.where(is_lowered(rows), "")
        rows.loc[rows["status"] == "no order", "note"] = "none"
    return rows, quantity


def is_lowered(rows: pd.DataFrame) -> pd.Series:
    """Whether a point's reversals are counted between thresholds below the usual."""
    return rows["reversal_threshold"] < ORDER_THRESHOLD


def order_map(axes: Axes, rows: pd.DataFrame, x: str, y: str, quantity: panels.Quantity) -> None:
    """With a line where order begins, and a mark on each value that is in doubt."""
    panels.colour_map(axes, rows, x, y, quantity)
    is_known = rows["ci_high"] - rows["ci_low"] < TOO_WIDE
    side = np.sign(rows[quantity.column] - ORDER_THRESHOLD).where(is_known)
    rows = rows.assign(side=side, doubtful=~(is_known & rows["settled"]))
    sides = rows.pivot(index=y, columns=x, values="side").to_numpy()
    for line, column in np.argwhere(np.abs(np.diff(sides, axis=0)) > 0):
        axes.plot([column - 0.5, column + 0.5], [line + 0.5] * 2, color=style.RED, linewidth=2)
    for line, column in np.argwhere(np.abs(np.diff(sides, axis=1)) > 0):
        axes.plot([column + 0.5] * 2, [line - 0.5, line + 0.5], color=style.RED, linewidth=2)
    lines, columns = np.nonzero(rows.pivot(index=y, columns=x, values="doubtful").eq(True))
    axes.plot(columns + 0.33, lines + 0.25, "*", color="white", mec=style.BLACK, mew=0.4, ms=6)


def has_one_cell_curve(rows: pd.DataFrame, x: str) -> bool:
    """Only cells along a line are compared with one in a channel."""
    alone = rows[["tau", "one_cell_reversal_time"]].dropna().drop_duplicates()
    follows_a_line = rows["geometry"].isin(["channel", "ring"]).any()
    return bool(x == "tau" and follows_a_line and len(alone) and alone["tau"].is_unique)


def reversal_curves(
    axes: Axes, rows: pd.DataFrame, x: str, by: str | None, quantity: panels.Quantity
) -> None:
    """With one cell's time beside them, and a ring about each point that has a lower threshold."""
    panels.curves(axes, rows, x, by, quantity)
    marks.ringed(axes, rows[is_lowered(rows)], x, quantity.column)
    if has_one_cell_curve(rows, x):
        curve = marks.smoothed(rows["tau"], rows["one_cell_reversal_time"])
        marks.reference(axes, *curve, color=style.GREY, linestyle="--")


class Drawing(NamedTuple):
    """How a quantity is drawn as tiles, and as curves."""

    tiles: Callable[..., None] = panels.colour_map
    curves: Callable[..., None] = panels.curves


DRAWINGS = {
    "polar_order": Drawing(tiles=order_map),
    "rotation": Drawing(tiles=order_map),
    "reversal_time": Drawing(curves=reversal_curves),
}


def shown_columns(rows: pd.DataFrame, asked: list[str]) -> list[str]:
    """By default the leading order and, but for a flock whose heading wanders, its reversals."""
    leading = "rotation" if rows["rotation"].notna().all() else "polar_order"
    if not asked:
        asked = ["order"] if (rows["geometry"] == "box").all() else ["order", "reversal_time"]
    columns = [leading if name == "order" else name for name in asked]
    return [name for name in columns if rows[[name, f"{name}_ci_low"]].notna().any(axis=None)]


def panels_of(facet: Facet, asked: list[str], detailed: bool) -> list[panels.Panel]:
    """Tiles, curves or both, for each quantity."""
    x, by = facet.axes[0], next(iter(facet.axes[1:]), None)
    draws = []
    for column in shown_columns(facet.rows, asked):
        rows, quantity = view(facet.rows, column)
        drawing = DRAWINGS.get(column, Drawing())
        # Fluctuations are read from where their curves cross or peak.
        has_map = by and is_number(rows[by]) and not {"binder", "susceptibility"} & set(asked)
        if has_map:
            draws.append(partial(drawing.tiles, rows=rows, x=x, y=by, quantity=quantity))
        if not has_map or (detailed and (not asked or len(asked) == 1)):
            draws.append(partial(drawing.curves, rows=rows, x=x, by=by, quantity=quantity))
    return [(facet, draw) for draw in draws]


def key_to(drawn: list[panels.Panel], points: pd.DataFrame) -> str:
    """What the marks that were used mean."""
    draws = [draw for _, draw in drawn if isinstance(draw, partial)]
    used, sentences = {draw.func for draw in draws}, []
    if order_map in used:
        doubt = "Star: not settled, or with an interval too wide to place the line."
        sentences.append(f"Red line: order {ORDER_THRESHOLD}. {doubt}")
    if used & {panels.curves, reversal_curves}:
        sentences.append("Bars: 95% intervals.")
    if any(draw.keywords["quantity"].column == "reversal_time" for draw in draws):
        if (points["reversal_status"] == "lower bound").any():
            sentences.append("↑ and >: lower bounds.")
        sentences.append(f"Reversals are between ±{ORDER_THRESHOLD}.")
        if is_lowered(points).any():
            sentences[-1] = sentences[-1][:-1] + ", or the mean order where ringed or stated."
        if (points["reversal_status"] == "no order").any():
            sentences.append("Without order there are none.")
    curves = [draw.keywords for draw in draws if draw.func is reversal_curves]
    if any(has_one_cell_curve(it["rows"], it["x"]) for it in curves):
        sentences.append("Dashed: one cell in a narrow channel, in theory.")
    return " ".join(sentences)


def main(job: Job) -> None:
    """A panel or several for each combination of the settings that are not on an axis."""
    points = job.read("points")
    settings = [name for name in job.params.settings if name in points]
    parts = facets(points, settings, 2, job.params.axes)
    parts.sort(key=lambda facet: str(facet.held.get("radius")))  # a row of sizes for each radius
    detailed = len(parts) <= MOST_DETAILED_FACETS
    drawn = [panel for facet in parts for panel in panels_of(facet, job.params.show, detailed)]
    save_figure(job, panels.lay_out(drawn, common(points, settings), key_to(drawn, points)))
