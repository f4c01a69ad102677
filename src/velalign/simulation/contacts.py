"""Forces between cells anywhere in the plane, from a table of each cell's neighbours.

The table lists every cell within the cutoff plus a skin. It stays complete until some cell has
drifted by half the skin, which is checked at every step. `contact_table.py` has the layout.

Replicas lie one after another in the lanes. Each is listed on its own, so none depends on another.
"""

import math
from typing import Any

import numpy as np

from velalign.simulation.contact_table import FAR, Axis, Table
from velalign.simulation.lanes import (
    Vector,
    bitmask,
    convert,
    inline,
    items,
    lowest_bit,
    sqrt,
    where,
)
from velalign.simulation.pairs import separations, store_pairs
from velalign.simulation.vector_math import TINY, positive_part
from velalign.simulation.workspace import Constants, Workspace


@inline
def settle_drift(work: Workspace, at: int) -> None:
    """Once a block, so that a step needs no float64."""
    table = work.table
    table.settled_x[at] = convert(work.x[at] - table.listed_x[at], table.settled_x)
    table.settled_y[at] = convert(work.y[at] - table.listed_y[at], table.settled_y)


@inline
def _locate(place: float, axis: Axis) -> tuple[int, int]:
    """A coordinate's bin and its code."""
    within_span = place - axis.span * np.rint(place / axis.span)
    return math.floor(place / axis.bin_size) % axis.bins, int(within_span / axis.unit)


@inline
def _sort_into_bins(work: Workspace, table: Table, first: int) -> None:
    """Chain each bin's cells, from `first_in_bin` through `next_in_bin` to -1."""
    heads, codes = items(table.first_in_bin), items(table.codes)
    for index in range(table.across.bins * table.along.bins):
        heads[index] = -1
    for cell in range(first, first + table.replica_cells):
        moved_x, moved_y = items(work.moved_x)[cell], items(work.moved_y)[cell]
        x = items(table.listed_x)[cell] = items(work.x)[cell] + moved_x
        y = items(table.listed_y)[cell] = items(work.y)[cell] + moved_y
        items(table.settled_x)[cell], items(table.settled_y)[cell] = -moved_x, -moved_y
        (column, code_x), (row, code_y) = _locate(x, table.across), _locate(y, table.along)
        codes[2 * cell] = items(table.code_x)[cell] = code_x
        codes[2 * cell + 1] = items(table.code_y)[cell] = code_y
        items(table.column)[cell], items(table.row)[cell] = column, row
        items(table.next_in_bin)[cell] = heads[column * table.along.bins + row]
        heads[column * table.along.bins + row] = cell


@inline
def _nearest_image(apart: float, axis: Axis) -> float:
    return apart - axis.period * np.rint(apart * axis.per_period)


@inline
def _adjacent(index: int, turn: int, axis: Axis) -> int:
    """In turn the bin itself, the next and the one before, so that a short axis can stop early."""
    index += -1 if turn == 2 else turn
    return 0 if index == axis.bins else axis.bins - 1 if index < 0 else index


@inline
def _list_neighbours(table: Table, cell: int, lanes: int) -> bool:
    """Fill one cell's entries from the nine bins around it, and say whether they fitted."""
    x, y, entries = items(table.listed_x), items(table.listed_y), items(table.entries)
    start, found = (cell - cell % lanes) * table.slots + cell % lanes, 0
    for sideways in range(min(3, table.across.bins)):
        column = _adjacent(items(table.column)[cell], sideways, table.across)
        for ahead in range(min(3, table.along.bins)):
            row = _adjacent(items(table.row)[cell], ahead, table.along)
            other = items(table.first_in_bin)[column * table.along.bins + row]
            while other >= 0:
                if found == table.slots:
                    entries[cell] = found
                    return False
                dx = _nearest_image(x[other] - x[cell], table.across)
                dy = _nearest_image(y[other] - y[cell], table.along)
                # Writing every candidate, and keeping the near ones, saves a branch.
                items(table.neighbour)[start + found * lanes] = other
                found += (dx * dx + dy * dy < table.reach * table.reach) & (other != cell)
                other = items(table.next_in_bin)[other]
    for spare in range(found, min(max(found + 1, entries[cell]), table.slots)):
        items(table.neighbour)[start + spare * lanes] = cell
    entries[cell] = found
    return True


@inline
def _relist(work: Workspace, table: Table, first: int, lanes: int) -> bool:
    """List the neighbours of the replica whose cells start at `first`."""
    _sort_into_bins(work, table, first)
    for cell in range(first, first + table.replica_cells):
        if not _list_neighbours(table, cell, lanes):
            items(table.listed_x)[first] = items(table.settled_x)[first] = FAR  # to try again
            items(table.is_full)[0] = 1
            return False
    for at in range(first - first % lanes, first + table.replica_cells, lanes):
        most = 0
        for cell in range(at, at + lanes):
            most = max(most, items(table.entries)[cell])
        items(table.most_entries)[at // lanes] = most
    return True


@inline
def update_table(work: Workspace, c: Constants, lanes: int) -> bool:
    """Publish where all cells are before any of them moves. False if the table must grow."""
    table = work.table
    for at in range(0, c.stride, lanes):
        x, y = table.settled_x[at] + work.moved_x[at], table.settled_y[at] + work.moved_y[at]
        too_far = x * x + y * y > table.allowed_drift * table.allowed_drift
        x = convert(where(too_far, 0.0, x * (1 / table.across.unit)), table.codes)
        y = convert(where(too_far, 0.0, y * (1 / table.along.unit)), table.codes)
        store_pairs(table.codes, at, table.code_x[at] + x, table.code_y[at] + y)
        stale = bitmask(too_far)
        while stale:
            cell = at + lowest_bit(stale)
            if cell >= c.cells:  # a spare lane
                break
            first = cell - cell % table.replica_cells
            if not _relist(work, table, first, lanes):
                return False
            stale &= -1 << min(first + table.replica_cells - at, lanes)
    return True


def contact_force(attraction: bool) -> Any:
    """F = k (r - 2R) r/|r|, where k is κ_cell within 2R, and then the attraction's slope."""

    @inline
    def force(work: Workspace, c: Constants, at: int, lanes: int) -> tuple[Vector, Vector]:
        table, start = work.table, at * work.table.slots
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
        stiffness, slope = c.kappa_cell * unit, c.attraction_slope * unit
        if attraction:
            return push_x * stiffness + pull_x * slope, push_y * stiffness + pull_y * slope
        return push_x * stiffness, push_y * stiffness

    return force
