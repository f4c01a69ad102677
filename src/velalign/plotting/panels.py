"""Figures of a grid of any shape, which stay readable from one value on an axis to dozens."""

import math
import textwrap
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.axis import Axis, XAxis
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, LogNorm, Normalize
from matplotlib.figure import Figure

from velalign.plotting import marks, style
from velalign.plotting.facets import (
    Facet,
    common,
    constants,
    describe,
    facets,
    is_number,
    label,
    matching,
    phrase,
    short,
)

MOST_PANELS, ROOMY_PANELS = 24, 12
MOST_TICKS, TICK_LETTERS = 7, 30
LABELLED_ROWS, LABELLED_COLUMNS = 12, 7  # a larger map has no room for numbers
PANEL_WIDTH, PANEL_HEIGHT = 4.0, 2.8

Look = dict[str, Any]
Panel = tuple[Facet, Callable[[Axes], None]]


class Quantity(NamedTuple):
    """A column, with `ci_low`, `ci_high` and `status` beside it, and its theory between points."""

    column: str
    label: str
    theory: pd.DataFrame
    is_fraction: bool = False  # drawn evenly over `span`, where others are on a log scale
    span: tuple[float, float] = (0.0, 1.0)
    is_linear: bool = False  # it may be 0 or negative
    limits_only: tuple[str, ...] = ()  # settings between whose values there is no theory


def _ranked_ticks(axis: Axis, values: Sequence[Any]) -> None:
    places = range(0, len(values), math.ceil(len(values) / MOST_TICKS))
    for digits in range(2 if len(places) > 5 else 3, 13):
        texts = [short(values[place], digits) for place in places]
        if len(set(texts)) == len(texts):
            break
    if sum(map(len, texts)) > TICK_LETTERS and isinstance(axis, XAxis):
        places, texts = places[::2], texts[::2]
    axis.set_ticks(list(places), texts)


def _colour_bar(axes: Axes, colours: ScalarMappable, text: str) -> Axis:
    """Right beside its panel, however wide the legends above and below it are."""
    beside = axes.inset_axes((1.04, 0, 0.05, 1))
    return axes.figure.colorbar(colours, cax=beside, label=text).ax.yaxis


def series(axes: Axes, rows: pd.DataFrame, by: str | None) -> list[tuple[pd.DataFrame, Look]]:
    """The rows for each value of `by` and their look, which a legend or a colour bar shows."""
    if by is None:
        return [(rows, style.series(0))]
    values, groups = zip(*rows.groupby(by), strict=True)
    if len(values) <= len(style.COLOURS):
        looks = [style.series(index) for index in range(len(values))]
        for value, look in zip(values, looks, strict=True):
            axes.plot([], [], linestyle="none", label=phrase(by, value), **look)
        axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), handletextpad=0.1)
    else:
        colours = colormaps["cividis"](np.linspace(0, 0.95, len(values)))
        scale = ScalarMappable(Normalize(-0.5, len(values) - 0.5), ListedColormap(colours))
        _ranked_ticks(_colour_bar(axes, scale, label(by)), values)
        looks = [{"color": colour, "marker": "o", "markersize": 1.8} for colour in colours]
    return list(zip(groups, looks, strict=True))


def _scale_to(axes: Axes, values: pd.Series) -> None:
    """Logarithmic where that spaces the values more evenly. Zero gets a place of its own."""
    values = np.unique(values)
    above = values[values > 0]
    is_even = len(above) > 0 and len(values) > 2 and np.ptp(np.diff(values)) < above[0] / 2
    if len(values) == 1:
        axes.set_xticks(values, [short(values[0], 4)])
    elif values[0] < 0 or is_even or above[-1] < (4 if values[0] else 30) * above[0]:
        axes.locator_params(axis="x", nbins=5, integer=values.dtype.kind == "i")
    elif values[0] > 0:
        axes.set_xscale("log")
        marks.plain_log_ticks(axes.xaxis)
    else:
        axes.set_xscale("symlog", linthresh=10 ** math.floor(math.log10(above[0])), linscale=0.6)
        axes.set_xlim(left=-above[0] / 5)


def curves(axes: Axes, rows: pd.DataFrame, x: str, by: str | None, quantity: Quantity) -> None:
    """The quantity over the setting `x`, with a curve for each value of the setting `by`."""
    settings = [name for name in quantity.theory if name not in (x, quantity.column)]
    for group, look in series(axes, rows.sort_values(x), by):
        exact = matching(quantity.theory, constants(group, settings)).dropna(subset=quantity.column)
        has_curve = exact[x].nunique() > 1 and x not in quantity.limits_only
        if group["theory"].notna().any() and has_curve:
            curve = marks.smoothed(exact[x], exact[quantity.column])
            marks.reference(axes, *curve, color=look["color"], linewidth=0.8)
        else:
            dashes = {"marker": "_", "markersize": 14, "linestyle": "none"}
            marks.reference(axes, group[x], group["theory"], color=look["color"], **dashes)
            look = {**look, "linestyle": ":", "linewidth": 0.7}
        marks.turnaround_points(axes, group, x, quantity.column, **look)
    axes.set(xlabel=label(x), ylabel=quantity.label, ymargin=0.12)
    if quantity.is_fraction:
        axes.set_ylim(quantity.span[0], quantity.span[1] + 0.03 * np.ptp(quantity.span))
    elif quantity.is_linear:
        axes.axhline(0, color=style.GREY, linewidth=0.5, zorder=0)
    elif (rows["ci_low"] > 0).any():
        axes.set_yscale("log")
        marks.plain_log_ticks(axes.yaxis)
    _scale_to(axes, rows[x])


def _colour_scale(values: pd.Series, quantity: Quantity) -> Normalize:
    if quantity.is_fraction:
        return Normalize(*quantity.span)
    known = values[values > 0]
    if known.empty:
        return LogNorm(1, 10)
    return LogNorm(known.min() / 1.01, known.max() * 1.01)


def _tile_number(value: float, is_bound: bool, quantity: Quantity) -> str:
    if quantity.is_fraction and math.isfinite(value):
        return f"{value:.2f}"
    if value > 0:
        return short(value, 2 if is_bound or value >= 1e4 else 3)
    return ""


def colour_map(axes: Axes, rows: pd.DataFrame, x: str, y: str, quantity: Quantity) -> None:
    """Each point is one tile, however the values are spaced. A bound is coloured as its limit.

    A column `note` gives text to go under the number.
    """
    rows = rows.assign(
        shown=rows[quantity.column].fillna(rows["ci_low"]), note=rows.get("note", "")
    )
    values, status, notes = (
        rows.pivot(index=y, columns=x, values=name) for name in ("shown", "status", "note")
    )
    scale = _colour_scale(rows["shown"], quantity)
    image = axes.imshow(values, norm=scale, origin="lower", aspect="auto")
    lines, columns = values.shape
    has_room = lines <= LABELLED_ROWS and columns <= LABELLED_COLUMNS
    size = min(7, 34 / columns) if has_room else min(7, 120 / max(lines, columns))
    for (line, column), value in np.ndenumerate(values.to_numpy()):
        is_bound = status.iloc[line, column] == "lower bound"
        text = ">" if is_bound else ""
        if has_room:
            text += _tile_number(value, is_bound, quantity)
            text = "\n".join(filter(None, [text, notes.fillna("").iloc[line, column]]))
        is_dark = (value > 0 or quantity.is_fraction) and scale(value) < 0.55
        colour = "white" if is_dark else "black"
        if text:
            axes.text(column, line, text, ha="center", va="center", color=colour, fontsize=size)
    _ranked_ticks(axes.xaxis, list(values.columns))
    _ranked_ticks(axes.yaxis, list(values.index))
    axes.set(xlabel=label(x), ylabel=label(y))
    bar = _colour_bar(axes, image, quantity.label)
    if not quantity.is_fraction:
        marks.plain_log_ticks(bar)


def _views(facet: Facet, quantity: Quantity) -> list[Panel]:
    x, by = [*facet.axes, None][:2]
    shared: dict[str, Any] = {"rows": facet.rows, "quantity": quantity}
    assert x
    views = [partial(curves, x=x, by=by, **shared)]
    if by and is_number(facet.rows[by]):
        views += [partial(curves, x=by, by=x, **shared)]
        if not quantity.is_linear:
            views.append(partial(colour_map, x=x, y=by, **shared))
    return [(facet, view) for view in views]


def lay_out(panels: Sequence[Panel], held: dict[str, Any], key: str) -> Figure:
    """Under the panels stand what all of them hold fixed, and the `key` to their marks."""
    shown = panels[:MOST_PANELS]
    columns = max(1, min(len(shown), 2 if len(shown) <= 4 else 3))
    lines = max(1, math.ceil(len(shown) / columns))
    figure = style.new_figure(max(PANEL_WIDTH * columns, 5.0), PANEL_HEIGHT * lines + 0.4)
    for index, (facet, draw) in enumerate(shown):
        axes = figure.add_subplot(lines, columns, index + 1)
        draw(axes)
        marks.title(axes, chr(ord("A") + index), describe(facet.held, 3))
    notes = [f"Held fixed: {describe(held, 4 * columns)}."] if held else []
    notes += textwrap.wrap(key, 68 * columns) if shown else ["There is no point to show."]
    if len(panels) > len(shown):
        notes.append(f"These are the first {len(shown)} of {len(panels)} panels; see the table.")
    figure.supxlabel("\n".join(notes), x=0.01, ha="left", fontsize=8)
    return figure


def quantity_figure(
    points: pd.DataFrame,
    settings: Sequence[str],
    quantity: Quantity,
    method: str,
    chosen: Sequence[str | None] = (),
) -> Figure:
    """Curves over each of two settings and a map, for each combination of the other settings.

    `chosen` names the settings that the user wants along x and y.
    """
    views = [_views(facet, quantity) for facet in facets(points, settings, 2, chosen)]
    each = 3 if sum(map(len, views)) <= ROOMY_PANELS else 1
    key = [method, "Bars: 95% intervals."]
    if points["theory"].notna().any():
        key.append("Solid lines: exact theory, Δt→0.")
    if (points["status"] == "lower bound").any():
        key.append("↑ and >: lower bounds.")
    panels = [panel for view in views for panel in view[:each]]
    return lay_out(panels, common(points, settings), " ".join(key))
