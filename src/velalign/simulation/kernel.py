"""The one stepping loop, specialised by numba for each `Variant` and `Recorder`."""

from collections.abc import Callable
from typing import Any

import numba
from numba import types

from velalign.simulation import contacts, pieces, trains
from velalign.simulation.engine.lanes import Row, Vector, bitmask, convert, inline, where
from velalign.simulation.engine.noise import fill_block
from velalign.simulation.engine.vector_math import HALF_PI
from velalign.simulation.recording import SIGN_CHANGES, Recorder
from velalign.simulation.workspace import (
    BLOCK,
    MANY_CELLS,
    Constants,
    Crossings,
    Variant,
    Workspace,
    allocate,
)

SHORT_DRAW = 4  # steps of noise, where a whole block of it would not stay in the cache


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
def _change_wells(work: Workspace, at: int, offset: Vector) -> int:
    """Bring each offset within ±π/2, and return the bits of the cells whose sign changed."""
    old_sign = work.sign[at]
    sign, work.offset[at] = pieces.nearest_well(old_sign, offset)
    work.sign[at] = sign
    return bitmask((sign != old_sign) & (work.occupied[at] > 0.0))


@inline
def _nothing_to_find(work: Workspace, c: Constants, lanes: int) -> bool:
    return True


@inline
def _no_contact(work: Workspace, c: Constants, at: int, lanes: int) -> tuple[float, float]:
    return 0.0, 0.0


# The first of each pair runs before any cell moves, and says whether the step can go ahead.
CONTACTS = {
    "none": (_nothing_to_find, _no_contact),
    "train": (trains.arrange, trains.repulsion),
    "table": (contacts.update_table, contacts.contact_force(attraction=False)),
    "attracting": (contacts.update_table, contacts.contact_force(attraction=True)),
}


def stepping_loop(variant: Variant, recorder: Recorder) -> Any:
    """`advance(workspace, constants, record, step, stop)`, which returns the step it reached.

    It stops early when the record or the table of neighbours is full.
    """
    lanes, walls, varying_speed = variant.lanes, variant.walls, variant.varying_speed
    move = (pieces.walls if walls else pieces.trap)(pieces.TORQUES[variant.law])
    find_neighbours, contact_force = CONTACTS[variant.contacts]
    boundary_force = pieces.BOUNDARIES[variant.boundary]
    has_table, is_round = variant.has_table, variant.boundary in ("disc", "ring")
    has_axis = variant.has_axis
    on_step, on_sign_change, is_full = recorder

    @inline
    def advance(work: Workspace, c: Constants, record: Any, step: int, stop: int) -> int:
        ahead = SHORT_DRAW if has_table and c.stride > MANY_CELLS else BLOCK
        while step < stop:
            if step % BLOCK == 0:
                if is_full(record):
                    break
                for at in range(0, c.stride, lanes):
                    _settle_positions(work, c, at, walls)
                    if has_table:
                        contacts.settle_drift(work, at)
                    if is_round:
                        pieces.settle_circle(work, c, at)
            if not find_neighbours(work, c, lanes):
                break  # before any noise is drawn, so that the step can be taken up again
            drawn = step & (ahead - 1)
            if not drawn:
                for at in range(0, c.stride, lanes):
                    fill_block(work.angle_noise, work.angle_stream, at, c.stride, ahead)
                    if varying_speed:
                        fill_block(work.speed_noise, work.speed_stream, at, c.stride, ahead)
            for at in range(0, c.stride, lanes):
                noise_at = drawn * c.stride + at
                speed = pieces.fluctuating_speed(work, c, at, noise_at) if varying_speed else 1.0
                contact, boundary = contact_force(work, c, at, lanes), boundary_force(work, c, at)
                force = contact[0] + boundary[0], contact[1] + boundary[1]
                noise = work.angle_noise[noise_at]
                offset = move(work, c, at, speed, force, noise)
                on_step(record, at, work.offset[at], offset, noise)
                work.offset[at] = offset
                # Without an axis, signs change too often for a branch to pay.
                if not has_axis or bitmask(abs(offset) > HALF_PI):
                    on_sign_change(record, work, at, _change_wells(work, at, offset), step + 1)
            step += 1
        return step

    return advance


def build(variant: Variant) -> Any:
    """The kernel of plain simulation, which records the intervals between sign changes."""
    recorder = SIGN_CHANGES if variant.has_axis else Recorder()
    return entry_point(stepping_loop(variant, recorder), variant, Crossings.empty(1, 0))


def _type_of(example: Any, lanes: int) -> Any:
    """The type of what `native.bind` packs: a named tuple of arrays, numbers and such tuples."""

    def member(value: Any, kind: Any) -> Any:
        if kind in (int, float):
            return numba.typeof(kind())
        if isinstance(value, tuple):
            return _type_of(value, lanes)
        return Row(numba.from_dtype(value.dtype), lanes)

    members = map(member, example, type(example).__annotations__.values())
    return types.NamedTuple(list(members), type(example))


def entry_point(function: Callable[..., int], variant: Variant, record: Any) -> Any:
    """Compile an inline function with `advance`'s arguments, so that it needs no numba to run.

    `record` is an example, of any size, of its third argument.
    """

    def enter(work: Any, constants: Any, record: Any, step: int, stop: int) -> int:
        return function(work[0], constants[0], record[0], step, stop)

    constants = Constants._make(kind() for kind in Constants.__annotations__.values())
    examples = allocate(variant.precision, variant.lanes), constants, record
    pointers = [types.CPointer(_type_of(example, variant.lanes)) for example in examples]
    return numba.cfunc(types.int64(*pointers, types.int64, types.int64), error_model="numpy")(enter)
