"""Filling the table of neighbours, one replica at a time. `neighbour_table.py` has the layout."""

import math

from velalign.simulation.barrier import meet
from velalign.simulation.engine.lanes import Vector, bitmask, inline, items, lowest_bit
from velalign.simulation.neighbour_table import FAR, Axis, NeighbourTable
from velalign.simulation.workspace import Workspace

_ROUNDER = 1.5 * 2.0**52  # adding it leaves a float64 no room for a fraction


@inline
def _nearest_image(length: Vector, period: float, per_period: float) -> Vector:
    """Of a float64, or of lanes of them."""
    return length - period * ((length * per_period + _ROUNDER) - _ROUNDER)


@inline
def _locate(place: float, axis: Axis) -> tuple[int, int]:
    """A coordinate's bin and its code."""
    within_span = place - axis.span * math.floor(place / axis.span + 0.5)
    return math.floor(place / axis.bin_size) % axis.bins, int(within_span / axis.unit)


@inline
def _note_places(work: Workspace, table: NeighbourTable, start: int, end: int) -> None:
    codes = items(table.codes)
    for cell in range(start, end):
        moved_x, moved_y = items(work.moved_x)[cell], items(work.moved_y)[cell]
        x = items(table.listed_x)[cell] = items(work.x)[cell] + moved_x
        y = items(table.listed_y)[cell] = items(work.y)[cell] + moved_y
        items(table.settled_x)[cell] = -moved_x
        items(table.settled_y)[cell] = -moved_y
        column, code_x = _locate(x, table.across)
        row, code_y = _locate(y, table.along)
        codes[table.width * cell] = items(table.code_x)[cell] = code_x
        codes[table.width * cell + 1] = items(table.code_y)[cell] = code_y
        items(table.column)[cell] = column
        items(table.row)[cell] = row


@inline
def _sort_into_bins(table: NeighbourTable, first: int) -> None:
    """A counting sort, by column and then by row."""
    starts = items(table.bin_start)
    rows = table.along.bins
    bins = table.across.bins * rows
    for index in range(bins + 1):
        starts[index] = 0
    for cell in range(first, first + table.replica_cells):
        starts[items(table.column)[cell] * rows + items(table.row)[cell]] += 1
    for index in range(bins):
        starts[index + 1] += starts[index]
    for cell in range(first, first + table.replica_cells):
        index = items(table.column)[cell] * rows + items(table.row)[cell]
        place = starts[index] = starts[index] - 1
        items(table.sorted_cell)[place] = cell
        items(table.sorted_x)[place] = items(table.listed_x)[cell]
        items(table.sorted_y)[place] = items(table.listed_y)[cell]


@inline
def _entry(table: NeighbourTable, cell: int, slot: int, lanes: int) -> int:
    lane = cell & (lanes - 1)
    return (cell - lane) * table.slots + slot * lanes + lane


@inline
def _add_from_bins(
    table: NeighbourTable, cell: int, found: int, low: int, high: int, lanes: int
) -> int:
    """Add the neighbours in bins `low` to `high`. Any that do not fit are counted all the same."""
    across = table.across
    along = table.along
    end = items(table.bin_start)[high + 1]
    x, y = items(table.listed_x)[cell], items(table.listed_y)[cell]
    for at in range(items(table.bin_start)[low], end, lanes):
        dx = _nearest_image(table.sorted_x[at] - x, across.period, across.per_period)
        dy = _nearest_image(table.sorted_y[at] - y, along.period, along.per_period)
        near = bitmask(dx * dx + dy * dy < table.reach * table.reach)
        near &= (1 << min(end - at, lanes)) - 1
        while near:
            other = items(table.sorted_cell)[at + lowest_bit(near)]
            items(table.neighbour)[_entry(table, cell, min(found, table.slots - 1), lanes)] = other
            found += other != cell
            near &= near - 1
    return found


@inline
def _list_neighbours(table: NeighbourTable, cell: int, lanes: int) -> bool:
    """Fill one cell's entries from the nine bins around it, and say whether they fitted."""
    columns = table.across.bins
    rows = table.along.bins
    found = 0
    column = items(table.column)[cell]
    row = items(table.row)[cell]
    # On a short axis, no bin may be visited twice.
    low, high = (row - 1, row + 1) if rows > 3 else (0, rows - 1)
    for sideways in range(min(3, columns)):
        near = column + sideways - 1
        if near < 0:
            near += columns
        elif near >= columns:
            near -= columns
        base = rows * near
        bottom = base + max(low, 0)
        top = base + min(high, rows - 1)
        found = _add_from_bins(table, cell, found, bottom, top, lanes)
        if low < 0 or high == rows:
            wrapped = base + (rows - 1 if low < 0 else 0)
            found = _add_from_bins(table, cell, found, wrapped, wrapped, lanes)
    for spare in range(found, min(max(found + 1, items(table.entries)[cell]), table.slots)):
        items(table.neighbour)[_entry(table, cell, spare, lanes)] = cell
    items(table.entries)[cell] = min(found, table.slots)
    return found < table.slots


@inline
def _list_cells(table: NeighbourTable, start: int, end: int, lanes: int) -> bool:
    for cell in range(start, end):
        if not _list_neighbours(table, cell, lanes):
            return False
    for at in range(start - start % lanes, end, lanes):
        most = 0
        for cell in range(at, at + lanes):
            most = max(most, items(table.entries)[cell])
        items(table.most_entries)[at // lanes] = most
    return True


@inline
def relist(work: Workspace, table: NeighbourTable, first: int, lanes: int) -> bool:
    """List the neighbours of the replica whose cells start at `first`. False if some do not fit.

    All members of a team call this together, and each lists its own cells.
    """
    team = work.team
    start = max(first, team.first)
    end = min(first + table.replica_cells, team.last)
    _note_places(work, table, start, end)
    meet(team, False)
    if team.member == 0:
        _sort_into_bins(table, first)
    meet(team, False)
    is_full = meet(team, not _list_cells(table, start, end, lanes))
    if is_full and team.member == 0:
        items(table.listed_x)[first] = items(table.settled_x)[first] = FAR  # to try again
        items(table.is_full)[0] = 1
    return not is_full
