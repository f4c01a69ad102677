"""The report's figures. They draw what the analysis found, and fit nothing."""

import math
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from scipy import stats

from velalign.plotting import marks, style
from velalign.tracks.cells import Cells
from velalign.tracks.inference import Inference
from velalign.tracks.page import drawing
from velalign.tracks.page.drawing import COLOUR, label

MOST_TRACKS = 100
MOST_IN_PLACE = 400
MOST_LINES = 7
MOST_PANELS = 4  # in a row
MOST_COLUMNS = 600  # of the kymograph
CURVE_POINTS = 25
PETALS = 24
NAMES = ("motility", "places", "tracks", "rose", "kymograph", "runs", "fit", "widths")


def draw_all(result: Inference) -> dict[str, Figure]:
    """Each figure that applies, by its entry in `NAMES`."""
    drawn = (_motility, _places, _tracks, _rose, _kymograph, _runs, _fit, _widths)
    figures = {name: draw(result) for name, draw in zip(NAMES, drawn, strict=True)}
    return {name: figure for name, figure in figures.items() if figure}


def _motility(result: Inference) -> Figure:
    """The MSD and the autocorrelation of direction, with every group of cells in each."""
    figure, (msd, direction) = _panels(2, 2.7)
    for name, colour in _colours(result).items():
        curves = result.groups[name].curves
        drawing.band(msd, curves["msd"], colour, label=style.literal(name))
        drawing.band(direction, curves["direction"], colour)
    drawing.as_msd(msd, result.length_unit, result.time_unit)
    drawing.as_direction(direction, result.time_unit)
    msd.legend(loc="upper left")
    marks.title(msd, "A")
    marks.title(direction, "B")
    return figure


def _places(result: Inference) -> Figure:
    """The tracks where they were, in each group's fullest field of view."""
    figure, panels = _group_panels(result, 2, 3.3)
    for axes, group in zip(panels, result.groups.values(), strict=True):
        cells = group.filmed.cells
        cells = cells.only(cells.field[cells.first] == np.bincount(cells.field).argmax())
        _paths(axes, cells, cells.position, MOST_IN_PLACE, result.length_unit)
        axes.set_aspect("equal", adjustable="datalim")
        axes.autoscale_view()
    return figure


def _tracks(result: Inference) -> Figure:
    """The longest tracks from a common origin, with all groups on one scale."""
    figure, panels = _group_panels(result, MOST_PANELS, 3.3 if len(result.groups) < 3 else 2.0)
    reaches = []
    for axes, group in zip(panels, result.groups.values(), strict=True):
        cells = group.filmed.cells
        moved = cells.position - cells.position[cells.first][cells.track]
        _paths(axes, cells, moved, MOST_TRACKS, result.length_unit)
        reaches.append(np.quantile(np.abs(moved), 0.999))  # one far traveller would shrink the rest
    reach = 1.1 * max(reaches) or 1.0
    for axes in panels:
        axes.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal")
    return figure


def _rose(result: Inference) -> Figure:
    """The directions in which cells move, with each petal's area in proportion to its share."""
    figure, panels = _group_panels(result, MOST_PANELS, 2.2, projection="polar")
    petal = 2 * np.pi / PETALS
    for axes, (name, colour) in zip(panels, _colours(result).items(), strict=True):
        group = result.groups[name]
        rows, later = group.filmed.cells.later(group.direction.step)
        moves = group.filmed.cells.points[later] - group.filmed.cells.points[rows]
        nearest = np.rint(np.angle(moves[moves != 0]) / petal).astype(int) % PETALS
        radii = np.sqrt(np.bincount(nearest, minlength=PETALS) * PETALS / max(len(nearest), 1))
        axes.bar(petal * np.arange(PETALS), radii, petal, color=colour, edgecolor="white", lw=0.4)
        axes.plot(np.linspace(0, 2 * np.pi, 100), np.ones(100), "--", color=style.BLACK, lw=0.6)
        if group.scales.axis is not None:
            axes.axvline(math.radians(group.scales.axis), color=style.BLACK)
        axes.set(xticks=np.arange(4) * np.pi / 2, yticks=[])
    return figure


def _kymograph(result: Inference) -> Figure | None:
    """Cells along the narrowest lanes: a few in full, and the velocities of many."""
    measured = next(iter(result.groups.values()))
    if measured.runs is None:
        return None
    cells = measured.cells
    turns = measured.runs.reversals
    figure, (lines, raster) = _panels(2, 3.0)
    time = cells.age * cells.frame_interval
    along = cells.along - cells.along[cells.first][cells.track]
    shown = _longest(cells, MOST_LINES)
    for track in shown:
        lines.plot(time[_rows(cells, track)], along[_rows(cells, track)], linewidth=0.9)
    turns = turns[np.isin(cells.track[turns], shown)]
    lines.plot(time[turns], along[turns], "o", color=style.BLACK, fillstyle="none")
    time_label = label("time since the track began", result.time_unit)
    lines.set(xlabel=time_label, ylabel=label("distance along the lane", result.length_unit))

    velocities, end = _velocity_raster(cells, measured.direction.step)
    limit = np.quantile(np.abs(np.append(velocities[np.isfinite(velocities)], 0)), 0.9)
    extent = (0, end, len(velocities) + 0.5, 0.5)
    image = raster.imshow(
        velocities, aspect="auto", interpolation="nearest", extent=extent, vmin=-limit, vmax=limit
    )
    raster.set(xlabel=time_label, ylabel="cell")
    raster.locator_params("y", integer=True, min_n_ticks=1)
    speed_unit = f"{result.length_unit}/{result.time_unit}"
    figure.colorbar(image, label=label("velocity along the lane", speed_unit))
    return figure


def _runs(result: Inference) -> Figure | None:
    """Kaplan-Meier curves of the runs' durations and lengths, if any run was seen to its end."""
    figure, (by_time, by_length) = _panels(2, 2.3)
    for name, colour in _colours(result).items():
        runs = result.groups[name].runs
        if runs is None or not runs.finished.any():
            continue
        for axes, sizes in (by_time, runs.durations), (by_length, runs.lengths):
            curve = stats.ecdf(stats.CensoredData.right_censored(sizes, ~runs.finished)).sf
            steps = [0, *curve.quantiles], [1, *curve.probabilities]
            axes.step(*steps, where="post", color=colour, label=style.literal(name))
    if not by_time.lines:
        return None
    by_time.set_xlabel(label("duration", result.time_unit))
    by_length.set_xlabel(label("length", result.length_unit))
    for axes in by_time, by_length:
        axes.set(ylabel="share of runs that are longer", ylim=(0, 1.02), xlim=(0, None))
    by_length.legend()
    return figure


def _fit(result: Inference) -> Figure | None:
    """Each group's velocity autocorrelation against the model's."""
    if result.model is None:
        return None
    fits = result.model.fits
    colours = _colours(result)
    figure, panels = _panels(len(fits), 2.4, MOST_PANELS if len(fits) != MOST_PANELS else 2)
    for axes, (name, fit) in zip(panels, fits.items(), strict=True):
        curve = fit.adequacy
        colour = colours[name]
        first = fit.adequacy.fitted.argmax()
        axes.axhline(0, color=style.GREY, linewidth=0.5)
        axes.vlines(curve.lag, curve.low, curve.high, color=colour)
        for shown, face in (curve.fitted, colour), (~curve.fitted, "white"):
            axes.plot(curve.lag[shown], curve.measured[shown], "o", color=colour, mfc=face)
        axes.plot(curve.lag[first:], curve.model[first:], color=style.BLACK)
        if name != "free":
            lags = np.geomspace(curve.lag[first], curve.lag[-1], 200)
            decay = np.exp((lags[0] - lags) / result.model.fitted["persistence_time"].value)
            axes.plot(lags, curve.model[first] * decay, "--", color=style.GREY)
        axes.set(title=style.literal(name), xscale="log", xlabel=label("lag t", result.time_unit))
        axes.set_ylabel(label("⟨v(0)·v(t)⟩", f"{result.length_unit}²/{result.time_unit}²"))
        axes.xaxis.set_major_formatter("{x:g}")
        axes.xaxis.set_minor_formatter("")
    dots = {"marker": "o", "linestyle": "none", "color": style.GREY}
    keys = {
        "fitted, with 95% interval": dots,
        "not fitted": dots | {"markerfacecolor": "white"},
        "model": {"color": style.BLACK},
    }
    if result.model.lanes:
        keys["without alignment"] = {"color": style.GREY, "linestyle": "--"}
    handles = [Line2D([], [], **look) for look in keys.values()]  # type: ignore[arg-type]
    figure.legend(handles, keys, loc="outside upper center", ncols=len(keys))
    return figure


def _widths(result: Inference) -> Figure | None:
    """The decay time against the lanes' width, with the curve of the one τ that fits best."""
    if result.model is None or (test := result.model.width_test) is None:
        return None
    figure = style.new_figure(0.7 * style.PAGE, 2.9)
    axes = figure.subplots()
    widest = test.decays[-1].width
    heights = [each for decay in test.decays for each in (decay.time.value, decay.time.ci_high)]
    if not math.isnan(test.barrier):
        # Closer together in narrow lanes, where the curve is steep.
        between = np.geomspace(max(test.decays[0].width, widest / 20), widest, CURVE_POINTS)
        between = np.union1d(between, [decay.width for decay in test.decays])
        curve = test.model_curve(between)
        name = "the model's best fit, with one τ"
        axes.plot(between, curve, color=style.BLACK, label=name)
        axes.axhline(test.persistence, color=style.BLUE, linestyle="--", label="P in that fit")
        heights += [curve.max(), test.persistence]
    bottom = min(test.persistence, *(decay.time.ci_low for decay in test.decays)) / 1.4
    top = 1.5 * max(filter(math.isfinite, [2 * bottom, *heights]))
    axes.set(yscale="log", ylim=(bottom, top), xlim=(-0.04 * widest, 1.04 * widest))
    for decay in test.decays:
        drawing.interval(axes, decay.width, decay.time, style.RED, marker="o", markersize=5)
    axes.plot([], [], "o-", color=style.RED, label="confined cells, with 95% interval")
    marks.plain_log_ticks(axes.yaxis)
    axes.set_xlabel(label("lane's width minus the cell's", result.length_unit))
    axes.set_ylabel(label("decay time of the velocity", result.time_unit))
    figure.legend(loc="outside upper center", ncols=3, columnspacing=1, handlelength=1.5)
    return figure


def _colours(result: Inference) -> dict[str, Any]:
    """By group. Wider lanes are paler."""
    lanes = [name for name in result.groups if name != "free"]
    shades = colormaps["YlOrRd_r"](np.linspace(0.05, 0.6, len(lanes)))
    return {name: COLOUR.get(name) or tuple(shades[lanes.index(name)]) for name in result.groups}


def _panels(count: int, height: float, most: int = 2, **kind: Any) -> tuple[Figure, list[Axes]]:
    """`count` panels, in rows of this `height` and of at `most` so many."""
    rows = math.ceil(count / most)
    columns = min(count, most)
    figure = style.new_figure(style.PAGE, height * rows)
    return figure, [figure.add_subplot(rows, columns, 1 + index, **kind) for index in range(count)]


def _group_panels(
    result: Inference, most: int, height: float, **kind: Any
) -> tuple[Figure, list[Axes]]:
    figure, panels = _panels(len(result.groups), height, most, **kind)
    for axes, name in zip(panels, result.groups, strict=True):
        axes.set_title(style.literal(name))
    return figure, panels


def _paths(axes: Axes, cells: Cells, places: np.ndarray, most: int, unit: str) -> None:
    paths = [places[_rows(cells, track)] for track in _longest(cells, most)]
    axes.add_collection(LineCollection(paths, colors=style.COLOURS, linewidths=0.5))
    axes.set(xlabel=label("x", unit), ylabel=label("y", unit))


def _longest(cells: Cells, count: int) -> np.ndarray:
    return np.argsort(-cells.n_points, kind="stable")[:count]


def _rows(cells: Cells, track: int) -> slice:
    return slice(cells.first[track], cells.last[track] + 1)


def _velocity_raster(cells: Cells, step: int) -> tuple[np.ndarray, float]:
    """A row for each track of its mean velocity in successive steps, and their last time."""
    longest = int(cells.age.max())
    stride = int(np.clip(step, np.ceil(longest / MOST_COLUMNS), longest))
    edges = np.arange(0, longest + 1, stride)
    places = []
    for track in _longest(cells, MOST_TRACKS):
        rows = _rows(cells, track)
        places.append(np.interp(edges, cells.age[rows], cells.along[rows], right=np.nan))
    return np.diff(places) / (stride * cells.frame_interval), edges[-1] * cells.frame_interval
