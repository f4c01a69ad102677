"""The sweep, in whichever panels suit its grid: curves over each swept value, and maps."""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm, Normalize

from velalign import drawing, style
from velalign.pipeline.job import Job

LABELS = {"tau": drawing.TAU, "kappa": drawing.KAPPA, "width": drawing.WIDTH}
SYMBOLS = {"tau": r"\tau", "kappa": r"\kappa", "width": "w"}
MOST_TICKS, MOST_LABELLED = 8, 6


def curves(axes: Axes, rows: pd.DataFrame, x: str, by: str) -> None:
    groups = list(rows.groupby(by))
    few = len(groups) <= len(style.COLOURS)
    shades = ScalarMappable(Normalize(0, len(groups) - 1), colormaps["cividis"])
    for index, (value, group) in enumerate(groups):
        look = {**style.series(index), "label": f"${SYMBOLS[by]} = {value:.4g}$"}
        look = look if few else {"color": shades.to_rgba(np.array(index)), "marker": "."}
        drawing.turnaround_points(axes, group, x, linestyle="-", linewidth=0.7, **look)
    drawing.log_log(axes, LABELS[x])
    axes.margins(y=0.12)
    if rows[x].min() == 0:  # κ = 0 has no place on a log axis
        axes.set_xscale("symlog", linthresh=rows[x][rows[x] > 0].min())
    if few:
        drawing.legend(axes, rows, loc="center left", bbox_to_anchor=(1, 0.5), handletextpad=0.3)
    else:
        ranked_ticks(colour_bar(axes, shades, LABELS[by]), [value for value, _ in groups])


def colour_bar(axes: Axes, colours: ScalarMappable, label: str) -> Axis:
    """Right beside its panel, however wide the legends above and below it are."""
    beside = axes.inset_axes((1.04, 0, 0.05, 1))
    return axes.figure.colorbar(colours, cax=beside, label=label).ax.yaxis


def ranked_ticks(axis: Axis, values: list[float]) -> None:
    places = range(0, len(values), -(-len(values) // MOST_TICKS))
    axis.set_ticks(list(places), [f"{values[place]:.3g}" for place in places])


def colour_map(axes: Axes, rows: pd.DataFrame, y: str) -> None:
    """Each point is one tile, however the values are spaced. A bound is coloured as its limit."""
    rows = rows.assign(shown=rows["turnaround_time"].fillna(rows["ci_low"]))
    times, status = (
        rows.pivot(index=y, columns="tau", values=name) for name in ("shown", "status")
    )
    known = rows["shown"][rows["shown"] > 0]
    scale = LogNorm(known.min() / 1.01, known.max() * 1.01) if len(known) else LogNorm(1, 10)
    image = axes.imshow(times, norm=scale, origin="lower", aspect="auto")
    for (row, column), time in np.ndenumerate(times.to_numpy()):
        text = "" if status.iloc[row, column] == "measured" else ">"
        text += f"{time:.3g}" if max(times.shape) <= MOST_LABELLED else ""
        colour = "white" if time > 0 and scale(time) < 0.55 else "black"
        if text:
            axes.text(column, row, text, ha="center", va="center", color=colour, fontsize=7)
    ranked_ticks(axes.xaxis, list(times.columns))
    ranked_ticks(axes.yaxis, list(times.index))
    axes.set(xlabel=drawing.TAU, ylabel=LABELS[y])
    drawing.plain_log_ticks(colour_bar(axes, image, drawing.TURNAROUND))


def main(job: Job) -> None:
    points, panels = job.read("points"), []
    for across, name in (("kappa", "harmonic trap"), ("width", "hard walls")):
        rows = points.dropna(subset=across)
        taus, values = rows["tau"].nunique(), rows[across].nunique()
        if taus > 1 or values == 1:
            panels.append((name, partial(curves, rows=rows, x="tau", by=across)))
        if values > 1:
            panels.append((name, partial(curves, rows=rows, x=across, by="tau")))
        if taus > 1 and values > 1:
            panels.append((name, partial(colour_map, rows=rows, y=across)))
    columns, lines = min(2, len(panels)) or 1, (len(panels) + 1) // 2 or 1
    figure = style.new_figure(4.0 * columns, 2.7 * lines)
    for index, (name, draw) in enumerate(panels):
        axes = figure.add_subplot(lines, columns, index + 1)
        draw(axes)
        drawing.title(axes, "ABCDEF"[index], name)
    if not panels:
        figure.text(0.5, 0.5, "sweep.kappa and sweep.width are both empty", ha="center")
    drawing.save(job, figure)
