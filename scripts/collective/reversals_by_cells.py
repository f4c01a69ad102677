"""The measured reversal time against the number of cells, with a panel for each study."""

import textwrap

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Circle
from matplotlib.ticker import MaxNLocator

from velalign.analysis.moments import ORDER_THRESHOLD
from velalign.pipeline.figures import save_figure
from velalign.pipeline.job import Job
from velalign.pipeline.study_table import read_table
from velalign.plotting import marks, panels, style
from velalign.plotting.facets import common, describe, label, matching

STATED = ("geometry", "tau", "density", "radius", "kappa", "width")
LANES = ("channel", "ring")
SKETCH_WIDTH = 0.1  # of a panel
MOST_SKETCHES = 10


def sketch(axes: Axes, cells: pd.DataFrame) -> None:
    """How the cells lie on their disc, above their point. One clear of the edge is marked."""
    across = axes.transLimits.transform((cells["cells"].iloc[0], 1))[0]
    inset = axes.inset_axes((across - SKETCH_WIDTH / 2, 0.85, SKETCH_WIDTH, 0.15))
    edge = cells["pattern_radius"].iloc[0]
    inset.add_patch(Circle((0, 0), edge, fill=False, linewidth=0.5, clip_on=False))
    for x, y, radius, is_inner in cells[["x", "y", "cell_radius", "is_inner"]].to_numpy():
        colour = style.RED if is_inner else style.GREY
        inset.add_patch(Circle((x, y), radius, facecolor=colour, edgecolor="white", linewidth=0.3))
    inset.set(xlim=(-edge, edge), ylim=(-edge, edge), aspect="equal")
    inset.set_axis_off()


def draw_study(axes: Axes, rows: pd.DataFrame, snapshots: pd.DataFrame) -> None:
    """A curve for each τ."""
    rows = marks.of_number(rows, "reversal_time").sort_values("cells")
    by = "tau" if rows["tau"].nunique() > 1 else None
    for group, look in panels.series(axes, rows, by):
        joined = {"linestyle": ":", "linewidth": 0.7} if group["cells"].is_unique else {}
        marks.turnaround_points(axes, group, "cells", "reversal_time", **look, **joined)
        if group["geometry"].isin(LANES).all():
            alone = group["one_cell_reversal_time"].iloc[0]
            across = axes.get_yaxis_transform()
            marks.reference(axes, [0, 1], [alone] * 2, transform=across, color=style.GREY, ls="--")
    marks.ringed(axes, rows[rows["reversal_threshold"] < ORDER_THRESHOLD], "cells", "reversal_time")
    axes.set(yscale="log", xlabel=label("cells"), ylabel="reversal time ($P$)", xmargin=0.08)
    # One cell's time widens the scale only if it is close to the groups'.
    low = axes.get_ylim()[0]
    least_alone = rows["one_cell_reversal_time"].min()
    if low / 2 < least_alone < low:
        axes.set_ylim(bottom=least_alone / 1.2)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    snapshots = matching(snapshots, {"tau": rows["tau"].min(), "geometry": "disc"})
    if 0 < len(snapshots) == rows["cells"].unique().sum() and len(rows) <= MOST_SKETCHES:
        low, high = axes.get_ylim()
        axes.set(xlim=axes.get_xlim(), ylim=(low, high * (high / low) ** 0.2))
        for _, cells in snapshots.groupby("cells"):
            sketch(axes, cells)
    marks.plain_log_ticks(axes.yaxis)


def key(rows: pd.DataFrame) -> str:
    """What the marks that these rows get mean."""
    is_used = {
        f"Bars: 95% intervals. Reversals are between orders of ±{ORDER_THRESHOLD}.": True,
        "Ringed: between ± the mean order.": (rows["reversal_threshold"] < ORDER_THRESHOLD).any(),
        "Crosses: not settled.": rows["reversal_time_ci_low"].isna().any(),
        "Dashed: one cell in a narrow channel, in theory.": rows["geometry"].isin(LANES).any(),
        "Red: a cell clear of the edge, in one snapshot.": (rows["geometry"] == "disc").any(),
    }
    return " ".join(sentence for sentence, used in is_used.items() if used)


def main(job: Job) -> None:
    """The studies are those with an `error` and several numbers of cells."""
    points = read_table(job.input.points)
    snapshots = read_table(job.input.snapshots)
    has_time = points[["reversal_time", "reversal_time_ci_low"]].notna().any(axis=1)
    measured = points[(points["method"] != "fixed step") & has_time]
    studies = [it for _, it in measured.groupby("study", sort=False) if it["cells"].nunique() > 1]
    columns = min(max(len(studies), 1), 2)
    lines = max((len(studies) + 1) // 2, 1)
    figure = style.new_figure(style.PAGE, 3.0 * lines)
    for index, rows in enumerate(studies):
        axes = figure.add_subplot(lines, columns, index + 1)
        draw_study(axes, rows, snapshots[snapshots["study"] == rows["study"].iloc[0]])
        marks.title(axes, chr(ord("A") + index % 26), describe(common(rows, STATED), 3))
    caption = key(pd.concat(studies)) if studies else "No group reverses."
    figure.supxlabel(textwrap.fill(caption, 110), x=0.01, ha="left", fontsize=8)
    save_figure(job, figure)
