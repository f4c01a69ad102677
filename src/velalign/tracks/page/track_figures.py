"""The report's figures of what the cells did."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import stats

from velalign.plotting import marks, style
from velalign.tracks.cells import Cells
from velalign.tracks.inference import Inference
from velalign.tracks.page import drawing
from velalign.tracks.page.drawing import COLOUR, label

MOST_TRACKS, MOST_LINES, MOST_COLUMNS = 100, 7, 600


def motility(result: Inference) -> Figure:
    """The MSD and the autocorrelation of direction, with both kinds of cell in each."""
    figure, (msd, direction) = _panels(2, 2.7)
    for kind, measured in result.measured.items():
        drawing.band(msd, measured.curves["msd"], COLOUR[kind], label=f"{kind} cells")
        drawing.band(direction, measured.curves["direction"], COLOUR[kind])
    drawing.as_msd(msd, result.length_unit, result.time_unit)
    drawing.as_direction(direction, result.time_unit)
    msd.legend(loc="upper left")
    marks.title(msd, "A")
    marks.title(direction, "B")
    return figure


def tracks(result: Inference) -> Figure:
    """The longest tracks from a common origin, with both kinds of cell on one scale."""
    figure, panels = _panels(len(result.measured), 3.3)
    reaches = []
    for axes, (kind, measured) in zip(panels, result.measured.items(), strict=True):
        for track in _longest(measured.cells, MOST_TRACKS):
            path = measured.cells.position[_rows(measured.cells, track)]
            axes.plot(*(path - path[0]).T, linewidth=0.5, alpha=0.8)
            reaches.append(np.abs(path - path[0]).max())
        axes.set_title(f"{kind.capitalize()} cells")
    reach = 1.1 * np.quantile(reaches, 0.99) or 1.0  # one far traveller would shrink all the rest
    for axes in panels:
        axes.set(xlabel=label("x", result.length_unit), ylabel=label("y", result.length_unit))
        axes.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal")
    return figure


def kymograph(result: Inference) -> Figure:
    """Confined cells along their lanes: a few in full, and the velocities of many."""
    measured = result.measured["confined"]
    assert measured.runs
    cells, turns = measured.cells, measured.runs.reversals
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
    raster.yaxis.get_major_locator().set_params(integer=True, min_n_ticks=1)
    speed_unit = f"{result.length_unit}/{result.time_unit}"
    figure.colorbar(image, label=label("velocity along the lane", speed_unit))
    return figure


def runs(result: Inference) -> Figure | None:
    """Kaplan-Meier curves of the runs' durations and lengths, if any run was seen to its end."""
    found = result.measured["confined"].runs
    if found is None or not found.finished.any():
        return None
    figure, (by_time, by_length) = _panels(2, 2.3)
    _survival(by_time, found.durations, found.finished, label("duration", result.time_unit))
    _survival(by_length, found.lengths, found.finished, label("length", result.length_unit))
    return figure


def _survival(axes: Axes, sizes: np.ndarray, finished: np.ndarray, xlabel: str) -> None:
    curve = stats.ecdf(stats.CensoredData.right_censored(sizes, ~finished)).sf
    axes.step([0, *curve.quantiles], [1, *curve.probabilities], where="post", color=style.RED)
    axes.set(xlabel=xlabel, ylabel="share of runs that are longer", ylim=(0, 1.02))
    axes.set_xlim(left=0)


def _panels(count: int, height: float) -> tuple[Figure, np.ndarray]:
    figure = style.new_figure(style.PAGE, height)
    return figure, figure.subplots(1, count, squeeze=False)[0]


def _longest(cells: Cells, count: int) -> np.ndarray:
    """Among tracks of one length, an even sample, so that no one file fills the figure."""
    shuffled = np.random.default_rng(0).permutation(cells.n_tracks)
    return np.sort(shuffled[np.argsort(-cells.n_points[shuffled], kind="stable")[:count]])


def _rows(cells: Cells, track: int) -> slice:
    return slice(cells.first[track], cells.last[track] + 1)


def _velocity_raster(cells: Cells, window: float) -> tuple[np.ndarray, float]:
    """A row for each track of its mean velocity in successive windows, and their last time."""
    longest = int(cells.age.max())
    stride = int(
        np.clip(round(window / cells.frame_interval), np.ceil(longest / MOST_COLUMNS), longest)
    )
    edges = np.arange(0, longest + 1, stride)
    places = []
    for track in _longest(cells, MOST_TRACKS):
        rows = _rows(cells, track)
        places.append(np.interp(edges, cells.age[rows], cells.along[rows], right=np.nan))
    return np.diff(places) / (stride * cells.frame_interval), edges[-1] * cells.frame_interval
