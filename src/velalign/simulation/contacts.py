"""Forces between cells anywhere in the plane, from a table of each cell's neighbours.

The table lists every cell within the cutoff plus a skin. It stays complete until some cell has
drifted by half the skin, which is checked at every step.

Replicas lie one after another in the lanes. Each is listed on its own, so none depends on another.
Each cell sums its own entries, so nothing depends on how a team of threads shares the cells out.
"""

from typing import Any

from velalign.simulation.barrier import meet
from velalign.simulation.engine.gather import separations, store_pairs
from velalign.simulation.engine.lanes import (
    Vector,
    bitmask,
    convert,
    inline,
    items,
    lowest_bit,
    sqrt,
    where,
)
from velalign.simulation.engine.vector_math import TINY, positive_part
from velalign.simulation.neighbour_search import relist
from velalign.simulation.workspace import Constants, Workspace


@inline
def settle_drift(work: Workspace, at: int) -> None:
    """Once a block, so that a step needs no float64."""
    table = work.table
    table.settled_x[at] = convert(work.x[at] - table.listed_x[at], table.settled_x)
    table.settled_y[at] = convert(work.y[at] - table.listed_y[at], table.settled_y)


@inline
def present_codes(work: Workspace, at: int) -> tuple[Vector, Vector, Vector]:
    """The codes of x and y of the cells from `at`, and whether each has drifted too far."""
    table = work.table
    x, y = table.settled_x[at] + work.moved_x[at], table.settled_y[at] + work.moved_y[at]
    too_far = x * x + y * y > table.allowed_drift * table.allowed_drift
    x = convert(where(too_far, 0.0, x * (1 / table.across.unit)), table.codes)
    y = convert(where(too_far, 0.0, y * (1 / table.along.unit)), table.codes)
    return table.code_x[at] + x, table.code_y[at] + y, too_far


@inline
def _store_codes(work: Workspace, at: int, x: Vector, y: Vector) -> None:
    store_pairs(work.table.codes, at, x, y)


def table_update(store: Any = _store_codes) -> Any:
    """A function that publishes where all cells are before any of them moves, and that returns
    False if the table must grow. `store` writes the codes of a vector of cells."""

    @inline
    def publish(work: Workspace, c: Constants, start: int, lanes: int) -> int:
        """From `start`, up to the first of this thread's cells that has drifted too far. Return
        that cell, or if there is none the end of the thread's share."""
        for at in range(start, work.team.last, lanes):
            x, y, too_far = present_codes(work, at)
            store(work, at, x, y)
            stale = bitmask(too_far)
            if stale and at + lowest_bit(stale) < c.cells:  # spare lanes are never listed
                return at + lowest_bit(stale)
        return work.team.last

    @inline
    def update(work: Workspace, c: Constants, lanes: int) -> bool:
        table = work.table
        team = work.team
        start = team.first
        while True:
            stale = publish(work, c, start, lanes)
            if not meet(team, stale < team.last):
                return True
            replica = min(stale, c.cells - 1) // table.replica_cells  # a team has only one
            if not relist(work, table, replica * table.replica_cells, lanes):
                return False
            start = stale - stale % lanes

    return update


def contact_force(attraction: bool) -> Any:
    """F = k (r - 2R) r/|r|, where k is κ_cell within 2R, and then the attraction's slope."""

    @inline
    def force(work: Workspace, c: Constants, at: int, lanes: int) -> tuple[Vector, Vector]:
        table = work.table
        start = at * work.table.slots
        unit = table.across.unit  # of all lengths in the loop
        push_x = push_y = pull_x = pull_y = work.occupied[at] * 0.0
        for entry in range(start, start + items(table.most_entries)[at // lanes] * lanes, lanes):
            dx_code, dy_code = separations(table.codes, at, table.neighbour, entry)
            dx = convert(dx_code, push_x)
            dy = convert(dy_code, push_y) * (table.along.unit / unit)
            distance = sqrt(dx * dx + TINY + dy * dy)
            overlap = c.diameter / unit / distance - 1.0  # over the distance
            push = positive_part(overlap)
            push_x, push_y = push_x - push * dx, push_y - push * dy
            if attraction:
                pull = where(distance < c.cutoff / unit, push - overlap, 0.0)
                pull_x, pull_y = pull_x + pull * dx, pull_y + pull * dy
        stiffness = c.kappa_cell * unit
        slope = c.attraction_slope * unit
        if attraction:
            return push_x * stiffness + pull_x * slope, push_y * stiffness + pull_y * slope
        return push_x * stiffness, push_y * stiffness

    return force
