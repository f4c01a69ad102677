"""Each replicate of each condition, in the manner of a SuperPlot, under the conditions' ratios."""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from velalign.pipeline.figures import save_figure
from velalign.pipeline.job import Job
from velalign.plotting import style
from velalign.tracks.comparison import panels
from velalign.tracks.comparison.conditions import SHARED
from velalign.tracks.page import drawing

MEAN_OFFSET = 0.3  # in conditions
RATIO_ROOM = 26  # in points, between a panel and its title


def draw_replicates(axes: Axes, rows: pd.DataFrame, ratios: pd.DataFrame, names: list[str]) -> None:
    """Each replicate with its cells' interval, joined to its partner where the test is paired."""
    places = {name: place for place, name in enumerate(rows["condition"].unique())}
    shifts = dict(zip(names, np.linspace(-0.4, 0.25, len(names) + 2)[1:-1], strict=True))
    points = {}
    for row in rows[rows["replicate"] != ""].itertuples():
        x, found = places[row.condition] + shifts[row.replicate], panels.estimate_in(row)
        look = style.series(names.index(row.replicate))
        drawing.interval(axes, x, found, look["color"], marker=look["marker"], markersize=3)
        if found.is_closed:
            points[row.condition, row.replicate] = x, row.value
    for row in ratios[ratios["test"] == "paired"].itertuples():
        for index, name in enumerate(names):
            if (row.against, name) in points and (row.condition, name) in points:
                pair = zip(points[row.against, name], points[row.condition, name], strict=True)
                axes.plot(*pair, color=style.series(index)["color"], linewidth=0.5, alpha=0.3)


def verdict(row: Any) -> str:
    """A ratio in three short lines. It always has its interval, or the reason for none."""
    if math.isnan(row.ratio):
        return "no ratio"
    if SHARED in row.note:
        return "no test:\nreplicates\nshare tracks"
    test = {"cells only": "these cells only"}.get(row.test, "no test")
    if not math.isnan(row.p_value):
        test = f"p = {row.p_value:.2g}, n = {row.n_replicates}"
    if row.bound in ("upper", "lower"):
        sign = {"upper": "at most", "lower": "at least"}[row.bound]
        return f"{sign}\n{row.ratio:.3g}×\n{test}"
    if math.isnan(row.ci_low):
        return f"{row.ratio:.3g}×\n{test}"
    return f"{row.ratio:.3g}×\n({row.ci_low:.3g} to {row.ci_high:.3g})\n{test}"


def draw_ratios(axes: Axes, ratios: pd.DataFrame, conditions: list[str]) -> None:
    """Above each condition, its ratio to the one that it is against."""
    edge = axes.get_xaxis_transform()
    for row in ratios.itertuples():
        place = conditions.index(row.condition)
        axes.text(place, 1.08, verdict(row), ha="center", size=5.5, transform=edge, in_layout=False)


def legend_keys(names: list[str]) -> dict[str, dict[str, Any]]:
    """The look of each mark, by its meaning."""
    # A leading space keeps matplotlib from hiding a name that starts with an underscore.
    keys = {
        f" {panels.name_label(name, 24)}" + " " * index: style.series(index)
        for index, name in enumerate(names)
    }
    mean = "geometric mean" if names else "value"
    keys[f"{mean}, with 95% interval"] = {"color": style.BLACK, "marker": "D"}
    keys["runs off the axis"] = {"color": style.BLACK, "marker": 10}
    keys["unbounded"] = {"color": style.BLACK, "linestyle": ":"}
    return keys


def main(job: Job) -> None:
    """Draw comparisons.pdf."""
    means, singles = panels.read(job.input.estimates), panels.read(job.input.replicates)
    ratios = panels.read(job.input.comparisons)
    time_unit = means["unit"][means["quantity"] == "persistence_time"].iloc[0]
    conditions, quantities = list(means["condition"].unique()), panels.worth_drawing(means)
    names = [name for name in singles["replicate"].unique() if name]
    replicated = set(singles["condition"][singles["replicate"] != ""])
    against = dict(zip(ratios["condition"], ratios["against"], strict=True))
    labels = [panels.name_label(name, 11) for name in conditions]
    for name, reference in against.items():
        labels[conditions.index(name)] += f"\nvs {panels.name_label(reference, 9)}"

    rows, columns, width = panels.grid_shape(len(quantities), len(conditions))
    figure = style.new_figure(width, 0.4 + rows * (panels.PANEL_HEIGHT + 0.25 * bool(against)))
    for index, axes in enumerate(panels.panel_grid(figure, len(quantities), rows, columns)):
        quantity = quantities[index]
        mean, single, ratio = (it[it["quantity"] == quantity] for it in (means, singles, ratios))
        panels.frame_panel(axes, mean, pd.concat([mean, single], ignore_index=True), time_unit)
        axes.set_xticks(range(len(labels)), labels)
        draw_replicates(axes, single, ratio, names)
        for place, row in enumerate(mean.itertuples()):
            panels.draw_mean(axes, place + MEAN_OFFSET * (row.condition in replicated), row)
        draw_ratios(axes, ratio, conditions)
        panels.title_panel(axes, index, quantity, pad=6 + RATIO_ROOM * bool(against))

    keys = legend_keys(names)
    bare: dict[str, Any] = {"linestyle": "none"}
    handles = [Line2D([], [], **bare | look) for look in keys.values()]
    figure.legend(
        handles, keys, loc="outside upper center", ncols=min(len(keys), 6), columnspacing=1
    )
    save_figure(job, figure)
