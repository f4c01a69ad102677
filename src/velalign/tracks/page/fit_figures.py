"""The report's figures of the model. They draw what the inference found, and fit nothing."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from velalign.plotting import marks, style
from velalign.tracks.inference.adequacy import Adequacy, CheckedCurve
from velalign.tracks.inference.outcome import ModelOutcome
from velalign.tracks.inference.selection import kind_of
from velalign.tracks.page import drawing
from velalign.tracks.page.drawing import COLOUR, label

MOST_COLUMNS, CURVE_POINTS = 4, 25


def fits(outcome: ModelOutcome, length_unit: str, time_unit: str) -> Figure:
    """A column for each set of cells: the autocorrelation, and below it the MSD."""
    found = outcome.main.fits
    columns = min(len(found), MOST_COLUMNS)
    bands = math.ceil(len(found) / columns)
    figure = style.new_figure(style.PAGE, 0.4 + 4.4 * bands)
    grid = figure.add_gridspec(2 * bands, columns)
    for index, (name, fit) in enumerate(found.items()):
        row, column = divmod(index, columns)
        above, adequacy = figure.add_subplot(grid[2 * row, column]), fit.adequacy
        colour = COLOUR[kind_of(name)]
        above.axhline(0, color=style.GREY, linewidth=0.5)
        _against_model(above, adequacy.correlation, adequacy.fitted, colour)
        if name != "free":
            _without_alignment(above, adequacy, outcome.main.persistence.value)
        above.set(title=style.literal(name[0].upper() + name[1:]), xscale="log")
        above.set_ylabel(label("⟨v(0)·v(t)⟩", f"{length_unit}²/{time_unit}²"))
        lowest = above
        if adequacy.msd:
            lowest = figure.add_subplot(grid[2 * row + 1, column], sharex=above)
            _against_model(lowest, adequacy.msd, adequacy.fitted, colour)
            lowest.set(yscale="log", ylabel=label("MSD", f"{length_unit}²"))
        lowest.set_xlabel(label("lag t", time_unit))
        lowest.xaxis.set_major_formatter("{x:g}")
        lowest.xaxis.set_minor_formatter("")
    dots = {"marker": "o", "linestyle": "none", "color": style.GREY}
    keys = {
        "fitted, with 95% interval": dots,
        "not fitted": dots | {"markerfacecolor": "white"},
        "model": {"color": style.BLACK},
    }
    if outcome.main.lanes:
        keys["without alignment"] = {"color": style.GREY, "linestyle": "--"}
    handles = [Line2D([], [], **look) for look in keys.values()]  # type: ignore[arg-type]
    figure.legend(handles, keys, loc="outside upper center", ncols=len(keys))
    return figure


def widths(outcome: ModelOutcome, length_unit: str, time_unit: str) -> Figure:
    """The decay time against the lanes' width, with the curve of the one τ that fits best."""
    test = outcome.width_test
    assert test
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
    axes.set_xlabel(label("lane's width minus the cell's", length_unit))
    axes.set_ylabel(label("decay time of the velocity", time_unit))
    figure.legend(loc="outside upper center", ncols=3, columnspacing=1, handlelength=1.5)
    return figure


def _against_model(axes: Axes, curve: CheckedCurve, fitted: np.ndarray, colour: str) -> None:
    axes.vlines(curve.lag, curve.low, curve.high, color=colour)
    for shown, face in ((fitted, colour), (~fitted, "white")):
        axes.plot(curve.lag[shown], curve.measured[shown], "o", color=colour, markerfacecolor=face)
    first = fitted.argmax()
    axes.plot(curve.lag[first:], curve.model[first:], color=style.BLACK)


def _without_alignment(axes: Axes, adequacy: Adequacy, persistence: float) -> None:
    curve, first = adequacy.correlation, adequacy.fitted.argmax()
    lags = np.geomspace(curve.lag[first], curve.lag[-1], 200)
    decay = curve.model[first] * np.exp((lags[0] - lags) / persistence)
    axes.plot(lags, decay, "--", color=style.GREY)
