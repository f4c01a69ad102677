"""Tables in which each cell has its own columns or rows, turned into a row for each spot."""

import re
from string import ascii_lowercase

import numpy as np

from velalign.base.errors import InputError
from velalign.inputs.numbers import is_missing, loose_floats
from velalign.inputs.sheets import (
    ROW,
    Columns,
    Sheet,
    has_digit_first,
    is_mostly_numbers,
    numbered,
    quoted,
)
from velalign.tracks.log import Log, counted
from velalign.tracks.reading.headings import Heading, parse_heading
from velalign.tracks.reading.layout import PLAIN, Layout, NoPositions
from velalign.tracks.reading.options import ReadingOptions

_AXES = {"t": "time", "time": "time", "frame": "frame", "x": "x", "y": "y", "z": "z"}
_EACH_CELL = {
    "columns": "each column",
    "column-pairs": "each pair of columns",
    "rows": "each row",
    "row-pairs": "each pair of rows",
}

Cell = tuple[str, dict[str, int]]  # its name, and by role the place of its column


def reshape(
    sheet: Sheet, layout: Layout, options: ReadingOptions, log: Log
) -> tuple[Layout, Columns] | None:
    """The layout and text of the equivalent long table, or None if the table is long already."""
    by_rows = (options.layout or "").startswith("row")
    cells = _cells_by_headings(sheet, layout, options)
    if not cells and not options.layout:
        return None
    if by_rows:
        rows = [(number, row) for number, row in sheet.rows(0) if any(row) and _is_series(row)]
    else:
        rows = [(number, row) for number, row in sheet.rows(layout.start) if any(row)]
    if not rows:
        raise NoPositions(f"{sheet.name} has no rows of numbers; export the tracks again")
    width = max(len(layout.headings), *(len(row) for _, row in rows))
    grid = np.array([row + [""] * (width - len(row)) for _, row in rows], object)
    numbers = np.repeat([[number] for number, _ in rows], width, axis=1)
    headings = layout.headings + [parse_heading("")] * (width - len(layout.headings))
    if by_rows:
        headings, grid, numbers = _transposed(sheet, grid, numbers, options, log)

    clock = _shared_clock(sheet, headings, grid, options, log, is_guessed=not cells)
    cells = cells or _cells_in_order(sheet, headings, grid, clock, options)
    each = _EACH_CELL[options.layout or "column-pairs"]
    log.note(sheet.name, f"{each} is taken as a cell, which gives {counted(len(cells), 'cell')}")
    return _long([(name, clock | roles) for name, roles in cells], headings, grid, numbers, each)


def _axis_and_name(heading: Heading) -> tuple[str, tuple[str, ...]]:
    """("x", ("cell", "2")) from `cell 2 x` or `x_cell2`."""
    heading = parse_heading(re.sub(r"\.\d+$", "", heading.text))  # pandas repeats x as x.1
    words = re.findall(r"\d+|[^\d ]+", " ".join(heading.words))
    axes = [word for word in words if word in _AXES]
    name = tuple(word for word in words if word not in _AXES)
    if len(axes) != 1:
        return "", name
    return _AXES[axes[0]], name


def _are_a_series(names: list[tuple[str, ...]]) -> bool:
    """Whether names differ only in a number or as a, b, c, whereas x and v_x are one cell's."""
    stems = {
        tuple(re.sub(rf"^(\d+|{ascii_lowercase[place % 26]})$", "#", word) for word in name)
        for place, name in enumerate(names)
    }
    return len(names) > 1 and (len(set(names)) == 1 or len(stems) == 1)


def _cells_by_headings(sheet: Sheet, layout: Layout, options: ReadingOptions) -> list[Cell]:
    """From headings such as x1, y1, x2, y2, or t, x, y, t, x, y under the cells' names."""
    may_be_pairs = options.layout in (None, "column-pairs")
    if not may_be_pairs or layout.tracker is not PLAIN or "x" in options.columns:
        return []
    found: dict[str, list[int]] = {}
    parts = list(map(_axis_and_name, layout.headings))
    for place, (axis, _) in enumerate(parts):
        found.setdefault(axis, []).append(place)
    # Beside an ID, or without a clock, x1 and x2 are more likely the corners of a box.
    roles = {*options.columns, *found, *(role for each in layout.headings for role in each.ranks)}
    if not options.layout and ("track" in roles or not roles & {"time", "frame"}):
        return []
    xs = found.get("x", [])
    ys = found.get("y", [])
    names = [parts[place][1] for place in xs]
    if not _are_a_series(names) or names != [parts[place][1] for place in ys]:
        return []
    data = [row for row in sheet.head[layout.start :] if is_mostly_numbers(row)]
    are_equal = all(row[xs[0] : xs[0] + 1] == row[xs[1] : xs[1] + 1] for row in data)
    if data and are_equal and not names[0]:
        return []  # copies of one column
    own = {
        axis: found[axis]
        for axis in ("time", "frame", "x", "y")
        if len(found.get(axis, [])) == len(xs)
    }
    titles = [" ".join(name) for name in names]
    if layout.start > 1:
        above = list(filter(None, sheet.head[layout.start - 2]))
        if len(above) == len(xs):
            titles = above
    if len(set(filter(None, titles))) < len(xs):
        titles = [str(number + 1) for number in range(len(xs))]
    return [
        (title, {axis: places[index] for axis, places in own.items()})
        for index, title in enumerate(titles)
    ]


def _is_series(row: list[str]) -> bool:
    """Whether a row holds a cell's positions, however few, or the times."""
    is_lone = any(map(has_digit_first, row)) and all(map(_is_position, row[1:]))
    is_clock = {"time", "frame"} & parse_heading(row[0]).ranks.keys()
    return bool(is_mostly_numbers(row) or is_lone or is_clock)


def _is_position(cell: str) -> bool:
    return has_digit_first(cell) or bool(is_missing(cell))


def _counts_evenly(cells: np.ndarray) -> bool:
    steps = np.diff(loose_floats(cells))
    return len(steps) > 1 and bool(steps[0] > 0 and np.allclose(steps, steps[0], rtol=0.02))


def _transposed(
    sheet: Sheet, grid: np.ndarray, numbers: np.ndarray, options: ReadingOptions, log: Log
) -> tuple[list[Heading], np.ndarray, np.ndarray]:
    """Rows as columns, headed by the names that stand before their numbers."""
    is_text = [not all(map(_is_position, column)) for column in grid.T]
    n_names = next((place for place, text in enumerate(is_text) if not text), 0)
    if "track" in options.columns:
        if not (places := numbered(options.columns["track"], grid.shape[1] - 1)):
            raise InputError(
                "must be the number of the column before the positions", "track_column"
            )
        n_names = max(n_names, places[0] + 1)
    elif not n_names:
        ids = np.unique(loose_floats(grid[grid[:, 0] != "", 0]))
        if len(ids) > 2 and ids[0] in (0, 1) and (np.diff(ids) == 1).all():
            log.note(sheet.name, "the first column counts 1, 2, 3..., so it is taken to hold IDs")
            n_names = 1
    names = [" ".join(row[:n_names]) for row in grid]
    return list(map(parse_heading, names)), grid[:, n_names:].T, numbers[:, n_names:].T


def _shared_clock(
    sheet: Sheet,
    headings: list[Heading],
    grid: np.ndarray,
    options: ReadingOptions,
    log: Log,
    is_guessed: bool,
) -> dict[str, int]:
    """The place of the times or frames that all cells share, if there is one."""
    for role in {"time", "frame"} & options.columns.keys():
        name = options.columns[role]
        places = numbered(name, len(headings))
        places = places or [n for n, each in enumerate(headings) if each.is_called(str(name))]
        if not places:
            raise InputError(f"{sheet.name} has no {quoted(str(name))}", f"{role}_column")
        return {role: places[0]}
    ranked = list(enumerate(headings))[::-1]
    found = {role: n for n, each in ranked for role in each.ranks if role in ("time", "frame")}
    if found or not is_guessed or not _counts_evenly(grid[:, 0]):
        return found
    if all(map(_counts_evenly, grid.T[1:3])) and loose_floats(grid[:1, 0])[0] not in (0, 1):
        return {}  # cells at a constant speed
    log.note(sheet.name, "the first values rise evenly, so they are taken as the time")
    return {"time": 0}


def _cells_in_order(
    sheet: Sheet,
    headings: list[Heading],
    grid: np.ndarray,
    clock: dict[str, int],
    options: ReadingOptions,
) -> list[Cell]:
    places = [
        place
        for place, column in enumerate(grid.T)
        if place not in clock.values() and any(map(has_digit_first, column))
    ]
    if clock and places[:1] == [0] and not headings[0].text and _counts_evenly(grid[:, 0]):
        del places[0]  # The rows are numbered.
    size = 1
    if str(options.layout).endswith("pairs"):
        size = 2
    if not places or len(places) % size:
        raise NoPositions(
            f"{sheet.name} has {len(places)} series of positions, which make no whole number of "
            "cells; if one is the time, give its number with --time-column",
            "layout",
        )
    return [
        (headings[group[0]].text or str(number), dict(zip("xy", group, strict=False)))
        for number, group in enumerate(np.reshape(places, (-1, size)).tolist(), start=1)
    ]


def _long(
    cells: list[Cell], headings: list[Heading], grid: np.ndarray, numbers: np.ndarray, each: str
) -> tuple[Layout, Columns]:
    first = cells[0][1]
    for role in first:
        if len(units := {headings[roles[role]].unit for _, roles in cells} - {""}) > 1:
            raise InputError(f"{role} is in {' and in '.join(sorted(units))}; use one unit")
    if len({name for name, _ in cells}) < len(cells):
        cells = [(str(number), roles) for number, (_, roles) in enumerate(cells, start=1)]
    is_counted = "time" not in first and "frame" not in first
    pieces = []
    for name, roles in cells:
        # Shorter tracks are padded at either end, which loses no points.
        present = [row for row, cell in enumerate(grid[:, roles["x"]]) if not is_missing(cell)]
        span = np.arange(min(present, default=0), max(present, default=-1) + 1)
        piece = {role: grid[span, place] for role, place in roles.items()}
        is_spot = np.array([_is_position(cell) for cell in piece["x"]], bool)  # not a row of units
        piece["track"] = np.where(is_spot, name, "").astype(object)
        if is_counted:
            piece["frame"] = np.where(is_spot, span.astype(str), "").astype(object)
        pieces.append(piece | {ROW: numbers[span, roles["x"]]})
    order = [role for role in pieces[0] if role != ROW]
    own = {role: headings[place] for role, place in first.items() if headings[place].text}
    stand_ins = {"track": each, "frame": "counted"}
    titles = [own.get(role) or parse_heading(stand_ins.get(role, role)) for role in order]
    layout = Layout(0, titles, roles={role: place for place, role in enumerate(order)})
    keys = {ROW: ROW, **layout.roles}
    return layout, {keys[key]: np.concatenate([p[key] for p in pieces]) for key in keys}
