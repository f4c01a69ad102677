"""Figures of a grid of any shape, which stay readable from one value on an axis to dozens."""

import math
import textwrap
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.axis import Axis, XAxis
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from velalign.observables import observable
from velalign.observables.observable import Number, Remark
from velalign.plotting import marks, style
from velalign.plotting.facets import (
    Facet,
    constants,
    describe,
    label,
    matching,
    phrase,
    short,
)

MOST_PANELS = 24
BOUND_ROOM = 3.0  # the factor by which an axis reaches past a bound
TOO_WIDE = 0.5  # an interval that spans this much of 0 to 1 says nothing of where order begins
MOST_TICKS = 7
TICK_LETTERS = 30
LABELLED_ROWS = 12  # a larger map has no room for numbers
LABELLED_COLUMNS = 7
PANEL_WIDTH = 4.0
PANEL_HEIGHT = 2.8

Look = dict[str, Any]
Panel = tuple[Facet, Callable[[Axes], None]]


class Quantity(NamedTuple):
    """A column to draw, whose rows have `ci_low`, `ci_high`, `status` and `theory` beside it."""

    axis: observable.Axis
    everywhere: pd.Series  # its values in all panels, which share a scale of colours
    theory: pd.DataFrame | None = None  # at the points and between them
    number: Number | None = None  # for what it asks to have marked


def _ranked_ticks(axis: Axis, values: Sequence[Any]) -> None:
    places = range(0, len(values), math.ceil(len(values) / MOST_TICKS))
    for digits in range(2 if len(places) > 5 else 3, 13):
        texts = [short(values[place], digits) for place in places]
        if len(set(texts)) == len(texts):
            break
    if sum(map(len, texts)) > TICK_LETTERS and isinstance(axis, XAxis):
        places = places[::2]
        texts = texts[::2]
    axis.set_ticks(list(places), texts)


def colour_bar(axes: Axes, colours: ScalarMappable, text: str) -> Axis:
    """Right beside its panel, however wide the legends above and below it are."""
    beside = axes.inset_axes((1.04, 0, 0.05, 1))
    return axes.figure.colorbar(colours, cax=beside, label=text).ax.yaxis


def series(axes: Axes, rows: pd.DataFrame, by: str | None) -> list[tuple[pd.DataFrame, Look]]:
    """The rows for each value of `by` and their look, which a legend or a colour bar shows."""
    if by is None or rows.empty:
        return [(rows, style.series(0))]
    values, groups = zip(*rows.groupby(by), strict=True)
    if len(values) <= len(style.COLOURS):
        looks = [style.series(index) for index in range(len(values))]
        handles = [Line2D([], [], linestyle="none", **look) for look in looks]
        place: Look = {"loc": "center left", "bbox_to_anchor": (1, 0.5), "handletextpad": 0.1}
        legend = axes.legend(handles, ["…"] * len(handles), **place)
        # Set afterwards, since a label that starts with _ would be left out.
        for text, value in zip(legend.get_texts(), values, strict=True):
            text.set_text(phrase(by, value))
    else:
        colours = colormaps["cividis"](np.linspace(0, 0.95, len(values)))
        scale = ScalarMappable(Normalize(-0.5, len(values) - 0.5), ListedColormap(colours))
        _ranked_ticks(colour_bar(axes, scale, label(by)), values)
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


def scale_y(axes: Axes, scale: str, values: pd.Series) -> None:
    """Give the y axis the `scale` of an observable's `Axis`, for these values."""
    positive = values[values > 0]
    if scale == "fraction":
        axes.set_ylim(-0.02, 1.03)
    elif scale == "log" and len(positive):
        axes.set_yscale("log")
        low, high = axes.get_ylim()
        # An interval that reaches down to 0 must not stretch the scale.
        low = max(low, positive.min() / 3)
        axes.set_ylim(low, min(high, 30 * positive.max()))
        marks.plain_log_ticks(axes.yaxis)
    elif axes.get_ylim()[0] < 0 < axes.get_ylim()[1]:
        axes.axhline(0, color=style.GREY, linewidth=0.5, zorder=0)


def remarked(rows: pd.DataFrame, remark: Remark | None) -> pd.Series:
    """Whether the `remark` holds for each row."""
    return pd.Series(False, rows.index) if remark is None else remark.of(rows)


def baseline(rows: pd.DataFrame, x: str, remark: Remark | None) -> pd.DataFrame:
    """The `remark` as the column "baseline" over `x`, if that makes a curve, and else no rows."""
    curve = pd.DataFrame({x: rows[x], "baseline": remark.of(rows) if remark else math.nan})
    curve = curve.dropna().drop_duplicates()
    return curve if curve[x].is_unique and len(curve) > 1 else curve[:0]


def _theory_line(axes: Axes, rows: pd.DataFrame, x: str, quantity: Quantity, colour: Any) -> bool:
    """A curve, or else a dash at each point. Whether it is a curve."""
    column = quantity.axis.column
    exact = quantity.theory
    has_only_limits = quantity.number and x in quantity.number.limits_only
    if exact is not None and x in exact and rows["theory"].notna().any() and not has_only_limits:
        held = constants(rows, exact.columns.drop([x, column]))
        exact = matching(exact, held).dropna(subset=column)
        if exact[x].nunique() > 1:
            marks.reference(axes, *marks.smoothed(exact[x], exact[column]), color=colour, lw=0.8)
            return True
    dashes = {"marker": "_", "markersize": 14, "linestyle": "none"}
    marks.reference(axes, rows[x], rows["theory"], color=colour, **dashes)
    return False


def curves(axes: Axes, rows: pd.DataFrame, x: str, by: str | None, quantity: Quantity) -> None:
    """The quantity over the setting `x`, with a curve for each value of the setting `by`."""
    column, text, scale = quantity.axis
    for group, look in series(axes, rows.sort_values(x), by):
        if not _theory_line(axes, group, x, quantity, look["color"]):
            look = {**look, "linestyle": ":", "linewidth": 0.7}
        marks.turnaround_points(axes, group, x, column, **look)
    if number := quantity.number:
        marks.ringed(axes, rows[remarked(rows, number.ringed)], x, column)
        if len(dashed := baseline(rows, x, number.baseline)):
            curve = marks.smoothed(dashed[x], dashed["baseline"])
            marks.reference(axes, *curve, color=style.GREY, linestyle="--")
    axes.set(xlabel=label(x), ylabel=text, ymargin=0.12)
    scale_y(axes, scale, rows[column].fillna(rows["ci_low"]))
    bounds = rows["ci_low"][(rows["status"] == "lower bound") & (rows["ci_low"] > 0)]
    if len(bounds) and scale == "log":  # the truth may be far above, and their scatter says nothing
        low, high = axes.get_ylim()
        room = BOUND_ROOM if rows[column].notna().any() else BOUND_ROOM**2
        axes.set_ylim(min(low, bounds.min() / BOUND_ROOM), max(high, bounds.max() * room))
        marks.plain_log_ticks(axes.yaxis)
    _scale_to(axes, rows[x])


def _colour_scale(quantity: Quantity) -> Normalize:
    if quantity.axis.scale == "fraction":
        return Normalize(0, 1)
    known = quantity.everywhere[quantity.everywhere > 0]
    if known.empty:
        return LogNorm(1, 10)
    middle = math.sqrt(known.min() * known.max())
    return LogNorm(min(known.min() / 1.01, middle / 1.5), max(known.max() * 1.01, middle * 1.5))


def _tile_text(row: pd.Series, quantity: Quantity, has_room: bool) -> str:
    value = row["shown"]
    is_bound = row["status"] == "lower bound"
    if math.isnan(value):
        return "none" if has_room and row["status"] in ("no order", "turns steadily") else ""
    text = f"{value:.2f}"
    if quantity.axis.scale != "fraction":
        text = short(value, 2 if is_bound or value >= 1e4 else 3)
    if not has_room:
        text = ""
    if is_bound:
        return f">{text}"
    if math.isnan(row["ci_low"]):
        return f"({text or ' '})"
    return f"{text}*" if row["is_remarked"] else text


def _threshold_line(axes: Axes, rows: pd.DataFrame, x: str, y: str, threshold: float) -> None:
    """Between tiles that lie to either side of it. A value that says nothing places no line."""
    is_known = rows["ci_high"] - rows["ci_low"] < TOO_WIDE
    rows = rows.assign(side=np.sign(rows["shown"] - threshold).where(is_known))
    sides = rows.pivot(index=y, columns=x, values="side").to_numpy()
    for line, column in np.argwhere(np.abs(np.diff(sides, axis=0)) > 0):
        axes.plot([column - 0.5, column + 0.5], [line + 0.5] * 2, color=style.RED, linewidth=2)
    for line, column in np.argwhere(np.abs(np.diff(sides, axis=1)) > 0):
        axes.plot([column + 0.5] * 2, [line - 0.5, line + 0.5], color=style.RED, linewidth=2)


def colour_map(axes: Axes, rows: pd.DataFrame, x: str, y: str, quantity: Quantity) -> None:
    """Each point is one tile, however the values are spaced.

    A bound is coloured as its limit. A value without an interval is no result, and has no colour.
    """
    number = quantity.number
    scale = _colour_scale(quantity)
    rows = rows.assign(
        shown=rows[quantity.axis.column].fillna(rows["ci_low"]),
        is_remarked=remarked(rows, number.ringed if number else None),
    )
    rows["coloured"] = rows["shown"].where(rows["ci_low"].notna())
    values = rows.pivot(index=y, columns=x, values="coloured")
    image = axes.imshow(values, norm=scale, origin="lower", aspect="auto")
    lines, columns = values.shape
    has_room = lines <= LABELLED_ROWS and columns <= LABELLED_COLUMNS
    size = min(7, 34 / columns) if has_room else min(7, 120 / max(lines, columns))
    for _, row in rows.iterrows():
        if text := _tile_text(row, quantity, has_room):
            place = values.columns.get_loc(row[x]), values.index.get_loc(row[y])
            is_coloured = row["coloured"] > 0 or (row["coloured"] == scale.vmin == 0)
            colour = "white" if is_coloured and scale(row["coloured"]) < 0.55 else "black"
            axes.text(*place, text, ha="center", va="center", color=colour, fontsize=size)
    if number and number.threshold:
        _threshold_line(axes, rows, x, y, number.threshold)
    _ranked_ticks(axes.xaxis, list(values.columns))
    _ranked_ticks(axes.yaxis, list(values.index))
    axes.set(xlabel=label(x), ylabel=label(y))
    bar = colour_bar(axes, image, quantity.axis.label)
    if quantity.axis.scale == "log":
        marks.plain_log_ticks(bar)


def lay_out(panels: Sequence[Panel], held: dict[str, Any], key: str) -> Figure:
    """Under the panels stand what all of them hold fixed, and the `key` to their marks."""
    shown = panels[:MOST_PANELS]
    columns = max(1, min(len(shown), 2 if len(shown) <= 4 else 3))
    lines = max(1, math.ceil(len(shown) / columns))
    figure = style.new_figure(max(PANEL_WIDTH * columns, 5.0), PANEL_HEIGHT * lines + 0.4)
    for index, (facet, draw) in enumerate(shown):
        axes = figure.add_subplot(lines, columns, index + 1)
        draw(axes)
        letter = chr(ord("A") + index) if len(shown) > 1 else ""
        marks.title(axes, letter, describe(facet.held, 3))
    notes = [f"Held fixed: {describe(held, 4 * columns)}."] if held else []
    notes += textwrap.wrap(key, 68 * columns) if shown else ["There is no point to show."]
    if len(panels) > len(shown):
        notes.append(f"These are the first {len(shown)} of {len(panels)} panels; see the table.")
    figure.supxlabel("\n".join(notes), x=0.01, ha="left", fontsize=8)
    return figure
