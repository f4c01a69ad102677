"""The stepping loop with a weighted ensemble around it: remove what crosses, then resample.

Resampling keeps each bin's weight exactly and each walker's on average, so it biases nothing.
"""

from typing import Any

import numpy as np

from velalign.measurement.design import LANES, Design
from velalign.measurement.ledger import WRITE_AHEAD, Ledger
from velalign.simulation.cells import clone
from velalign.simulation.engine.lanes import Vector, convert, copysign, inline, items, sqrt, where
from velalign.simulation.engine.vector_math import HALF_PI, exp, positive_part, truncate
from velalign.simulation.kernel import entry_point, stepping_loop
from velalign.simulation.recording import Recorder
from velalign.simulation.workspace import Constants, Variant, Workspace

OUT_OF_REACH = 25.0  # a chance below exp(-25) counts as 0, which keeps denormal numbers out
LEAST_WEIGHT = 1e-290  # of a bin; far below the rarest flux that a plan allows


@inline
def _watch(ledger: Ledger, at: int, before: Vector, after: Vector, noise: Vector) -> None:
    # A path that starts a and ends b short of the barrier met it with chance exp(-ab/Δt).
    a, b = HALF_PI - before * copysign(1.0, after), HALF_PI - abs(after)
    exponent = positive_part(a * b) * ledger.bridge
    chance = where(exponent < OUT_OF_REACH, exp(-exponent), 0.0)
    crossed = ledger.crossed[at]
    ledger.crossed[at] = crossed + chance * (1.0 - crossed)
    outward = where(abs(before) < ledger.well, before, copysign(ledger.well, before))
    ledger.luck[at] += outward * noise


@inline
def _bin_of(fraction: Vector, bins: int) -> Vector:
    scaled = positive_part(fraction * bins)
    return truncate(where(scaled < bins - 1, scaled, bins - 1))


@inline
def _remove_and_bin(work: Workspace, ledger: Ledger, at: int) -> None:
    weight = ledger.weight[at]
    escaped = weight * convert(ledger.crossed[at], weight)
    ledger.escaped[at] += escaped
    ledger.weight[at] = weight - escaped
    ledger.crossed[at] = 0.0

    offset = work.offset[at]
    # A cell with a positive offset heads for x = -sign.
    heading = -work.sign[at] * copysign(1.0, offset)
    ahead = (convert(work.x[at], offset) + work.moved_x[at]) * heading / ledger.reach
    pace = (work.speed[at] - ledger.slowest) / (ledger.fastest - ledger.slowest)
    index = _bin_of(abs(offset) / HALF_PI, ledger.offset_bins)
    index = index * ledger.position_bins + _bin_of(0.5 + 0.5 * ahead, ledger.position_bins)
    index = index * ledger.speed_bins + _bin_of(pace, ledger.speed_bins)
    ledger.bin[at] = convert(index, ledger.bin)


@inline
def _uniform(ledger: Ledger) -> float:
    """The high bits of Knuth's 64-bit linear congruential generator."""
    state = items(ledger.random)
    state[0] = state[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return np.int64(state[0] >> np.uint64(11)) * 2.0**-53


@inline
def _allot(ledger: Ledger, walkers: int) -> None:
    """Turn `held`, the weight in each bin, into that of each of its walkers after resampling.

    Every occupied offset gets as many walkers, which is the best that can be done in one
    dimension. Among its bins they go by the fourth root of the weight, with at least one to each.
    """
    held, share, phase = items(ledger.held), items(ledger.share), items(ledger.phase)
    columns = ledger.position_bins * ledger.speed_bins
    bins, rows, occupied = ledger.offset_bins * columns, 0, 0
    for at in range(0, bins, LANES):
        ledger.held[at] = where(ledger.held[at] > LEAST_WEIGHT, ledger.held[at], 0.0)
        ledger.share[at] = sqrt(sqrt(ledger.held[at]))
    for row in range(ledger.offset_bins):
        start, total = row * columns, 0.0
        for index in range(start, start + columns):
            total += share[index]
            occupied += held[index] > 0
        if total > 0:
            rows += 1
            for index in range(start, start + columns):
                share[index] /= total
    spare, owed, given = (walkers - occupied) / rows, 0.5, 0
    for index in range(bins):
        if held[index] > 0:
            owed += share[index] * spare
            count, given = 1 + int(owed) - given, int(owed)
            share[index], held[index] = count / held[index], held[index] / count
            phase[index] = _uniform(ledger)


@inline
def _resample(work: Workspace, ledger: Ledger, walkers: int) -> None:
    weight, bin_of = items(ledger.weight), items(ledger.bin)
    held, share, phase = items(ledger.held), items(ledger.share), items(ledger.phase)
    vacant, parent = items(ledger.vacant), items(ledger.parent)
    for index in range(ledger.offset_bins * ledger.position_bins * ledger.speed_bins):
        held[index] = 0.0
    for place in range(walkers):
        held[bin_of[place]] += weight[place]
    _allot(ledger, walkers)

    vacancies = clones = 0
    for place in range(walkers):
        index = bin_of[place]
        reached = phase[index] + weight[place] * share[index]
        copies = int(reached)
        phase[index] = reached - copies
        weight[place] = held[index]
        # Writing ahead, whether it is needed or not, saves a branch that cannot be predicted.
        vacant[vacancies] = place
        vacancies += copies == 0
        for extra in range(WRITE_AHEAD):
            parent[clones + extra] = place
        if copies - 1 > WRITE_AHEAD:
            for extra in range(WRITE_AHEAD, copies - 1):
                parent[clones + extra] = place
        clones += max(copies - 1, 0)
    for index in range(min(vacancies, clones)):  # equal, but for rounding
        clone(work, walkers, np.int64(parent[index]), np.int64(vacant[index]))
        weight[vacant[index]] = weight[parent[index]]


def build(variant: Variant) -> Any:
    advance = stepping_loop(variant, Recorder(on_step=_watch))

    @inline
    def evolve(work: Workspace, c: Constants, ledger: Ledger, step: int, stop: int) -> int:
        while step < stop:
            step = advance(work, c, ledger, step, step + ledger.interval)
            for at in range(0, c.stride, LANES):
                _remove_and_bin(work, ledger, at)
            _resample(work, ledger, c.stride)
        return step

    return entry_point(evolve, variant, Ledger.empty(Design(dt=1.0)))
