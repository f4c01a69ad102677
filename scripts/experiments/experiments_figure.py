"""The conditions' MSD and autocorrelation overlaid, above their means side by side."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from velalign.pipeline.figures import save_figure
from velalign.pipeline.job import Job
from velalign.plotting import style
from velalign.tracks.comparison import panels
from velalign.tracks.motility.displacement import Band
from velalign.tracks.page import drawing

OVERLAY_HEIGHT = 2.1  # in inches
DASHES = ("-", "--", ":", "-.")


def line_of(place: int) -> dict[str, str]:
    """How the condition at this `place` is drawn. Dashes tell apart those of one colour."""
    dashes = DASHES[place // len(style.COLOURS) % len(DASHES)]
    return {"color": style.series(place)["color"], "linestyle": dashes}


def overlay(axes: Axes, curves: pd.DataFrame, conditions: list[str]) -> None:
    """Each condition's curve, with its replicates' as thin lines or else its cells' interval."""
    for (condition, replicate), rows in curves.groupby(["condition", "replicate"], sort=False):
        look = line_of(conditions.index(condition))
        curve = Band(*(rows[column].to_numpy() for column in ("lag", "value", "ci_low", "ci_high")))
        if replicate:
            axes.plot(curve.lag, curve.value, linewidth=0.5, alpha=0.45, color=look["color"])
        else:
            drawing.band(axes, curve, look["color"], linestyle=look["linestyle"], linewidth=1.4)


def main(job: Job) -> None:
    """Draw experiments.pdf."""
    means, curves = panels.read(job.input.estimates), panels.read(job.input.curves)
    conditions, quantities = list(means["condition"].unique()), panels.worth_drawing(means)
    time_unit = curves["lag_unit"].iloc[0]
    length_unit = curves["unit"][curves["curve"] == "msd"].iloc[0].removesuffix("²")
    rows, columns, width = panels.grid_shape(len(quantities), len(conditions))
    heights = OVERLAY_HEIGHT, rows * 0.85 * panels.PANEL_HEIGHT
    figure = style.new_figure(width, sum(heights) + 0.3)
    halves = figure.add_gridspec(2, height_ratios=heights)
    above, below = figure.add_subfigure(halves[0]), figure.add_subfigure(halves[1])

    overlays = curves.sort_values(["curve", "cells"], ascending=[False, True], kind="stable")
    groups = list(overlays.groupby(["curve", "cells"], sort=False))
    for index, axes in enumerate(panels.panel_grid(above, len(groups), 1, len(groups))):
        (curve, kind), shown = groups[index]
        overlay(axes, shown, conditions)
        if curve == "msd":
            drawing.as_msd(axes, length_unit, time_unit)
        else:
            drawing.as_direction(axes, time_unit)
        axes.tick_params(labelsize=7)
        axes.xaxis.label.set_fontsize(7)
        axes.yaxis.label.set_fontsize(7)
        panels.title_panel(axes, index, f"measured.{kind}.{curve}")

    for index, axes in enumerate(panels.panel_grid(below, len(quantities), rows, columns)):
        shown = means[means["quantity"] == quantities[index]]
        panels.frame_panel(axes, shown, shown, time_unit)
        for place, row in enumerate(shown.itertuples()):
            panels.draw_mean(axes, place, row, line_of(place)["color"])
        panels.title_panel(axes, len(groups) + index, quantities[index])

    handles = [Line2D([], [], **line_of(place)) for place in range(len(conditions))]  # type: ignore[arg-type]
    # A leading space keeps matplotlib from hiding a name that starts with an underscore.
    names = [f" {panels.name_label(name, 24)}" for name in conditions]
    above.legend(handles, names, loc="outside upper center", ncols=min(len(names), 5))
    save_figure(job, figure)
