"""The one stepping loop, specialised by numba for each `Variant`."""

from collections.abc import Callable
from typing import Any

import numba
from numba import types

from velalign.simulation import pieces
from velalign.simulation.lanes import (
    Row,
    Vector,
    absolute,
    bitmask,
    convert,
    inline,
    items,
    lowest_bit,
    where,
)
from velalign.simulation.neighbours import arrange, repulsion
from velalign.simulation.noise import fill_block
from velalign.simulation.vector_math import HALF_PI
from velalign.simulation.workspace import (
    BLOCK,
    CROSSING_BATCH,
    Constants,
    Variant,
    Workspace,
    allocate,
)


@inline
def _settle_positions(work: Workspace, c: Constants, at: int, walls: bool) -> None:
    """Add the block's displacement to the float64 position, so that no step is lost to rounding."""
    moved_x = work.moved_x[at]
    x = work.x[at] + convert(moved_x, work.x)
    if walls:  # a cell on a wall must stay exactly on it
        x = where((moved_x >= work.right[at]) | (x > c.half_width), c.half_width, x)
        x = where((moved_x <= work.left[at]) | (x < -c.half_width), -c.half_width, x)
        work.right[at] = convert(c.half_width - x, work.right)
    work.left[at] = convert(-c.half_width - x, work.left)
    work.x[at] = x
    work.y[at] += convert(work.moved_y[at], work.y)
    work.moved_x[at] = 0.0
    work.moved_y[at] = 0.0


@inline
def _change_wells(work: Workspace, c: Constants, at: int, offset: Vector, now: int) -> None:
    """Record an interval for each cell whose sin θ has changed sign."""
    old_sign = work.sign[at]
    sign, work.offset[at] = pieces.nearest_well(old_sign, offset)
    work.sign[at] = sign
    crossed = bitmask((sign != old_sign) & (work.occupied[at] > 0.0))
    last_crossing = items(work.last_crossing)
    while crossed and now > c.burn_in_steps:
        cell, n = at + lowest_bit(crossed), items(work.n_crossings)[0]
        items(work.crossing_identity)[n] = items(work.identity)[cell]
        items(work.crossing_steps)[n] = now - last_crossing[cell]
        items(work.crossing_first)[n] = last_crossing[cell] == c.burn_in_steps
        items(work.n_crossings)[0] = n + 1
        last_crossing[cell] = now
        crossed &= crossed - 1


def build(variant: Variant) -> Any:
    """Compile `advance(workspace, constants, step, stop)`, which returns the step it reached.

    It stops early when the recorded crossings need collecting.
    """
    _, lanes, walls, law, varying_speed, neighbours, ends = variant
    move = (pieces.walls if walls else pieces.trap)(pieces.TORQUES[law])

    def advance(work_pointer: Any, constants_pointer: Any, step: int, stop: int) -> int:
        work, c = work_pointer[0], constants_pointer[0]
        while step < stop:
            if step % BLOCK == 0:
                if items(work.n_crossings)[0] >= CROSSING_BATCH:
                    break
                for at in range(0, c.stride, lanes):
                    _settle_positions(work, c, at, walls)
                    fill_block(work.angle_noise, work.angle_stream, at, c.stride)
                    if varying_speed:
                        fill_block(work.speed_noise, work.speed_stream, at, c.stride)
            if neighbours:
                arrange(work, c, lanes)
            for at in range(0, c.stride, lanes):
                noise_at = step % BLOCK * c.stride + at
                speed = pieces.fluctuating_speed(work, c, at, noise_at) if varying_speed else 1.0
                fx, fy = repulsion(work, c, at) if neighbours else (0.0, 0.0)
                end = pieces.end_force(work, c, at) if ends else 0.0
                offset = move(work, c, at, speed, (fx, fy + end), work.angle_noise[noise_at])
                work.offset[at] = offset
                if bitmask(absolute(offset) > HALF_PI):
                    _change_wells(work, c, at, offset, step + 1)
            step += 1
        return step

    return entry_point(advance, variant)


def entry_point(function: Callable[..., int], variant: Variant) -> Any:
    """Compile a C function of (workspace, constants, step, stop) that needs no numba to run."""
    arrays = allocate(variant.precision, variant.lanes)
    rows = [Row(numba.from_dtype(array.dtype), variant.lanes) for array in arrays]
    scalars = [numba.typeof(kind()) for kind in Constants.__annotations__.values()]
    signature = types.int64(
        types.CPointer(types.NamedTuple(rows, Workspace)),
        types.CPointer(types.NamedTuple(scalars, Constants)),
        types.int64,
        types.int64,
    )
    return numba.cfunc(signature, error_model="numpy")(function)
