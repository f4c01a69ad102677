"""From a grid of text to spots: the rows that are data, their numbers, units and identities."""

import re

import numpy as np
import pandas as pd

from velalign.errors import InputError
from velalign.tracks.log import Log, counted
from velalign.tracks.reading import cellprofiler
from velalign.tracks.reading.columns import (
    CELLPROFILER,
    IMARIS,
    MANUAL_TRACKING,
    PLAIN,
    Layout,
    find_layout,
)
from velalign.tracks.reading.headings import parse_heading
from velalign.tracks.reading.numbers import has_digit_first, is_missing, parse_clock, parse_numbers
from velalign.tracks.reading.options import Options
from velalign.tracks.reading.sheet import NoPositions, Sheet
from velalign.tracks.reading.spots import Spots
from velalign.tracks.reading.units import LENGTH, PIXEL, TIME

_NUMERIC_ROLES = ("time", "frame", "x", "y")
_SUMMARY_LABELS = "(?i)(grand )?(total|sum|mean|average)s?:?"


def read_sheet(sheet: Sheet, options: Options, log: Log) -> Spots:
    layout = find_layout(sheet, options)
    extras = _extra_columns(layout)
    places = sorted({*layout.roles.values(), *layout.movie_columns, *extras.values()})
    cells = sheet.cells(layout.header, places).apply(lambda column: column.str.strip())
    is_data = _is_data(cells, layout)
    if not is_data.any():
        reason = f"{sheet.name} has a header but no rows of numbers; export the tracks again"
        raise NoPositions(reason, roles_found=100)
    data, text_rows = cells[is_data], cells[~is_data]
    subheadings = text_rows[text_rows.index < data.index[0]]
    later_text = text_rows[(text_rows.index > data.index[0]) & (text_rows != "").any(axis=1)]
    if len(later_text):
        first = f"{sheet.row_word} {later_text.index[0]}"
        log.note(sheet.name, f"skipped {counted(len(later_text), 'row')} of text, from {first}")

    units = {role: _unit(layout, role, subheadings) for role in _NUMERIC_ROLES}
    if "frame" in options.columns:
        units["frame"] = ""  # The user knows better than the heading.
    headers = _repeated_headers(sheet, layout, later_text, subheadings)
    table = _numbers(sheet, layout, data, units)
    if "unit" in extras and not units["x"]:
        units["x"] = _unit_of_rows(sheet, layout, data[extras["unit"]])
    if layout.format in (MANUAL_TRACKING, CELLPROFILER) and "x" not in options.columns:
        units["x"] = units["x"] or PIXEL
    _settle_axes(sheet, layout, data, table, units, log)

    ids = _track_ids(sheet, layout, data, table, log)
    table["movie"] = _movies(sheet, layout, data, table.assign(track=ids), headers, log)
    if layout.format == CELLPROFILER:
        links = {key: data[place] for key, place in extras.items() if key != "unit"}
        cellprofiler.follow_parents(sheet, table, ids, links, log)
    table["track"] = (table["movie"] * (ids.max() + 1) + ids).rank(method="dense")
    table["label"] = data[layout.roles["track"]] if "track" in layout.roles else "1"
    columns = {
        role: layout.text(role) for role in ("track", *_NUMERIC_ROLES) if role in layout.roles
    }
    return Spots(sheet.name, layout.format, columns, table, units["x"] or units["y"], units["time"])


def _extra_columns(layout: Layout) -> dict[str, int]:
    found = {"unit": layout.find("units?")}
    if layout.format == CELLPROFILER:
        found |= cellprofiler.link_columns(layout)
    return {key: place for key, place in found.items() if place is not None}


def _is_data(cells: pd.DataFrame, layout: Layout) -> pd.Series:
    """Tell data from empty rows, further header rows, comments and totals."""
    numeric = [cells[layout.roles[role]] for role in _NUMERIC_ROLES if role in layout.roles]
    is_data = pd.concat(map(has_digit_first, numeric), axis=1).any(axis=1)
    if "track" in layout.roles:
        ids = cells[layout.roles["track"]]
        totals = [label for label in ids.unique() if re.fullmatch(_SUMMARY_LABELS, label)]
        is_data = (is_data | has_digit_first(ids)) & ~ids.isin(totals)
    if 0 in cells:
        is_data &= ~cells[0].str.match(r"#\s").astype(bool)
    return is_data


def _unit(layout: Layout, role: str, subheadings: pd.DataFrame) -> str:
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


def _repeated_headers(
    sheet: Sheet, layout: Layout, later_text: pd.DataFrame, subheadings: pd.DataFrame
) -> np.ndarray:
    """The rows at which files that were pasted together begin, provided that their units agree."""
    starts = np.array([], dtype=int)
    for role in {"x", "time"} & layout.roles.keys():
        place = layout.roles[role]
        cells = later_text[place]
        seen = {"", layout.text(role), *subheadings[place]}
        for row, cell in cells[~cells.isin(seen)].drop_duplicates().items():
            if parse_heading(cell).rank(role) is not None or LENGTH.parse(cell) or TIME.parse(cell):
                raise InputError(
                    f"{sheet.name}, {sheet.row_word} {row}: a second table begins, with {cell!r} "
                    f"under {layout.text(role)!r}; put each table in a file of its own"
                )
        starts = np.union1d(starts, cells.index[cells == layout.text(role)].to_numpy(int))
    return starts


def _unit_of_rows(sheet: Sheet, layout: Layout, cells: pd.Series) -> str:
    """The unit in a column of units, as Imaris writes it."""
    stated = {LENGTH.parse(cell) or cell for cell in cells.unique() if cell}
    # In any other table a "unit" may be something else altogether.
    units = sorted(stated if layout.format == IMARIS else stated & LENGTH.spellings.keys())
    if len(units) > 1:
        raise InputError(
            f"{sheet.name} has rows in {' and in '.join(units)}; put each in a file of its own"
        )
    return units[0] if units else ""


def _numbers(
    sheet: Sheet, layout: Layout, data: pd.DataFrame, units: dict[str, str]
) -> pd.DataFrame:
    """The numeric columns by role. This settles the unit of time, too."""
    cells = {role: data[layout.roles[role]] for role in _NUMERIC_ROLES if role in layout.roles}
    table = pd.DataFrame(index=data.index)
    if "time" in cells:
        seconds = parse_clock(sheet, layout.text("time"), cells["time"])
        if seconds is not None:
            table["time"], units["time"] = seconds, "s"
            del cells["time"]
    parsed = parse_numbers(sheet, {layout.text(role): text for role, text in cells.items()})
    for role in cells:
        table[role] = parsed[layout.text(role)]
    if "frame" in table and "time" not in table:
        frames = table["frame"][np.isfinite(table["frame"])]
        # A column called Slice or Timepoint may hold hours all the same.
        if TIME.parse(units["frame"]) in TIME.sizes or (frames % 1 != 0).any():
            layout.roles["time"], units["time"] = layout.roles.pop("frame"), units["frame"]
            table = table.rename(columns={"frame": "time"})
    return table


def _settle_axes(
    sheet: Sheet,
    layout: Layout,
    data: pd.DataFrame,
    table: pd.DataFrame,
    units: dict[str, str],
    log: Log,
) -> None:
    """Leave `table` with an x and a y in one unit."""
    if "z" in layout.roles and data[layout.roles["z"]].nunique() > 1:
        log.note(sheet.name, f"column {layout.text('z')!r} is left out, as only x and y are used")
    if "y" not in table:
        table["y"] = 0.0
        log.note(sheet.name, f"{layout.text('x')!r} is the only space column, so y is 0")
    x_unit, y_unit = (LENGTH.parse(units[axis]) or units[axis] for axis in "xy")
    if x_unit and y_unit and x_unit != y_unit:
        if x_unit not in LENGTH.sizes or y_unit not in LENGTH.sizes:
            raise InputError(f"{sheet.name} has x in {x_unit} but y in {y_unit}; use one unit")
        table["y"] *= LENGTH.factor(y_unit, x_unit)
        log.note(sheet.name, f"y is converted from {y_unit} to {x_unit}")


def _codes(cells: pd.Series) -> pd.Series:
    """A number for each distinct label, in their natural order, and NaN where there is none."""
    codes, distinct = pd.factorize(cells)
    labels = pd.Series(distinct).str.replace(r"^(-?\d+)[.,]0{1,2}$", r"\1", regex=True)
    # Several trackers mark a spot outside any track with -1.
    labels = labels.mask(is_missing(labels) | labels.str.fullmatch("-1([.,]0+)?"))
    return pd.Series(
        labels.str.rjust(40).rank(method="dense").to_numpy(float, na_value=np.nan)[codes],
        cells.index,
    )


def _track_ids(
    sheet: Sheet, layout: Layout, data: pd.DataFrame, table: pd.DataFrame, log: Log
) -> pd.Series:
    if "track" in layout.roles:
        return _codes(data[layout.roles["track"]])
    clock = table["time" if "time" in table else "frame"]
    if layout.format != PLAIN or clock.dropna().duplicated().any():
        names = ", ".join(repr(heading.text) for heading in layout.headings[:12])
        raise InputError(
            f"{sheet.name} has no column of track IDs among {names}; name it, or link the spots "
            "into tracks before exporting them",
            "track_column",
        )
    log.note(sheet.name, "there is no column of track IDs, so all rows are taken as one cell")
    return pd.Series(1.0, data.index)


def _movies(
    sheet: Sheet,
    layout: Layout,
    data: pd.DataFrame,
    table: pd.DataFrame,
    headers: np.ndarray,
    log: Log,
) -> pd.Series:
    """A number for each movie in the table, as each counts its cells from the start again."""
    groups = {}
    for place in layout.movie_columns:
        codes = _codes(data[place]).fillna(0)
        n_groups = table["track"].groupby([table["track"], codes]).ngroups
        # A column that changes with nearly every row names images or measurements, not movies.
        is_movie = place in layout.named_movie_columns or n_groups <= len(table) / 2
        if is_movie and codes.nunique() > 1:
            groups[f"column {layout.headings[place].text!r}"] = codes
    if len(headers):
        block = pd.Series(np.searchsorted(headers, table.index), table.index)
        clock = table["time" if "time" in table else "frame"]
        if block.groupby([table["track"], clock, *groups.values()]).nunique().max() > 1:
            groups["the repeated header"] = block
    if not groups:
        return pd.Series(0, table.index)
    movies = table.groupby(list(groups.values())).ngroup()
    log.note(
        sheet.name,
        f"{movies.max() + 1} movies are told apart by {' and '.join(groups)}, and the same ID in "
        "two of them is two cells",
    )
    return movies
