"""Each replicate of each condition, in the manner of a SuperPlot, above the conditions' ratios."""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from panels import PANELS, axis_label, name_label, read

from velalign.pipeline.figures import save_figure
from velalign.pipeline.job import Job
from velalign.plotting import marks, style

BOUND_MARKS = {"upper": r"$\downarrow$", "lower": r"$\uparrow$"}
MEAN_OFFSET, CONDITION_WIDTH = 0.3, 0.95  # in conditions, and in inches


def draw_estimate(axes: Axes, x: float, value: float, row: Any, **look: Any) -> None:
    if row.bound in BOUND_MARKS:
        axes.plot(x, value, color=look["color"], marker=BOUND_MARKS[row.bound], markersize=9)
    else:
        axes.plot([x, x], [row.ci_low, row.ci_high], color=look["color"], linewidth=0.8)
        axes.plot(x, value, **look)


def draw_replicates(
    axes: Axes, rows: pd.DataFrame, ratios: pd.DataFrame, places: dict[str, int], names: list[str]
) -> None:
    shifts = dict(zip(names, np.linspace(-0.25, 0.2, len(names) + 2)[1:-1], strict=True))
    points = {}
    for row in rows.itertuples():
        x = places[row.condition] + shifts.get(row.replicate, 0)
        points[row.condition, row.replicate] = x, row.value
        if row.replicate:
            draw_estimate(axes, x, row.value, row, **style.series(names.index(row.replicate)))
    for row in ratios[ratios["test"] == "paired"].itertuples():
        for index, name in enumerate(names):
            if (row.against, name) in points and (row.condition, name) in points:
                pair = zip(points[row.against, name], points[row.condition, name], strict=True)
                axes.plot(*pair, color=style.series(index)["color"], linewidth=0.6, alpha=0.4)


def draw_means(axes: Axes, means: pd.DataFrame, replicated: set[str]) -> None:
    for place, row in enumerate(means.itertuples()):
        x = place + MEAN_OFFSET * (row.condition in replicated)
        draw_estimate(axes, x, row.value, row, color=style.BLACK, marker="_", markersize=9, mew=1.5)
        if math.isnan(row.value):
            edge = axes.get_xaxis_transform()
            axes.text(place, 0.04, "no\nestimate", color=style.GREY, ha="center", transform=edge)


def verdict(row: Any) -> str:
    if math.isnan(row.ratio):
        return "no ratio"
    sign = {"upper": "≤ ", "lower": "≥ "}.get(row.bound, "")
    if math.isnan(row.p_value):
        test = "these cells only" if row.test == "cells only" else "no test"
    else:
        test = f"p = {row.p_value:.2g}\nn = {row.n_replicates}, {row.test}"
    return f"{sign}{row.ratio:.2f}×\n{test}"


def draw_ratios(axes: Axes, ratios: pd.DataFrame, places: dict[str, int]) -> None:
    axes.axhline(1, color=style.GREY, linewidth=0.6, linestyle=":")
    edge = axes.get_xaxis_transform()
    for row in ratios.itertuples():
        draw_estimate(axes, places[row.condition], row.ratio, row, color=style.BLACK, marker="o")
        axes.text(places[row.condition], 1.06, verdict(row), ha="center", size=6.5, transform=edge)
    axes.set(yscale="log", ylabel="ratio")
    widest = 1.05 * max(1.5, *np.exp(np.abs(np.log(axes.get_ylim()))))
    axes.set_ylim(1 / widest, widest)
    marks.plain_log_ticks(axes.yaxis)


def main(job: Job) -> None:
    means, singles = read(job.input.estimates), read(job.input.replicates)
    ratios = read(job.input.comparisons)
    places = {name: place for place, name in enumerate(means["condition"].unique())}
    names = [name for name in singles["replicate"].unique() if name]
    replicated = set(singles.loc[singles["replicate"] != "", "condition"])
    against = dict(zip(ratios["condition"], ratios["against"], strict=True))
    labels = [
        name_label(name, 15) + (f"\nvs {name_label(against[name], 13)}" if name in against else "")
        for name in places
    ]

    heights = [2.0, 1.0] if against else [2.0]
    width = max(style.PAGE, 2 * (0.7 + CONDITION_WIDTH * len(places)))
    figure = style.new_figure(width, 2 * sum(heights) + 1.2)
    grid = figure.subplots(2 * len(heights), 2, height_ratios=2 * heights)
    columns = grid.reshape(2, len(heights), 2).transpose(0, 2, 1).reshape(len(PANELS), -1)
    for column, quantity, letter in zip(columns, PANELS, "ABCD", strict=True):
        mean, single, ratio = (t[t["quantity"] == quantity] for t in (means, singles, ratios))
        top = column[0]
        draw_replicates(top, single, ratio, places, names)
        draw_means(top, mean, replicated)
        top.set_ylabel(axis_label(quantity, mean["unit"].iloc[0]))
        # Two replicates give a mean's interval so long that it would flatten all the points.
        top.set_ylim(0, np.fmin(1.05 * top.get_ylim()[1], 2.5 * single["value"].max()))
        marks.title(top, letter)
        if against:
            draw_ratios(column[1], ratio, places)
        for axes in column:
            axes.set(xlim=(-0.5, len(places) - 0.5))
            axes.set_xticks(range(len(places)), labels if axes is column[-1] else [])

    handles = [Line2D([], [], linestyle="none", **style.series(i)) for i in range(len(names))]
    handles.append(Line2D([], [], linestyle="none", color=style.BLACK, marker="_", ms=9, mew=1.5))
    # A leading space keeps matplotlib from hiding a name that starts with an underscore.
    texts = [
        *(f" {name_label(name, 24)}" for name in names),
        "geometric mean" if names else "value",
    ]
    figure.legend(handles, texts, loc="outside upper center", ncols=min(len(texts), 6))
    save_figure(job, figure)
