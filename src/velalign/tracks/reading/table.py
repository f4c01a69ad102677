"""From a grid of text to spots: the rows that are data, their numbers and their units."""

import re

import numpy as np

from velalign.base.errors import InputError
from velalign.tracks.log import Log, counted
from velalign.tracks.reading import identity, stamps, wide
from velalign.tracks.reading.arrays import Table, groups, n_groups
from velalign.tracks.reading.columns import assign_roles, find_headings
from velalign.tracks.reading.headings import ROLES, parse_heading
from velalign.tracks.reading.layout import Draft, Layout
from velalign.tracks.reading.numbers import is_true
from velalign.tracks.reading.options import Options
from velalign.tracks.reading.sheet import ROW, NoPositions, Sheet, has_digit_first, quoted
from velalign.tracks.reading.spots import Spots
from velalign.tracks.reading.units import LENGTH, TIME

_NUMERIC_ROLES = ("time", "frame", "x", "y")
_is_summary = re.compile("(?i)(grand )?(total|sum|mean|average)s?:?").fullmatch


def read_sheet(sheet: Sheet, options: Options, log: Log) -> Spots:
    layout = find_headings(sheet, options)
    if reshaped := wide.reshape(sheet, layout, options, log):
        layout, cells = reshaped
    else:
        layout = assign_roles(sheet, layout, options)
        cells = sheet.cells(layout.start, _places(layout), len(layout.headings))
    titles = identity.block_titles(sheet, layout)
    if titles:
        cells = cells.rows(~np.isin(cells[ROW], list(titles)))
    is_data = _is_data(cells, layout)
    if not is_data.any():
        reason = f"{sheet.name} has a header but no rows of numbers; export the tracks again"
        raise NoPositions(reason, roles_found=100)
    draft = Draft(sheet, layout, options, log, cells if is_data.all() else cells.rows(is_data))
    _check_rivals(draft)
    headers = _read_text_rows(draft, cells.rows(~is_data), quietly=bool(titles))
    _read_positions_and_clock(draft)
    identity.identify(draft, titles, headers)
    _settle_clock(draft)
    _check_cells_move(draft)
    if draft.has("invented"):
        draft.unwanted["that the tracker made up to fill gaps"] = is_true(draft.text("invented"))
    if layout.tracker.refine:
        layout.tracker.refine(draft)

    table, units = draft.table, draft.units
    table["track"] = np.where(
        np.isnan(table["track"]), np.nan, groups(table["movie"], table["track"])
    )
    columns = {role: layout.text(role) for role in ROLES if role in layout.roles}
    stated = units["x"] or units["y"], units["time"]
    return Spots(sheet.name, layout.tracker.name, columns, table, *stated, draft.unwanted)


def _places(layout: Layout) -> list[int]:
    rivals = (place for places in layout.rivals.values() for place in places)
    ids = (place for _, place in layout.id_candidates)
    return sorted({*layout.roles.values(), *layout.movie_columns, *rivals, *ids})


def _is_data(cells: Table, layout: Layout) -> np.ndarray:
    """Tell data from empty rows, further header rows, comments and totals."""
    ids = [layout.roles["track"]] if "track" in layout.roles else []
    ids += [place for _, place in layout.id_candidates[:1]]
    is_data = np.zeros(cells.n_rows, bool)
    for place in [layout.roles[role] for role in _NUMERIC_ROLES if role in layout.roles] + ids:
        is_data[~is_data] = list(map(has_digit_first, cells[place][~is_data]))
    for place in ids:
        for total in filter(_is_summary, set(cells[place])):
            is_data &= cells[place] != total
    if 0 in cells and "# " in "".join(cells[0]):
        is_data &= [not cell.startswith("# ") for cell in cells[0]]
    return is_data


def _check_rivals(draft: Draft) -> None:
    """Columns that fit a role equally well are fine only as copies, which pandas often leaves."""
    for role, places in draft.layout.rivals.items():
        columns = (identity.plain_labels(draft.cells[place]) for place in places)
        if len(places) > 1 and len(set(map(tuple, columns))) > 1:
            raise identity.ambiguous(draft.sheet, draft.layout, role, places)


def _read_text_rows(draft: Draft, text: Table, quietly: bool) -> np.ndarray:
    """Take units from the rows above the data, and return where pasted files begin below."""
    sheet, layout = draft.sheet, draft.layout
    is_above = text[ROW] < draft.cells[ROW][0]
    above, later = text.rows(is_above), text.rows(~is_above)
    draft.units = {role: _unit(layout, role, above) for role in _NUMERIC_ROLES}
    if "frame" in draft.options.columns:
        draft.units["frame"] = ""  # The user knows better than the heading.

    filled = [
        row for row, *cells in zip(later.pop(ROW), *later.values(), strict=True) if any(cells)
    ]
    if filled and not quietly:
        draft.note(
            f"skipped {counted(len(filled), 'row')} of text, from {sheet.row_word} {filled[0]}"
        )
    headers = set()
    for role in {"x", "time"} & layout.roles.keys():
        place = layout.roles[role]
        heading = layout.headings[place]
        for row, cell in zip(text[ROW][~is_above], later[place], strict=True):
            is_heading = role in parse_heading(cell).ranks or LENGTH.parse(cell) or TIME.parse(cell)
            if cell and parse_heading(cell).text.casefold() == heading.text.casefold():
                headers.add(row)
            elif is_heading and heading.text and cell not in above[place]:
                raise InputError(
                    f"{sheet.place(row)}: a second table begins, with {quoted(cell)} under "
                    f"{quoted(heading.text)}; put each table in a file of its own"
                )
    return np.array(sorted(headers), int)


def _unit(layout: Layout, role: str, subheadings: Table) -> str:
    """The unit in a column's heading, or in a row below it."""
    if role not in layout.roles:
        return ""
    place = layout.roles[role]
    dimension = TIME if role in ("time", "frame") else LENGTH
    below = (
        cell.strip("()[] ")
        for cell in subheadings[place]
        if cell[:1] in ("(", "[") or (role != "frame" and dimension.parse(cell))
    )
    return layout.headings[place].unit or next(below, "")


def _read_positions_and_clock(draft: Draft) -> None:
    """Leave the table with an x and a y in one unit, and with the clocks that are numbers."""
    layout, table, units = draft.layout, draft.table, draft.units
    roles = [role for role in _NUMERIC_ROLES if draft.has(role)]
    if draft.has("time") and draft.column("time").has(":"):
        roles.remove("time")
        table["time"] = identity.label_numbers(draft.text("time"))  # until the tracks are known
    table.update(zip(roles, draft.numbers(*roles), strict=True))

    if draft.has("unit") and not units["x"]:
        stated = sorted(set(filter(None, map(LENGTH.parse, set(draft.text("unit"))))))
        if len(stated) > 1:
            raise InputError(
                f"{draft.sheet.name} has rows in {' and in '.join(stated)}; put each in "
                "a file of its own"
            )
        units["x"] = "".join(stated)
    if "x" not in draft.options.columns:
        units["x"] = units["x"] or layout.tracker.length_unit
    if draft.has("z") and len(set(draft.text("z"))) > 1:
        draft.note(f"column {quoted(layout.text('z'))} is left out, as only x and y are used")
    if "y" not in table:
        table["y"] = np.zeros(table.n_rows)
        draft.note(f"{quoted(layout.text('x'))} is the only space column, so y is 0")
    x_unit, y_unit = (LENGTH.parse(units[axis]) or units[axis] for axis in "xy")
    if x_unit and y_unit and x_unit != y_unit:
        if x_unit not in LENGTH.sizes or y_unit not in LENGTH.sizes:
            raise InputError(
                f"{draft.sheet.name} has x in {x_unit} but y in {y_unit}; use one unit"
            )
        table["y"] *= LENGTH.factor(y_unit, x_unit)
        draft.note(f"y is converted from {y_unit} to {x_unit}")


def _settle_clock(draft: Draft) -> None:
    layout, table, units = draft.layout, draft.table, draft.units
    if not draft.has("time"):
        frames = table["frame"][np.isfinite(table["frame"])]
        # A column called Slice or Timepoint may hold hours all the same.
        if TIME.parse(units["frame"]) in TIME.sizes or (frames % 1 != 0).any():
            layout.roles["time"], units["time"] = layout.roles.pop("frame"), units["frame"]
            table["time"] = table.pop("frame")
    elif (column := draft.column("time")).has(":"):
        try:
            table["time"], units["time"] = stamps.parse_seconds(column), "s"
        except InputError:
            if draft.has("frame"):
                draft.use_frames(table["frame"], "frame")
            elif stamps.has_two_parts(column):
                tracks = groups(table["movie"], table["track"])
                draft.use_frames(stamps.count_frames(column, tracks), "time")
            else:
                raise
            shown = " to ".join(map(quoted, list(dict.fromkeys(column.cells))[:2]))
            draft.note(
                f"times such as {shown} in {quoted(column.heading)} can be read in several ways, "
                "so frames are counted instead"
            )


def _check_cells_move(draft: Draft) -> None:
    """Row and column are as often a well's place on its plate as a cell's in the image."""
    layout, table = draft.layout, draft.table
    is_guess = "image column" in layout.headings[layout.roles["x"]].ranks
    if is_guess and "x" not in draft.options.columns:
        # Each well lasts for the whole experiment, whereas a cell seldom stays on one pixel.
        wells = table["x"], table["y"]
        n_frames = n_groups(draft.clock)
        if n_frames > 2 and n_groups(*wells, draft.clock) > 0.8 * n_groups(*wells) * n_frames:
            raise InputError(
                f"in {draft.sheet.name}, {quoted(layout.text('x'))} stays the same in time; name "
                f"the columns for x and y among {layout.listing()}",
                "x_column",
            )
