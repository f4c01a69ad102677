"""The stepping loop for many copies of a group, with a look at their order every few steps.

Each copy is a walker. In plain simulation all have the same weight. In a weighted ensemble they
are resampled after each look, by how far their order has come towards reversing.
"""

from typing import Any

import numpy as np

from velalign.measurement.groups import tallies as t
from velalign.measurement.groups.tallies import Tallies
from velalign.measurement.resampling import bin_of, resample
from velalign.measurement.weights import LANES, Weights
from velalign.simulation.cells import clone_settled
from velalign.simulation.engine.lanes import Vector, convert, inline, items, sqrt, where
from velalign.simulation.engine.vector_math import TINY, sin_cos
from velalign.simulation.kernel import entry_point, stepping_loop
from velalign.simulation.neighbour_table import FAR
from velalign.simulation.recording import Recorder
from velalign.simulation.workspace import Constants, Variant, Workspace


@inline
def _look_at_cells(work: Workspace, c: Constants, tallies: Tallies, at: int) -> None:
    sin, cos = sin_cos(work.offset[at])
    px, py = -(work.sign[at] * sin), work.sign[at] * cos
    part = py
    if tallies.signed == t.AROUND_CENTRE:
        x = convert(work.x[at] - work.centre[at], px) + work.moved_x[at]
        y = convert(work.y[at] - work.centre[c.stride + at], px) + work.moved_y[at]
        part = (x * py - y * px) / sqrt(x * x + y * y + TINY)
    by_cell = tallies.by_cell
    counts = 1.0 - work.pinned[at]
    by_cell.polarity_x[at], by_cell.polarity_y[at] = px * counts, py * counts
    by_cell.part[at] = part * counts
    by_cell.square[at] = part * part * counts


@inline
def _average_over_cells(tallies: Tallies, walker: int) -> None:
    cells = tallies.weights.cells
    by_cell = tallies.by_cell
    by_walker = tallies.by_walker
    polarity_x = polarity_y = part = square = 0.0
    for cell in range(walker * cells, (walker + 1) * cells):
        polarity_x += items(by_cell.polarity_x)[cell]
        polarity_y += items(by_cell.polarity_y)[cell]
        part += items(by_cell.part)[cell]
        square += items(by_cell.square)[cell]
    share = 1 / tallies.free_cells
    items(by_walker.polarity_x)[walker] = polarity_x * share
    items(by_walker.polarity_y)[walker] = polarity_y * share
    items(by_walker.part)[walker] = part * share
    items(by_walker.square)[walker] = square * share


@inline
def _reversed(tallies: Tallies, at: int, x: Vector, y: Vector, threshold: Vector) -> Vector:
    """Follow `analysis.switching.reversals` for one more sample (x, y) of each walker's order."""
    heading_x, heading_y = tallies.heading_x[at], tallies.heading_y[at]
    size = sqrt(x * x + y * y + TINY)
    reverses = x * heading_x + y * heading_y <= -threshold
    sets_out = (heading_x == 0.0) & (heading_y == 0.0) & (size >= threshold)
    tallies.heading_x[at] = where(reverses | sets_out, x / size, heading_x)
    tallies.heading_y[at] = where(reverses | sets_out, y / size, heading_y)
    return reverses


@inline
def _look_at_walkers(tallies: Tallies, at: int) -> None:
    watch = tallies.watch
    weights = tallies.weights
    means = tallies.by_walker
    totals = tallies.totals
    row = tallies.row_length
    weight = weights.weight[at]
    px = means.polarity_x[at]
    py = means.polarity_y[at]
    y = means.part[at]
    square = means.square[at]
    # Moving the thresholds inwards makes up for the passages that fall between looks.
    inwards = sqrt(abs(1.0 - square) * (1 / tallies.free_cells)) * watch.overshoot
    x = y * 0.0
    polar = sqrt(px * px + py * py)
    size = abs(y)
    if tallies.signed == t.ALONG_AXIS:
        polar = size
    if tallies.signed == t.ANY_HEADING:
        x = px
        size = polar
        square = y * 0.0 + 1.0

    totals[t.POLAR * row + at] += weight * polar
    totals[t.LEADING * row + at] += weight * size
    totals[t.SQUARE * row + at] += weight * size * size
    totals[t.FOURTH * row + at] += weight * (size * size) * (size * size)
    totals[t.OWN_SQUARE * row + at] += weight * square
    reverses = _reversed(tallies, at, x, y, watch.threshold - inwards)
    totals[t.REVERSALS * row + at] += where(reverses, weight, 0.0)
    reverses = _reversed(tallies, row + at, x, y, watch.easier_threshold - inwards)
    totals[t.EASIER_REVERSALS * row + at] += where(reverses, weight, 0.0)

    fraction = (y * tallies.heading_y[at] - watch.lowest) / (watch.highest - watch.lowest)
    weights.bin[at] = convert(bin_of(fraction, weights.rows), weights.bin)


@inline
def _copy_walker(work: Workspace, c: Constants, tallies: Tallies, source: int, target: int) -> None:
    cells = tallies.weights.cells
    for cell in range(cells):
        clone_settled(work, c.stride, source * cells + cell, target * cells + cell)
    for row in (0, tallies.row_length):
        items(tallies.heading_y)[row + target] = items(tallies.heading_y)[row + source]
    if work.table.slots:  # its neighbours must be listed again
        items(work.table.listed_x)[target * cells] = FAR
        items(work.table.settled_x)[target * cells] = FAR


def build(variant: Variant) -> Any:
    """The kernel that `native.load` compiles for walkers that are whole groups."""
    advance = stepping_loop(variant, Recorder())

    @inline
    def evolve(work: Workspace, c: Constants, tallies: Tallies, step: int, stop: int) -> int:
        weights = tallies.weights
        interval = tallies.watch.interval
        while step < stop:
            next_look = (step // interval + 1) * interval
            step = advance(work, c, tallies, step, min(next_look, stop))
            if step < next_look or items(work.failure)[0]:  # it has paused, or a term failed
                break
            for at in range(0, c.stride, LANES):
                _look_at_cells(work, c, tallies, at)
            for walker in range(weights.walkers):
                _average_over_cells(tallies, walker)
            for at in range(0, weights.walkers, LANES):
                _look_at_walkers(tallies, at)
            if tallies.watch.resampled:
                parent = items(weights.parent)
                vacant = items(weights.vacant)
                for index in range(resample(weights)):
                    _copy_walker(work, c, tallies, np.int64(parent[index]), np.int64(vacant[index]))
        return step

    return entry_point(evolve, variant, Tallies.empty(Weights.equal(1, 1, 1), LANES, t.ALONG_AXIS))
