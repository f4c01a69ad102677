"""From a sheet to spots: the rows that are data, their numbers and their units."""

import numpy as np
import pandas as pd

from velalign.base.errors import InputError
from velalign.inputs.numbers import is_true, label_numbers, plain_labels
from velalign.inputs.sheets import (
    ROW,
    Columns,
    Sheet,
    as_text,
    has_digit_first,
    is_text,
    quoted,
    select,
)
from velalign.inputs.tables import is_summary
from velalign.tracks.log import Log, counted
from velalign.tracks.reading import identity, lineages, stamps, wide
from velalign.tracks.reading.columns import assign_roles, find_headings, other_positions
from velalign.tracks.reading.headings import parse_heading
from velalign.tracks.reading.layout import PLAIN, Draft, Layout, NoPositions, Spots
from velalign.tracks.reading.options import ROLES, ReadingOptions
from velalign.tracks.reading.units import LENGTH, TIME

_NUMERIC_ROLES = ("time", "frame", "x", "y")


def read_sheet(sheet: Sheet, options: ReadingOptions, log: Log) -> Spots:
    """The spots of a table. Raises `NoPositions` if it seems to hold something else."""
    layout = find_headings(sheet, options)
    if reshaped := wide.reshape(sheet, layout, options, log):
        layout, cells = reshaped
    else:
        layout = assign_roles(sheet, layout, options)
        cells = sheet.cells(layout.start, layout.places_to_read(), len(layout.headings))
        for place in [layout.roles[role] for role in ROLES if role in layout.roles]:
            sheet.check_calculated(place, cells[ROW], cells[place])
    titles = identity.block_titles(sheet, layout)
    if titles:
        cells = select(cells, ~np.isin(cells[ROW], list(titles)))
    is_data = _is_data(cells, layout)
    if not is_data.any():
        reason = f"{sheet.name} has a header but no rows of numbers; export the tracks again"
        raise NoPositions(reason, roles_found=100)

    draft = Draft(sheet, layout, options, log, select(cells, is_data))
    _check_rivals(draft)
    headers = _read_text_rows(draft, select(cells, ~is_data), quietly=bool(titles))
    _read_numbers(draft)
    _settle_units(draft)
    identity.identify(draft, titles, headers)
    _settle_clock(draft)
    _check_cells_move(draft)
    if draft.has("invented"):
        draft.unwanted["that the tracker made up to fill gaps"] = is_true(draft.text("invented"))
    if layout.tracker.refine:
        layout.tracker.refine(draft)
    _note_other_positions(draft)
    lineages.mark_divisions(draft)

    table = draft.table | {"track": draft.cell_numbers(), ROW: draft.cells[ROW]}
    columns = {role: layout.text(role) for role in ROLES if role in layout.roles}
    units = draft.units["x"] or draft.units["y"], draft.units["time"]
    spots = Spots(sheet.name, layout.tracker.name, columns, table, *units, draft.unwanted)
    n_used = len(columns) + len(layout.movie_columns)
    has_spare_columns = len(layout.headings) > n_used or draft.has("time", "frame")
    if has_spare_columns and not (layout.tracker.has_sure_id or "track" in options.columns):
        spots.other_columns = layout.listing()
    return spots


def _is_data(cells: Columns, layout: Layout) -> np.ndarray:
    """Tell data from empty rows, further header rows, comments and totals."""
    ids = [place for _, place in layout.id_candidates[:1]]
    if "track" in layout.roles:
        ids = [layout.roles["track"]]
    is_data = np.zeros(len(cells[ROW]), bool)
    for place in [layout.roles[role] for role in _NUMERIC_ROLES if role in layout.roles] + ids:
        if is_text(cells[place]):
            is_data[~is_data] = list(map(has_digit_first, cells[place][~is_data]))
        else:
            is_data |= pd.notna(cells[place])
    for place in ids:
        for total in filter(is_summary, set(as_text(cells[place]))):
            is_data &= cells[place] != total
    if 0 in cells and is_text(cells[0]) and "# " in "".join(cells[0]):
        is_data &= [not cell.startswith("# ") for cell in cells[0]]
    return is_data


def _check_rivals(draft: Draft) -> None:
    """Columns that fit a role equally well are fine only as copies, which pandas often leaves."""
    for role, places in draft.layout.rivals.items():
        columns = (plain_labels(as_text(draft.cells[place])) for place in places)
        if len(places) > 1 and len(set(map(tuple, columns))) > 1:
            raise draft.ambiguous(role, places)


def _read_text_rows(draft: Draft, others: Columns, quietly: bool) -> np.ndarray:
    """Take units from the rows above the data, and return where pasted files begin below."""
    sheet = draft.sheet
    layout = draft.layout
    numbers = others.pop(ROW)
    text = {place: as_text(cells) for place, cells in others.items()}
    is_above = numbers < draft.cells[ROW][0]
    above = select(text, is_above)
    later = select(text, ~is_above)
    numbers = numbers[~is_above]
    draft.units = {role: _unit(layout, role, above) for role in _NUMERIC_ROLES}
    if "frame" in draft.options.columns:
        draft.units["frame"] = ""  # The user knows better than the heading.

    filled = [row for row, *cells in zip(numbers, *later.values(), strict=True) if any(cells)]
    if filled and not quietly:
        draft.note(
            f"skipped {counted(len(filled), 'row')} of text, from {sheet.row_word} {filled[0]}"
        )
    headers = set()
    for role in {"x", "time"} & layout.roles.keys():
        place = layout.roles[role]
        heading = layout.headings[place]
        for row, cell in zip(numbers, later[place], strict=True):
            is_heading = role in parse_heading(cell).ranks or LENGTH.parse(cell) or TIME.parse(cell)
            if cell and parse_heading(cell).text.casefold() == heading.text.casefold():
                headers.add(row)
            elif is_heading and heading.text and cell not in above[place]:
                raise InputError(
                    f"{sheet.place(row)}: a second table begins, with {quoted(cell)} under "
                    f"{quoted(heading.text)}; put each table in a file of its own"
                )
    return np.array(sorted(headers), int)


def _unit(layout: Layout, role: str, subheadings: Columns) -> str:
    """The unit in a column's heading, or in a row below it."""
    if role not in layout.roles:
        return ""
    place = layout.roles[role]
    if layout.headings[place].unit:
        return layout.headings[place].unit
    for cell in subheadings[place]:
        is_time = role == "time" and TIME.parse(cell)
        is_length = role in ("x", "y") and LENGTH.parse(cell)
        if is_time or is_length or cell[:1] in ("(", "["):
            return cell.strip("()[] ")
    return ""


def _read_numbers(draft: Draft) -> None:
    """Fill the table with the positions and the clocks."""
    roles = [role for role in _NUMERIC_ROLES if draft.has(role)]
    if draft.has("time"):
        column = draft.column("time")
        if column.cells.dtype.kind in "mM":
            roles.remove("time")
            draft.table["time"] = stamps.typed_seconds(column.cells)
            draft.units["time"] = "s"
        elif column.has(":"):
            roles.remove("time")
            draft.table["time"] = label_numbers(column.cells)  # until the tracks are known
    draft.table.update(zip(roles, draft.numbers(*roles), strict=True))


def _settle_clock(draft: Draft) -> None:
    """Read times such as 1:30:00, and tell a column of frames from one that is only called so."""
    layout = draft.layout
    table = draft.table
    units = draft.units
    if not draft.has("time"):
        frames = table["frame"][np.isfinite(table["frame"])]
        # A column called Slice or Timepoint may hold hours all the same.
        if TIME.parse(units["frame"]) in TIME.sizes or (frames % 1 != 0).any():
            layout.roles["time"] = layout.roles.pop("frame")
            units["time"] = units["frame"]
            table["time"] = table.pop("frame")
        return
    column = draft.column("time")
    if not column.has(":"):
        return
    try:
        table["time"] = stamps.parse_seconds(column)
        units["time"] = "s"
    except InputError:
        if draft.has("frame"):
            draft.use_frames(table["frame"], "frame")
        elif stamps.has_two_parts(column):
            draft.use_frames(stamps.count_frames(column, draft.cell_numbers()), "time")
        else:
            raise
        shown = " to ".join(map(quoted, list(dict.fromkeys(column.cells))[:2]))
        draft.note(
            f"times such as {shown} in {quoted(column.heading)} can be read in several ways, "
            "so frames are counted instead"
        )


def _note_other_positions(draft: Draft) -> None:
    layout = draft.layout
    if layout.tracker is not PLAIN or "x" in draft.options.columns:
        return
    for x, y in other_positions(layout)[:4]:
        draft.note(
            f"{quoted(layout.text('x'))} is used, but {quoted(layout.title(x))} and "
            f"{quoted(layout.title(y))} may be positions too; --x-column {layout.choice(x)} "
            f"--y-column {layout.choice(y)} chooses them"
        )


def _settle_units(draft: Draft) -> None:
    """Leave the table with an x and a y, in one unit."""
    layout = draft.layout
    table = draft.table
    units = draft.units
    name = draft.sheet.name
    if draft.has("unit") and not units["x"]:
        stated = sorted(set(filter(None, map(LENGTH.parse, set(draft.text("unit"))))))
        if len(stated) > 1:
            listed = " and in ".join(stated)
            raise InputError(f"{name} has rows in {listed}; put each in a file of its own")
        units["x"] = "".join(stated)
    if "x" not in draft.options.columns:
        units["x"] = units["x"] or layout.tracker.length_unit
    if draft.has("z") and len(set(draft.text("z"))) > 1:
        draft.note(f"column {quoted(layout.text('z'))} is left out, as only x and y are used")
    if "y" not in table:
        table["y"] = np.zeros(len(table["x"]))
        draft.note(f"{quoted(layout.text('x'))} is the only space column, so y is 0")
    x_unit, y_unit = (LENGTH.parse(units[axis]) or units[axis] for axis in "xy")
    if x_unit and y_unit and x_unit != y_unit:
        if x_unit not in LENGTH.sizes or y_unit not in LENGTH.sizes:
            raise InputError(f"{name} has x in {x_unit} but y in {y_unit}; use one unit")
        table["y"] = table["y"] * LENGTH.factor(y_unit, x_unit)
        draft.note(f"y is converted from {y_unit} to {x_unit}")


def _check_cells_move(draft: Draft) -> None:
    """Row and column are as often a well's place on its plate as a cell's in the image."""
    layout = draft.layout
    if "x" in draft.options.columns or layout.roles["x"] not in layout.places_for("image column"):
        return
    # Each well lasts for the whole experiment, whereas a cell seldom stays on one pixel.
    spots = draft.spots()
    n_frames = spots["clock"].nunique()
    if n_frames > 2 and spots.groupby(["x", "y"])["clock"].nunique().mean() > 0.8 * n_frames:
        raise InputError(
            f"in {draft.sheet.name}, {quoted(layout.text('x'))} stays the same in time; name "
            f"the columns for x and y among {layout.listing()}",
            "x_column",
        )
