"""One cell's stepping loop in a weighted ensemble: remove what crosses, then resample."""

from typing import Any

import numpy as np

from velalign.measurement.design import Design
from velalign.measurement.ledger import Ledger
from velalign.measurement.resampling import bin_of, resample
from velalign.measurement.weights import LANES, Weights
from velalign.simulation.cells import clone
from velalign.simulation.engine.lanes import Vector, convert, copysign, inline, items, where
from velalign.simulation.engine.vector_math import HALF_PI, exp, positive_part
from velalign.simulation.kernel import entry_point, stepping_loop
from velalign.simulation.recording import Recorder
from velalign.simulation.workspace import Constants, Variant, Workspace

OUT_OF_REACH = 25.0  # a chance below exp(-25) counts as 0, which keeps denormal numbers out


@inline
def _watch(ledger: Ledger, at: int, before: Vector, after: Vector, noise: Vector) -> None:
    # A path that starts a and ends b short of the barrier met it with chance exp(-ab/DΔt).
    a, b = HALF_PI - before * copysign(1.0, after), HALF_PI - abs(after)
    exponent = positive_part(a * b) * ledger.bridge
    chance = where(exponent < OUT_OF_REACH, exp(-exponent), 0.0)
    crossed = ledger.crossed[at]
    ledger.crossed[at] = crossed + chance * (1.0 - crossed)
    outward = where(abs(before) < ledger.well, before, copysign(ledger.well, before))
    ledger.outward_noise[at] += outward * noise


@inline
def _remove_and_bin(work: Workspace, ledger: Ledger, at: int) -> None:
    weight = ledger.weights.weight[at]
    escaped = weight * convert(ledger.crossed[at], weight)
    ledger.escaped[at] += escaped
    ledger.weights.weight[at] = weight - escaped
    ledger.crossed[at] = 0.0

    offset = work.offset[at]
    # A cell with a positive offset heads for x = -sign.
    heading = -work.sign[at] * copysign(1.0, offset)
    ahead = (
        (convert(work.x[at] - ledger.middle, offset) + work.moved_x[at]) * heading / ledger.reach
    )
    pace = (work.speed[at] - ledger.slowest) / (ledger.fastest - ledger.slowest)
    index = bin_of(abs(offset) / HALF_PI, ledger.weights.rows)
    index = index * ledger.position_bins + bin_of(0.5 + 0.5 * ahead, ledger.position_bins)
    index = index * ledger.speed_bins + bin_of(pace, ledger.speed_bins)
    ledger.weights.bin[at] = convert(index, ledger.weights.bin)


@inline
def _resample(work: Workspace, weights: Weights) -> None:
    parent, vacant = items(weights.parent), items(weights.vacant)
    for index in range(resample(weights)):
        clone(work, weights.walkers, np.int64(parent[index]), np.int64(vacant[index]))


def build(variant: Variant) -> Any:
    """The kernel that `native.load` compiles for a population of single cells."""
    advance = stepping_loop(variant, Recorder(on_step=_watch))

    @inline
    def evolve(work: Workspace, c: Constants, ledger: Ledger, step: int, stop: int) -> int:
        while step < stop:
            step = advance(work, c, ledger, step, step + max(ledger.interval, 1))
            if items(work.failure)[0] or not ledger.interval:  # 0 asks for a single plain step
                return stop
            for at in range(0, c.stride, LANES):
                _remove_and_bin(work, ledger, at)
            _resample(work, ledger.weights)
        return step

    return entry_point(evolve, variant, Ledger.empty(Design(dt=1.0)))
