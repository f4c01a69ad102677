"""The one stepping loop, specialised by numba for each `Variant` and `Recorder`."""

from collections.abc import Callable
from typing import Any

import numba
from numba import types

from velalign.simulation import assembly, bonds, contacts, tuned_terms
from velalign.simulation.barrier import meet
from velalign.simulation.engine.lanes import (
    Row,
    Vector,
    bitmask,
    convert,
    inline,
    items,
    lowest_bit,
    where,
)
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
LARGEST_MOVE = 1e9  # within a block; more counts as non-finite
NEW_RECORD = 1.02  # the factor by which a strain must pass the last one noted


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
    sign, work.offset[at], half_turns = tuned_terms.nearest_well(old_sign, offset)
    work.half_turns[at] += convert(half_turns, work.half_turns)
    work.sign[at] = sign
    return bitmask((sign != old_sign) & (work.occupied[at] > 0.0))


@inline
def _watch_typed_terms(
    work: Workspace, at: int, offset: Vector, strain: Vector, before: Any, step: int
) -> bool:
    """Note where cells are strained more than so far, and return whether any has gone non-finite.

    If one has, note the first, and put back where the cells were `before` this step.
    """
    size = abs(offset) + abs(work.moved_x[at]) + abs(work.moved_y[at])
    occupied = bitmask(work.occupied[at] > 0.0)
    if not occupied & ~bitmask((size < LARGEST_MOVE) & (work.strain[at] >= strain)):
        return False
    lost = occupied & ~bitmask(size < LARGEST_MOVE)
    if lost:
        work.moved_x[at], work.moved_y[at] = before
        items(work.failure)[0] = step + 1
        items(work.failure)[1] = at + lowest_bit(lost)
        return True
    is_record = work.strain[at] < strain
    x = work.x[at] + convert(before[0], work.x)
    y = work.y[at] + convert(before[1], work.y)
    work.strain[at] = where(is_record, strain * NEW_RECORD, work.strain[at])
    work.strained_x[at] = where(is_record, x, work.strained_x[at])
    work.strained_y[at] = where(is_record, y, work.strained_y[at])
    return False


def stepping_loop(variant: Variant, recorder: Recorder) -> Any:
    """`advance(workspace, constants, record, step, stop)`, which returns the step it reached.

    It stops early when the record or the table of neighbours is full. Once a cell has gone
    non-finite it returns `stop` without stepping; `check.check_finite` tells of that.

    With a table or bonds, each member of the team calls it, and all return at the same step.
    """
    lanes = variant.lanes
    walls = variant.walls
    varying_speed = variant.varying_speed
    find_neighbours, from_neighbours = assembly.neighbours(variant)
    from_surroundings = assembly.surroundings(variant)
    move = assembly.move(variant)
    mean_speed = assembly.mean_speed(variant)
    turn_rate = assembly.turn_rate(variant)
    torque = assembly.torque(variant)
    height = assembly.height(variant)
    with_bonds = assembly.with_bonds(variant)
    has_bonds = variant.has_bonds
    has_team = variant.has_team
    has_torque = bool(variant.formulas.torque)
    has_pair_torque = bool(variant.formulas.pair_torque)
    has_table = variant.has_table
    is_round = variant.boundary in ("disc", "ring")
    has_axis = variant.has_axis
    shaken = variant.shaken
    may_fail = variant.may_fail
    on_step, on_sign_change, is_full = recorder
    for_any_member = meet if has_team else inline(lambda team, vote: vote)

    @inline
    def advance(work: Workspace, c: Constants, record: Any, step: int, stop: int) -> int:
        team = work.team
        first, last = (team.first, team.last) if has_team else (0, c.stride)
        if may_fail and for_any_member(team, items(work.failure)[0] != 0):
            return stop
        ahead = SHORT_DRAW if has_team and c.stride > MANY_CELLS else BLOCK
        while step < stop:
            if step % BLOCK == 0:
                if for_any_member(team, is_full(record)):
                    break
                for at in range(first, last, lanes):
                    _settle_positions(work, c, at, walls)
                    if has_table:
                        contacts.settle_drift(work, at)
                    if has_bonds:
                        bonds.settle(work, at)
                    if is_round:
                        tuned_terms.settle_circle(work, c, at)
            if has_bonds:
                for at in range(first, last, lanes):
                    bonds.publish(work, at)
                if not has_table:  # whose update has the members meet
                    meet(team, False)
            if not find_neighbours(work, c, lanes):
                break  # before any noise is drawn, so that the step can be taken up again
            drawn = step & (ahead - 1)
            if not drawn:
                for at in range(first, last, lanes):
                    fill_block(work.angle_noise, work.angle_stream, at, c.stride, ahead)
                    if varying_speed:
                        fill_block(work.speed_noise, work.speed_stream, at, c.stride, ahead)
            for at in range(first, last, lanes):
                noise_at = drawn * c.stride + at
                speed = mean_speed(work, c, at)
                if varying_speed:
                    speed = tuned_terms.fluctuating_speed(work, c, at, noise_at, speed)
                near = from_neighbours(work, c, at, lanes)
                around = from_surroundings(work, c, at)
                force = with_bonds(work, at, lanes, near[0] + around[0], near[1] + around[1])
                noise = work.angle_noise[noise_at]
                turning = torque(work, c, at)
                strain = abs(around[0]) + abs(around[1]) + abs(turning) + abs(height(work, c, at))
                before = work.moved_x[at], work.moved_y[at]
                offset = move(work, c, at, speed, turn_rate(work, c, at), force, noise)
                if has_torque:
                    offset += turning * c.dt
                if has_pair_torque:
                    offset += near[2] * c.dt
                if may_fail and _watch_typed_terms(work, at, offset, strain, before, step):
                    for_any_member(team, True)  # the others hear of it at the end of their step
                    return stop
                if shaken:
                    tuned_terms.shake(work, c, at, walls)
                if has_bonds:
                    offset = bonds.hold_pinned(work, at, offset)
                on_step(record, at, work.offset[at], offset, noise)
                work.offset[at] = offset
                # Without an axis, signs change too often for a branch to pay.
                if not has_axis or bitmask(abs(offset) > HALF_PI):
                    on_sign_change(record, work, at, _change_wells(work, at, offset), step + 1)
            # No cell's new place is published while another thread still reads the old.
            if for_any_member(team, False):
                return stop
            step += 1
        return step

    return advance


_add_intervals = SIGN_CHANGES.on_sign_change


@inline
def _add_dated_intervals(
    record: Crossings, work: Workspace, at: int, changed: int, now: int
) -> None:
    """With the step at which they end, by which the records of several threads are merged."""
    held_before = items(record.held)[0]
    _add_intervals(record, work, at, changed, now)
    for index in range(held_before, items(record.held)[0]):
        items(record.end)[index] = now - record.start


def build(variant: Variant) -> Any:
    """The kernel of plain simulation, which records the intervals between sign changes."""
    recorder = Recorder()
    if variant.has_axis:
        recorder = SIGN_CHANGES._replace(on_sign_change=_add_dated_intervals)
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
