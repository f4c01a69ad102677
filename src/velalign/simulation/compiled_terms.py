"""The terms of a step that are compiled from a model's formulas. `program.py` chooses them."""

import math
from typing import Any

from velalign.model.formula import Expression, names_in, parse
from velalign.simulation import contacts
from velalign.simulation.engine.formulas import compiled
from velalign.simulation.engine.gather import gather, gather_quads, store_quads
from velalign.simulation.engine.lanes import Vector, convert, inline, items, sqrt, where
from velalign.simulation.engine.vector_math import atan2
from velalign.simulation.program import Formulas
from velalign.simulation.tuned_terms import polarity
from velalign.simulation.workspace import Constants, Workspace

AT_REST = 1e-18  # a velocity below which a law gives no torque


def _function(formulas: Formulas, variables: str, *expressions: Expression) -> Any:
    names = [parse(text) for text in variables.split()]
    return compiled(expressions, names, formulas.coefficients)


def of_cell(formulas: Formulas, *expressions: Expression) -> Any:
    """A function of (workspace, constants, at): the values of expressions in a cell's own state."""
    evaluate = _function(formulas, "x y theta cos(theta) sin(theta) radius", *expressions)

    @inline
    def values(work: Workspace, c: Constants, at: int) -> Any:
        x = work.x[at] + convert(work.moved_x[at], work.x)
        y = work.y[at] + convert(work.moved_y[at], work.y)
        sign = work.sign[at]
        offset = work.offset[at]
        px, py = polarity(sign, offset)
        state = x, y, sign * (math.pi / 2) + offset, px, py, work.radius[at]
        return evaluate(work.coefficients, work.kind[at], state)

    return values


def law(formulas: Formulas) -> Any:
    """With the arguments of the laws in tuned_terms.py."""
    evaluate = _function(formulas, "cross dot radius", formulas.law)

    @inline
    def torque(work: Workspace, at: int, px: Vector, py: Vector, vx: Vector, vy: Vector) -> Vector:
        cross = px * vy - py * vx
        dot = px * vx + py * vy
        (value,) = evaluate(work.coefficients, work.kind[at], (cross, dot, work.radius[at]))
        return where(abs(cross) + abs(dot) > AT_REST, value, 0.0)

    return torque


@inline
def _store_with_polarity(work: Workspace, at: int, x: Vector, y: Vector) -> None:
    px, py = polarity(work.sign[at], work.offset[at])
    store_quads(work.table.codes, at, x, y, px, py)


@inline
def _store_with_radius(work: Workspace, at: int, x: Vector, y: Vector) -> None:
    store_quads(work.table.codes, at, x, y, work.radius[at], work.radius[at])


def pair_terms(formulas: Formulas) -> tuple[Any, Any]:
    """A function that finds the neighbours, and one that sums their force and their torque.

    The compiler drops whatever the formulas do not use, such as an angle whose sine is enough.
    """
    angles = "bearing cos(bearing) sin(bearing) turn cos(turn) sin(turn)"
    terms = formulas.pair_force, formulas.pair_torque
    evaluate = _function(formulas, f"r radius contact {angles}", *terms)
    # A neighbour's quad has room for its polarity or its radius.
    needs_polarity = "turn" in names_in(formulas.pair_torque)

    @inline
    def summed(work: Workspace, c: Constants, at: int, lanes: int) -> tuple[Vector, Vector, Vector]:
        table = work.table
        start = at * work.table.slots
        px, py = polarity(work.sign[at], work.offset[at])
        kind = work.kind[at]
        radius = work.radius[at]
        own_x, own_y, _ = contacts.present_codes(work, at)
        force_x = force_y = torque = work.occupied[at] * 0.0
        for entry in range(start, start + items(table.most_entries)[at // lanes] * lanes, lanes):
            x, y, other_x, other_y = gather_quads(table.codes, table.neighbour, entry, px)
            dx = convert(x - own_x, px) * table.across.unit
            dy = convert(y - own_y, py) * table.along.unit
            squared = dx * dx + dy * dy
            # A spare entry names the cell itself, and counts as out of reach.
            r = sqrt(where(squared > 0.0, squared, table.reach * table.reach))
            per_distance = 1.0 / r
            towards_x, towards_y = dx * per_distance, dy * per_distance
            ahead = px * towards_x + py * towards_y
            left = px * towards_y - py * towards_x
            along = px * other_x + py * other_y
            across = px * other_y - py * other_x
            other_radius = (
                gather(work.radius, table.neighbour, entry) if needs_polarity else other_x
            )
            contact = radius + other_radius
            bearing = atan2(left, ahead)
            turn = atan2(across, along)
            state = r, radius, contact, bearing, ahead, left, turn, along, across
            push, twist = evaluate(work.coefficients, kind, state)
            force_x, force_y = force_x - push * towards_x, force_y - push * towards_y
            torque += twist
        return force_x, force_y, torque

    store = _store_with_polarity if needs_polarity else _store_with_radius
    return contacts.table_update(store), summed
