"""The figures of a study: its numbers over its settings, or a curve or a map for each point."""

import re
from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.text import Text

from velalign.observables.observable import Axis, Breakdown, Curve, Map, Number, Tabulated
from velalign.plotting import marks, panels, style
from velalign.plotting.facets import Facet, common, constants, facets, is_number, short
from velalign.plotting.panels import Panel, Quantity

ROOMY_PANELS = 6  # with more, each number gets only one view
MAP_DECADES = 3
MOST_MARKERS = 80  # a curve with more points is drawn as a line in a band
BARS = "Bars: 95% intervals."


def _in_true_units(figure: Figure, points: pd.DataFrame) -> Figure:
    """Times are in P only where the angular noise is 1, and speeds in v0 only where v0 is."""
    symbols = {"angular_noise": "P", "speed": "v_0"}
    untrue = [it for name, it in symbols.items() if name in points and points[name].ne(1).any()]
    if "kinds" in points and points["kinds"].astype(str).str.contains(r"\bspeed ").any():
        untrue.append(symbols["speed"])
    for text in figure.findobj(Text):
        for symbol in untrue:
            text.set_text(re.sub(rf" \(\$[^$]*{symbol}[^$]*\$\)", "", text.get_text()))
    return figure


def _method(points: pd.DataFrame) -> str:
    steps = points["dt"]
    if "method" in points:
        steps = steps[points["method"] == "fixed step"]
    if steps.empty:
        return "Measured to an error."
    return f"Simulated at Δt {'=' if steps.nunique() == 1 else '≤'} {short(steps.max())}."


def _views(facet: Facet, quantity: Quantity) -> list[Panel]:
    """The ways to draw one number in one facet, from the most telling."""
    x = facet.axes[0]
    by = next(iter(facet.axes[1:]), None)
    shared = {"rows": marks.of_number(facet.rows, quantity.axis.column), "quantity": quantity}
    views = [partial(panels.curves, x=x, by=by, **shared)]
    if by and is_number(facet.rows[by]):
        if quantity.axis.scale != "linear":
            has_theory = shared["rows"]["theory"].notna().any()
            views.insert(int(has_theory), partial(panels.colour_map, x=x, y=by, **shared))
        if facet.rows[by].nunique() > 2 and facet.rows[x].nunique() <= len(style.COLOURS):
            views.append(partial(panels.curves, x=by, by=x, **shared))
    return [(facet, view) for view in views]


def _key(points: pd.DataFrame, drawn: Sequence[Panel]) -> str:
    """What the marks that were used mean."""
    sentences = [_method(points)]
    for _, draw in drawn:
        assert isinstance(draw, partial)
        rows = draw.keywords["rows"]
        number = draw.keywords["quantity"].number
        is_map = draw.func is panels.colour_map
        is_doubtful = rows[number.name].notna() & rows["ci_low"].isna()
        if number.name.startswith("turnaround") and sentences[0].startswith("Simulated"):
            sentences.append("Turnaround times are corrected to Δt → 0.")
        if not is_map:
            sentences.append(BARS)
        if not is_map and rows["theory"].notna().any():
            sentences.append("Solid lines: theory.")
        if (rows["status"] == "lower bound").any():
            sentences.append(">: a lower bound." if is_map else "↑: a lower bound.")
        if is_doubtful.any():
            why = " or ".join(rows["status"][is_doubtful].unique())
            sentences.append(f"{'In brackets' if is_map else 'Crosses'}: {why}, so no result.")
        if is_map and number.threshold and (rows[number.name] > number.threshold).nunique() > 1:
            sentences.append(f"Red line: order {number.threshold}.")
        if panels.remarked(rows, number.ringed).any():
            sentences.append(f"{'*' if is_map else 'Ringed'}: {number.ringed.meaning}.")
        if not is_map and len(panels.baseline(rows, draw.keywords["x"], number.baseline)):
            sentences.append(f"Dashed: {number.baseline.meaning}.")
    return " ".join(dict.fromkeys(sentences))


def number_figure(
    points: pd.DataFrame,
    numbers: Sequence[Number],
    settings: Sequence[str],
    chosen: Sequence[str | None] = (),
    theory: pd.DataFrame | None = None,
) -> Figure:
    """Curves and maps of each number, for each combination of the settings that are on no axis.

    Args:
        points: The study's table.
        settings: Its columns that tell the points apart, or that the caption should state.
        chosen: The settings that the user wants along x and y.
        theory: The theory of any of the numbers, at the points and between them.
    """
    views = []
    for facet in facets(points, settings, 2, chosen):
        for number in numbers:
            if facet.rows[[number.name, f"{number.name}_ci_low"]].notna().any(axis=None):
                everywhere = points[number.name].fillna(points[f"{number.name}_ci_low"])
                exact = None
                if theory is not None and number.name in theory:
                    exact = theory[[*theory.columns.intersection(settings), number.name]]
                views.append(_views(facet, Quantity(number.axis, everywhere, exact, number)))
    for each in (3, 2, 1):
        drawn = [panel for view in views for panel in view[:each]]
        if len(drawn) <= ROOMY_PANELS:
            break
    figure = panels.lay_out(drawn, common(points, settings), _key(points, drawn))
    return _in_true_units(figure, points)


def _curves(axes: Axes, facet: Facet, x: Axis, y: Axis) -> None:
    rows = marks.of_number(facet.rows, y.column)
    by = facet.axes[0]
    if x.scale == "log":
        rows = rows[rows[x.column] > 0]
    for curve, look in panels.series(axes, rows.sort_values(x.column), by):
        places = curve[x.column]
        colour = look["color"]
        marks.reference(axes, places, curve["theory"], color=colour, linewidth=0.8)
        if curve["ci_low"].isna().all():
            axes.plot(places, curve[y.column], ":", color=colour)
        elif len(curve) > MOST_MARKERS:
            axes.plot(places, curve[y.column], color=colour, linewidth=0.8)
            band = curve["ci_low"], curve["ci_high"]
            axes.fill_between(places, *band, color=colour, alpha=0.25, linewidth=0)
        else:
            joined = {"linestyle": "-", "linewidth": 0.4} if curve["theory"].isna().all() else {}
            look = {"markersize": 2.2, "elinewidth": 0.6, "capsize": 0, **look, **joined}
            marks.intervals(axes, places, curve, y.column, **look)
    axes.set(xlabel=x.label, ylabel=y.label)
    if x.scale == "log":
        axes.set_xscale("log")
        marks.plain_log_ticks(axes.xaxis)
    elif x.scale == "angle":
        axes.set_xticks(np.pi * np.linspace(-1, 1, 5), style.ANGLE_TICKS)
    panels.scale_y(axes, y.scale, rows[y.column])


def _curve_panels(
    points: pd.DataFrame, curve: Curve, settings: list[str], chosen: Sequence[str | None]
) -> tuple[list[Panel], str]:
    y = curve.y
    if curve.along_channel and points["confinement"].isin(["harmonic", "wall"]).all():
        y = curve.along_channel
    if curve.by:
        settings = [*settings, curve.by]
        chosen = [curve.by]
    varied = [name for name in settings if points[name].nunique() > 1]
    if not any(chosen) and not any(is_number(points[name]) for name in varied):
        chosen = varied[:1]  # a word tells curves apart as well as a number does
    key = [BARS.replace("Bars", "Bars and bands")]
    if "theory" in points and points["theory"].notna().any():
        key.append("Solid lines: exact theory, Δt → 0.")
    if points.groupby("point")["ci_low"].count().eq(0).any():
        key.append("Dotted: not settled, or from one start, so without an interval.")
    parts = facets(points, settings, 1, chosen)
    return [(it, partial(_curves, facet=it, x=curve.x, y=y)) for it in parts], " ".join(key)


def _map(axes: Axes, rows: pd.DataFrame, points: pd.DataFrame, value: Axis) -> None:
    """On the axes and the colour scale that all the `points` share."""
    visited = points[value.column][points[value.column] > 0]
    scale = LogNorm(max(visited.min(), visited.max() / 10**MAP_DECADES), visited.max())
    grid = rows.pivot(index="y", columns="x", values=value.column)
    image = axes.pcolormesh(grid.columns, grid.index, grid, norm=scale, rasterized=True)
    for name, set_limits in (("x", axes.set_xlim), ("y", axes.set_ylim)):
        margin = 0.02 * np.ptp(points[name])
        set_limits(points[name].min() - margin, points[name].max() + margin)
    axes.set(xlabel="$x$ ($v_0 P$)", ylabel="$y$ ($v_0 P$)")
    if 0.2 < np.ptp(points["y"]) / np.ptp(points["x"]) < 5:
        axes.set_aspect("equal")
    marks.plain_log_ticks(panels.colour_bar(axes, image, value.label))


def _map_panels(points: pd.DataFrame, value: Axis, settings: list[str]) -> tuple[list[Panel], str]:
    varied = [name for name in settings if points[name].nunique(dropna=False) > 1]
    drawn: list[Panel] = []
    for _, rows in points.groupby("point"):
        draw = partial(_map, rows=rows, points=points, value=value)
        drawn.append((Facet(rows, [], constants(rows, varied)), draw))
    return drawn, "White: never visited."


def _breakdown_panels(
    points: pd.DataFrame, breakdown: Breakdown, settings: list[str], chosen: Sequence[str | None]
) -> tuple[list[Panel], str]:
    drawn: list[Panel] = []
    for axis, by in breakdown.numbers:
        rows = marks.of_number(points.drop_duplicates(["point", *by]), axis.column)
        rows["region"] = rows[[*by]].map(style.as_typed).agg(" → ".join, axis=1)
        quantity = Quantity(axis, rows[axis.column])
        for facet in facets(rows, settings, 1, chosen):
            draw = partial(panels.curves, rows=facet.rows, x=facet.axes[0], by="region")
            drawn.append((facet, partial(draw, quantity=quantity)))
    return drawn, BARS


def _share_heights(compared: list[Axes]) -> None:
    limits = [limit for axes in compared for limit in axes.get_ylim()]
    for axes in compared:
        axes.set_ylim(min(limits), max(limits))


def own_figure(
    points: pd.DataFrame,
    observable: Tabulated,
    settings: list[str],
    chosen: Sequence[str | None] = (),
) -> Figure:
    """A curve, a map or a breakdown, from its own table. The rest is as in `number_figure`."""
    if isinstance(observable, Curve):
        drawn, key = _curve_panels(points, observable, settings, chosen)
    elif isinstance(observable, Map):
        drawn, key = _map_panels(points, observable.value, settings)
    else:
        assert isinstance(observable, Breakdown)
        drawn, key = _breakdown_panels(points, observable, settings, chosen)
    figure = panels.lay_out(drawn, common(points, settings), f"{_method(points)} {key}")
    if isinstance(observable, Curve):
        _share_heights([axes for axes in figure.axes if axes.get_xlabel()])  # no colour bar has one
    if isinstance(observable, Map):
        flatness = np.ptp(points["y"]) / np.ptp(points["x"])
        figure.set_figheight(figure.get_figheight() * np.clip(0.35 + 0.7 * flatness, 0.6, 1))
    return _in_true_units(figure, points)
