"""Opening a table by its content, since extensions often lie, and reading named columns of it."""

import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from velalign.base.errors import InputError
from velalign.base.text import decode
from velalign.inputs.delimited import TextSheet
from velalign.inputs.numbers import Column, is_missing, parse_numbers, plain_labels
from velalign.inputs.sheets import (
    MAX_BYTES,
    MAX_ROWS,
    ROW,
    Columns,
    HeaderScore,
    Sheet,
    as_text,
    dataframe_sheet,
    find_header,
    has_digit_first,
    is_text,
    parquet_sheet,
    select,
    size_limit,
    texts,
)

# How files begin.
WORKBOOK = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
PARQUET = b"PAR1"
_NO_TABLES = {
    (b"\x1f\x8b",): "is compressed; unpack it first",
    (b"\x89HDF",): "is an HDF5 file; export its table as CSV or xlsx",
    (b"MATLAB ",): "is a MATLAB file; export its table as CSV or xlsx",
    (b"%PDF",): "is a PDF; export its table as CSV or xlsx",
    (b"II*\0", b"MM\0*", b"\x89PNG"): "is an image; measure its cells, and export a table",
}
_MOST_BYTES_PER_ROW = 250
is_summary = re.compile("(?i)(grand )?(total|sum|mean|average)s?:?").fullmatch


def file_content(path: Path, most_bytes: int) -> bytes:
    """The bytes of a regular file."""
    try:
        if not path.exists():
            raise InputError(f"{path} does not exist; check the name and the working folder")
        if not path.is_file():
            raise InputError(f"{path} is not a regular file; save the table to one first")
        if path.stat().st_size > most_bytes:
            raise size_limit(str(path), most_bytes)
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}") from None


def text_of(name: str, content: bytes, encoding: str | None = None) -> str:
    """The text of a file that is neither a workbook nor Parquet. Refuses one that is no text."""
    for signatures, advice in _NO_TABLES.items():
        if content.startswith(signatures):
            raise InputError(f"{name} {advice}")
    text = decode(content, encoding).lstrip("\ufeff")
    if not text or text.isspace():
        raise InputError(f"{name} is empty; export it again")
    if "\0" in text[:65_536]:
        raise InputError(
            f"{name} is not text, a workbook or Parquet, unless it is UTF-16 without a byte-order "
            "mark; save it as CSV in UTF-8, or for tracks give --encoding utf-16-le or utf-16-be"
        )
    return text


def read_table(
    given: Any,
    numbers: Sequence[str],
    labels: Sequence[str] = (),
    optional: Sequence[str] = (),
    most_rows: int = MAX_ROWS,
    synonyms: Mapping[str, str] = {},
) -> dict[str, np.ndarray]:
    """The named columns of a table, as finite floats for `numbers` and as text for `labels`.

    `given` is the path of a text file, workbook or Parquet file, a DataFrame, a list of rows or a
    mapping of columns. Headings match whatever their case, spacing and unit in brackets. Those
    named in `optional` may be missing, and are then left out. `synonyms` maps other headings to
    the wanted ones. Titles, empty rows and notes are skipped.

    Raises `InputError` for all else that is no number, or could be two.
    """
    wanted = [*numbers, *labels]
    needed = [name for name in wanted if name not in optional]

    def keys_of(row: list[str]) -> list[str]:
        return [_key(synonyms.get(key, key)) for key in map(_key, row)]

    def score(row: list[str]) -> int:
        return len({*map(_key, needed)} & {*keys_of(row)})

    sheet = _open(given, score, min(MAX_BYTES, _MOST_BYTES_PER_ROW * most_rows + 10**7))
    header, _ = find_header(sheet.head, score)
    headings = sheet.head[header] if header >= 0 else []
    keys = keys_of(headings)
    if score(headings) < len(needed):
        found = ", ".join(filter(None, headings[:8]))[:120] or "none"
        listed = " and ".join(", ".join(needed).rsplit(", ", 1))
        raise InputError(f"needs the headings {listed}, and has {found}")
    for name in wanted:
        if keys.count(_key(name)) > 1:
            raise InputError(f"has several columns headed {name}; keep one")
    places = {name: keys.index(_key(name)) for name in wanted if _key(name) in keys}
    numeric = [name for name in numbers if name in places]

    cells = sheet.cells(header + 1, sorted({0, *places.values()}), len(headings))
    for place in places.values():
        sheet.check_calculated(place, cells[ROW], cells[place])
    cells = select(cells, _is_data(cells, places, numeric, needed, headings))
    if not 0 < len(cells[ROW]) <= most_rows:
        raise InputError(f"must have from 1 to {most_rows:,} rows, not {len(cells[ROW]):,}")
    table = {
        name: texts(plain_labels(as_text(cells[places[name]]))) for name in labels if name in places
    }
    columns = [Column(sheet, name, cells[ROW], cells[places[name]]) for name in numeric]
    for column, values in zip(columns, parse_numbers(columns), strict=True):
        if np.isnan(values).any():
            where = sheet.place(column.rows[np.isnan(values).argmax()])
            raise InputError(f"{where}: {column.heading} is missing or infinite; give a number")
        table[column.heading] = values
    return table


def _key(heading: str) -> str:
    without_unit = re.sub(r"(?<=.)[\[(][^\[(]*[\])]$", "", heading.strip())
    return re.sub(r"[\s_#]", "", without_unit.casefold()).replace("θ", "theta")


def _open(given: Any, score: HeaderScore, most_bytes: int) -> Sheet:
    if isinstance(given, Mapping | list | tuple):
        try:
            given = pd.DataFrame(given)
        except (ValueError, TypeError, AttributeError) as error:
            reason = f"is no table ({str(error)[:150]}); give a list of rows, each with its names"
            raise InputError(reason) from None
    if isinstance(given, pd.DataFrame):
        return dataframe_sheet("the table", given)
    if not isinstance(given, str | os.PathLike) or "\0" in str(given):
        raise InputError(f"must be a table or the name of one, not a {type(given).__name__}")
    name = str(given)
    content = file_content(Path(given).expanduser(), most_bytes)
    if content.startswith(PARQUET):
        return parquet_sheet(name, content)
    if not content.startswith(WORKBOOK):
        return TextSheet(name, text_of(name, content), score)
    from velalign.inputs.workbook import Workbook

    sheets = list(Workbook(name, content).worksheets(None))
    if not sheets:
        raise InputError(f"{name} is empty; export it again")
    return max(sheets, key=lambda sheet: find_header(sheet.head, score)[1])


def _is_data(
    cells: Columns,
    places: dict[str, int],
    numeric: list[str],
    needed: list[str],
    headings: list[str],
) -> np.ndarray:
    """Rows with a number or with all the needed labels. In a table of labels, any will do."""
    is_data = np.zeros(len(cells[ROW]), bool)
    for column in (cells[places[name]] for name in numeric):
        if is_text(column):
            is_data |= np.fromiter(map(_stands_for_a_number, column), bool)
        else:
            is_data |= pd.notna(column)
    if filled := [as_text(cells[places[name]]) != "" for name in needed if name not in numeric]:
        is_data |= np.all(filled, axis=0) if numeric else np.any(filled, axis=0)
    for row, cell in enumerate(cells[0] if is_text(cells[0]) else ()):
        is_comment = cell.startswith("#") and not is_missing(cell)
        if (
            is_comment
            or cell == headings[0] != ""
            or (0 not in places.values() and is_summary(cell))
        ):
            is_data[row] = False
    return is_data


def _stands_for_a_number(cell: str) -> bool:
    return has_digit_first(cell) or bool(is_missing(cell) and cell.strip("-–—"))
