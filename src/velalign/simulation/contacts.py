"""Forces between cells anywhere in the plane, from a table of each cell's neighbours.

The table lists every cell within the cutoff plus a skin. It stays complete until some cell has
drifted by half the skin, which is checked at every step. An entry holds the separation at the time
of listing, periodic image included, so a step only adds the two cells' small drifts: float32 is
as accurate in a large box as in a small one. `contact_table.py` has the layout.

Replicas lie one after another in the lanes. Each is listed on its own, so none depends on another.
"""

import math
from typing import Any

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
from velalign.simulation.pairs import gather_pairs, store_pairs
from velalign.simulation.vector_math import TINY, positive_part
from velalign.simulation.workspace import Constants, Workspace


@inline
def settle_drift(work: Workspace, at: int) -> None:
    """Once a block, so that a step needs no float64."""
    table = work.table
    table.settled_x[at] = convert(work.x[at] - table.listed_x[at], table.drift)
    table.settled_y[at] = convert(work.y[at] - table.listed_y[at], table.drift)


@inline
def _drift(work: Workspace, at: int) -> tuple[Vector, Vector]:
    table = work.table
    return table.settled_x[at] + work.moved_x[at], table.settled_y[at] + work.moved_y[at]


@inline
def _locate(place: float, axis: Axis) -> tuple[int, float]:
    """A coordinate's bin, and its image in the period that the bins cover."""
    turns, index = divmod(math.floor(place / axis.bin_size), axis.bins)
    return index, place - turns * axis.period


@inline
def _adjacent(index: int, axis: Axis) -> tuple[int, float]:
    """A bin that may be one off the grid, and the shift to the images that it stands for."""
    if index < 0:
        return index + axis.bins, -axis.period
    return (index - axis.bins, axis.period) if index >= axis.bins else (index, 0.0)


@inline
def _sort_into_bins(work: Workspace, table: Table, first: int) -> None:
    """Chain each bin's cells, from `first_in_bin` through `next_in_bin` to -1."""
    heads, drift = items(table.first_in_bin), items(table.drift)
    for index in range(table.across.bins * table.along.bins):
        heads[index] = -1
    for cell in range(first, first + table.replica_cells):
        moved_x, moved_y = items(work.moved_x)[cell], items(work.moved_y)[cell]
        x = items(table.listed_x)[cell] = items(work.x)[cell] + moved_x
        y = items(table.listed_y)[cell] = items(work.y)[cell] + moved_y
        items(table.settled_x)[cell], items(table.settled_y)[cell] = -moved_x, -moved_y
        column, items(table.image_x)[cell] = _locate(x, table.across)
        row, items(table.image_y)[cell] = _locate(y, table.along)
        items(table.column)[cell], items(table.row)[cell] = column, row
        items(table.next_in_bin)[cell] = heads[column * table.along.bins + row]
        heads[column * table.along.bins + row] = cell
        drift[2 * cell] = drift[2 * cell + 1] = 0.0


@inline
def _list_neighbours(table: Table, cell: int, lanes: int) -> bool:
    """Fill one cell's entries from the nine bins around it, and say whether they fitted."""
    x, y, entries = items(table.image_x), items(table.image_y), items(table.entries)
    start, found = (cell - cell % lanes) * table.slots + cell % lanes, 0
    for sideways in range(-1, 2):
        column, shift_x = _adjacent(items(table.column)[cell] + sideways, table.across)
        for ahead in range(-1, 2):
            row, shift_y = _adjacent(items(table.row)[cell] + ahead, table.along)
            other = items(table.first_in_bin)[column * table.along.bins + row]
            while other >= 0:
                if found == table.slots:
                    entries[cell] = found
                    return False
                # Writing every candidate, and keeping the near ones, saves a branch.
                entry = start + found * lanes
                dx, dy = x[other] + shift_x - x[cell], y[other] + shift_y - y[cell]
                items(table.neighbour)[entry] = other
                items(table.apart_x)[entry], items(table.apart_y)[entry] = dx, dy
                found += (dx * dx + dy * dy < table.reach * table.reach) & (other != cell)
                other = items(table.next_in_bin)[other]
    for spare in range(found, min(max(found + 1, entries[cell]), table.slots)):
        items(table.neighbour)[start + spare * lanes] = cell
        items(table.apart_x)[start + spare * lanes] = FAR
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
    """Record where all cells are before any of them moves. False if the table must grow."""
    table = work.table
    for at in range(0, c.stride, lanes):
        x, y = _drift(work, at)
        store_pairs(table.drift, at, x, y)
        stale = bitmask(x * x + y * y > table.allowed_drift * table.allowed_drift)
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
        own_x, own_y = _drift(work, at)
        push_x = push_y = pull_x = pull_y = own_x * 0.0
        for entry in range(start, start + items(table.most_entries)[at // lanes] * lanes, lanes):
            other_x, other_y = gather_pairs(table.drift, table.neighbour, entry)
            dx = table.apart_x[entry] + (other_x - own_x)
            dy = table.apart_y[entry] + (other_y - own_y)
            distance = sqrt(dx * dx + TINY + dy * dy)
            overlap = c.diameter / distance - 1.0  # over the distance
            push = positive_part(overlap)
            push_x, push_y = push_x - push * dx, push_y - push * dy
            if attraction:
                pull = where(distance < c.cutoff, push - overlap, 0.0)
                pull_x, pull_y = pull_x + pull * dx, pull_y + pull * dy
        fx, fy = push_x * c.kappa_cell, push_y * c.kappa_cell
        if attraction:
            return fx + pull_x * c.attraction_slope, fy + pull_y * c.attraction_slope
        return fx, fy

    return force
