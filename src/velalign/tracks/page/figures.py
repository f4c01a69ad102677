"""The figures of the report. They draw what the inference found, and fit nothing."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from velalign.plotting import style
from velalign.tracks.cells import Cells
from velalign.tracks.inference import Inference
from velalign.tracks.inference.adequacy import CheckedCurve

MOST_TRACKS, MOST_LINES, MOST_COLUMNS = 100, 7, 600
COLOUR = {"confined": style.RED, "free": style.BLUE}


def _longest(cells: Cells, count: int) -> np.ndarray:
    return np.sort(np.argsort(-cells.n_points, kind="stable")[:count])


def _rows(cells: Cells, track: int) -> slice:
    return slice(cells.first[track], cells.last[track] + 1)


def _label(quantity: str, unit: str) -> str:
    return f"{quantity} ({style.literal(unit)})"


def _panels(count: int, height: float) -> tuple[Figure, np.ndarray]:
    figure = style.new_figure(style.PAGE, height)
    return figure, figure.subplots(1, count, squeeze=False)[0]


def tracks(result: Inference) -> Figure:
    figure, panels = _panels(len(result.analysis.cells), 3.3)
    for axes, (name, cells) in zip(panels, result.analysis.cells.items(), strict=True):
        for track in _longest(cells, MOST_TRACKS):
            path = cells.position[_rows(cells, track)]
            axes.plot(*(path - path[0]).T, linewidth=0.5, alpha=0.8)
        axes.set_aspect("equal", adjustable="datalim")
        axes.set(
            title=f"{name.capitalize()} cells",
            xlabel=_label("x", result.length_unit),
            ylabel=_label("y", result.length_unit),
        )
    return figure


def fits(result: Inference) -> Figure:
    """A column for each kind of cell: the autocorrelation, and below it the MSD."""
    found = result.analysis.fits
    figure = style.new_figure(style.PAGE, 5.0)
    columns = figure.subplots(2, len(found), squeeze=False, sharex="col").T
    for (above, below), (name, fit) in zip(columns, found.items(), strict=True):
        comparison, curve = fit.adequacy, fit.adequacy.correlation
        above.axhline(0, color=style.GREY, linewidth=0.5)
        _against_model(above, curve, comparison.fitted, COLOUR[name])
        if name == "confined":
            first, persistence = comparison.fitted.argmax(), result.analysis.persistence
            lags = np.geomspace(curve.lag[first], curve.lag[-1], 200)
            unaligned = curve.model[first] * np.exp((lags[0] - lags) / persistence.estimate.value)
            above.plot(lags, unaligned, "--", color=style.GREY)
        above.set(
            title=f"{name.capitalize()} cells",
            xscale="log",
            ylabel=_label("⟨v(0)·v(t)⟩", result.units["speed"]) + "²",
        )
        below.set(xlabel=_label("lag t", result.time_unit))
        below.xaxis.set_major_formatter("{x:g}")
        below.xaxis.set_minor_formatter("")
        if comparison.msd is None:
            text = "The ends cap the MSD,\nso it is not compared."
            below.text(0.5, 0.5, text, ha="center", va="center", transform=below.transAxes)
            below.set_yticks([])
        else:
            _against_model(below, comparison.msd, comparison.fitted, COLOUR[name])
            below.set(yscale="log", ylabel=_label("MSD", result.length_unit) + "²")
    dots = {"marker": "o", "linestyle": "none", "color": style.GREY}
    keys = {
        "fitted, with 95% interval": dots,
        "not fitted": dots | {"markerfacecolor": "white"},
        "model": {"color": style.BLACK},
    }
    if "confined" in found:
        keys["without alignment"] = {"color": style.GREY, "linestyle": "--"}
    handles = [Line2D([], [], **look) for look in keys.values()]  # type: ignore[arg-type]
    figure.legend(handles, keys, loc="outside upper center", ncols=len(keys))
    return figure


def _against_model(axes: Axes, curve: CheckedCurve, fitted: np.ndarray, colour: str) -> None:
    axes.vlines(curve.lag, curve.low, curve.high, color=colour)
    for shown, face in ((fitted, colour), (~fitted, "white")):
        axes.plot(curve.lag[shown], curve.measured[shown], "o", color=colour, markerfacecolor=face)
    first = fitted.argmax()
    axes.plot(curve.lag[first:], curve.model[first:], color=style.BLACK)


def kymograph(result: Inference) -> Figure:
    assert result.analysis.confined
    cells, turns = result.analysis.cells["confined"], result.analysis.confined.reversals.turns
    figure, (lines, raster) = _panels(2, 3.0)
    time = cells.age * cells.frame_interval
    along = cells.along - cells.along[cells.first][cells.track]
    shown = _longest(cells, MOST_LINES)
    for track in shown:
        lines.plot(time[_rows(cells, track)], along[_rows(cells, track)], linewidth=0.9)
    turns = turns[np.isin(cells.track[turns], shown)]
    lines.plot(time[turns], along[turns], "o", color=style.BLACK, fillstyle="none")
    time_label = _label("time since the track began", result.time_unit)
    lines.set(xlabel=time_label, ylabel=_label("distance along the channel", result.length_unit))

    velocities, end = _velocity_raster(cells, result.analysis.persistence.estimate.value / 2)
    limit = np.quantile(np.abs(np.append(velocities[np.isfinite(velocities)], 0)), 0.9)
    image = raster.imshow(
        velocities,
        aspect="auto",
        interpolation="nearest",
        extent=(0, end, len(velocities) + 0.5, 0.5),
        vmin=-limit,
        vmax=limit,
    )
    raster.set(xlabel=time_label, ylabel="cell")
    raster.yaxis.get_major_locator().set_params(integer=True, min_n_ticks=1)
    figure.colorbar(image, label=_label("velocity along the channel", result.units["speed"]))
    return figure


def _velocity_raster(cells: Cells, window: float) -> tuple[np.ndarray, float]:
    """A row for each track of its mean velocity in successive windows, and their last time."""
    longest = int(cells.age.max())
    stride = int(np.clip(window / cells.frame_interval, -(-longest // MOST_COLUMNS), longest))
    edges = np.arange(0, longest + 1, stride)
    places = [
        np.interp(edges, cells.age[rows], cells.along[rows], right=np.nan)
        for rows in (_rows(cells, track) for track in _longest(cells, MOST_TRACKS))
    ]
    return np.diff(places) / (stride * cells.frame_interval), edges[-1] * cells.frame_interval
