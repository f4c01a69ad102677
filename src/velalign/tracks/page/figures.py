"""The figures of the report. They draw what the inference found, and fit nothing."""

import numpy as np
from matplotlib.figure import Figure

from velalign import style
from velalign.tracks.inference import Inference
from velalign.tracks.inference.cells import Cells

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
    figure, panels = _panels(len(result.cells), 3.3)
    for axes, (name, cells) in zip(panels, result.cells.items(), strict=True):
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
    figure, panels = _panels(len(result.comparisons), 2.8)
    for axes, (name, fit) in zip(panels, result.comparisons.items(), strict=True):
        axes.axhline(0, color=style.GREY, linewidth=0.5)
        axes.vlines(fit.lag, fit.low, fit.high, color=COLOUR[name])
        axes.plot(fit.lag, fit.measured, "o", color=COLOUR[name], label="measured, 95% interval")
        axes.plot(fit.lag, fit.model, color=style.BLACK, label="model")
        if name == "confined":
            lags = np.linspace(fit.lag[0], fit.lag[-1], 200)
            unaligned = fit.model[0] * np.exp((lags[0] - lags) / result.persistence.value)
            axes.plot(lags, unaligned, "--", color=style.GREY, label="without alignment")
        axes.set_xlim(left=0)
        axes.set(
            title=f"{name.capitalize()} cells",
            xlabel=_label("lag t", result.time_unit),
            ylabel=_label("⟨v(0)·v(t)⟩", result.units["speed"]) + "²",
        )
        axes.legend(loc="center right")
    return figure


def kymograph(result: Inference) -> Figure:
    assert result.confined
    cells, turns = result.cells["confined"], result.confined.reversals.turns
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

    velocities, end = _velocity_raster(cells, result.persistence.value / 2)
    limit = 1.3 * result.confined.speed.value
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
