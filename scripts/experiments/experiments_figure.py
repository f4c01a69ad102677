"""The conditions' MSD and autocorrelation of direction, overlaid."""

import string
import textwrap

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from velalign.pipeline.figures import save_figure
from velalign.pipeline.job import Job
from velalign.plotting import marks, style
from velalign.tracks.comparison.study import read_back
from velalign.tracks.motility.displacement import Band
from velalign.tracks.page import drawing

PANEL_HEIGHT = 2.4  # in inches
DASHES = ("-", "--", ":", "-.")


def line_of(place: int) -> dict[str, str]:
    """How the condition at this `place` is drawn. Dashes tell apart those of one colour."""
    dashes = DASHES[place // len(style.COLOURS) % len(DASHES)]
    return {"color": style.series(place)["color"], "linestyle": dashes}


def overlay(axes: Axes, curves: pd.DataFrame, conditions: list[str]) -> None:
    """Each condition's curve, with its replicates' as thin lines or else its cells' interval."""
    lines = curves.groupby(["condition", "replicate", "width"], sort=False, dropna=False)
    for (condition, replicate, width), rows in lines:
        look = line_of(conditions.index(condition))
        curve = Band(*(rows[column].to_numpy() for column in ("lag", "value", "ci_low", "ci_high")))
        if replicate:
            axes.plot(curve.lag, curve.value, linewidth=0.5, alpha=0.45, color=look["color"])
        else:
            drawing.band(axes, curve, look["color"], linestyle=look["linestyle"], linewidth=1.4)
            if not pd.isna(width):
                end = curve.lag[-1], curve.value[-1]
                axes.annotate(
                    f"width {width:g}", end, color=look["color"], size=6, ha="right", va="bottom"
                )


def main(job: Job) -> None:
    """Draw experiments.pdf."""
    curves = read_back(job.input.curves)
    labels = job.params.labels
    conditions = list(curves["condition"].unique())
    time_unit = curves["lag_unit"].iloc[0]
    length_unit = curves["unit"][curves["curve"] == "msd"].iloc[0].removesuffix("²")
    kinds = [kind for kind in ("free", "confined") if kind in set(curves["cells"])]
    figure = style.new_figure(style.PAGE * len(kinds) / 2, 2 * PANEL_HEIGHT + 0.3)
    panels = figure.subplots(2, len(kinds), sharex="row", sharey="row", squeeze=False)
    for index, axes in enumerate(panels.flat):
        kind = kinds[index % len(kinds)]
        is_msd = index < len(kinds)
        shown = curves[(curves["cells"] == kind) & ((curves["curve"] == "msd") == is_msd)]
        overlay(axes, shown, conditions)
        measure = "Mean squared displacement" if is_msd else "Persistence of direction"
        title = f"{measure}, {style.literal(labels[kind])}"
        marks.title(axes, string.ascii_uppercase[index], title)
    for msd, direction in panels.T:
        drawing.as_msd(msd, length_unit, time_unit)
        drawing.as_direction(direction, time_unit)

    handles = [Line2D([], [], **line_of(place)) for place in range(len(conditions))]  # type: ignore[arg-type]
    # A leading space keeps matplotlib from hiding a name that starts with an underscore.
    names = [textwrap.fill(f" {labels['conditions'][name]}", 30) for name in conditions]
    columns = min(len(names), 2 * len(kinds))
    figure.legend(handles, map(style.literal, names), loc="outside lower center", ncols=columns)
    save_figure(job, figure)
