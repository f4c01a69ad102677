"""One cell's stepping loop in a weighted ensemble: remove what crosses, then resample."""

from typing import Any

import numpy as np

from velalign.measurement.design import Design
from velalign.measurement.population_record import PopulationRecord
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
def _watch(record: PopulationRecord, at: int, before: Vector, after: Vector, noise: Vector) -> None:
    # A path that starts a and ends b short of the barrier met it with chance exp(-ab/DΔt).
    a = HALF_PI - before * copysign(1.0, after)
    b = HALF_PI - abs(after)
    exponent = positive_part(a * b) * record.bridge
    chance = where(exponent < OUT_OF_REACH, exp(-exponent), 0.0)
    crossed = record.crossed[at]
    record.crossed[at] = crossed + chance * (1.0 - crossed)
    outward = where(abs(before) < record.well, before, copysign(record.well, before))
    record.outward_noise[at] += outward * noise


@inline
def _remove_and_bin(work: Workspace, record: PopulationRecord, at: int) -> None:
    weight = record.weights.weight[at]
    escaped = weight * convert(record.crossed[at], weight)
    record.escaped[at] += escaped
    record.weights.weight[at] = weight - escaped
    record.crossed[at] = 0.0

    offset = work.offset[at]
    # A cell with a positive offset heads for x = -sign.
    heading = -work.sign[at] * copysign(1.0, offset)
    ahead = (
        (convert(work.x[at] - record.middle, offset) + work.moved_x[at]) * heading / record.reach
    )
    pace = (work.speed[at] - record.slowest) / (record.fastest - record.slowest)
    index = bin_of(abs(offset) / HALF_PI, record.weights.rows)
    index = index * record.position_bins + bin_of(0.5 + 0.5 * ahead, record.position_bins)
    index = index * record.speed_bins + bin_of(pace, record.speed_bins)
    record.weights.bin[at] = convert(index, record.weights.bin)


@inline
def _resample(work: Workspace, weights: Weights) -> None:
    parent = items(weights.parent)
    vacant = items(weights.vacant)
    for index in range(resample(weights)):
        clone(work, weights.walkers, np.int64(parent[index]), np.int64(vacant[index]))


def build(variant: Variant) -> Any:
    """The kernel that `native.load` compiles for a population of single cells."""
    advance = stepping_loop(variant, Recorder(on_step=_watch))

    @inline
    def evolve(
        work: Workspace, c: Constants, record: PopulationRecord, step: int, stop: int
    ) -> int:
        while step < stop:
            step = advance(work, c, record, step, step + max(record.interval, 1))
            if items(work.failure)[0] or not record.interval:  # 0 asks for a single plain step
                return stop
            for at in range(0, c.stride, LANES):
                _remove_and_bin(work, record, at)
            _resample(work, record.weights)
        return step

    return entry_point(evolve, variant, PopulationRecord.empty(Design(dt=1.0)))
