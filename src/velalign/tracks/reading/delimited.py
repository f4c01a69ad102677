"""Text tables, with commas, semicolons, tabs, bars or spaces between the cells."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from operator import itemgetter
from typing import Any, TextIO

import pandas as pd

from velalign.errors import InputError
from velalign.tracks.reading.columns import find_header
from velalign.tracks.reading.options import Options
from velalign.tracks.reading.sheet import HEAD_ROWS, Sheet, collect

_DELIMITERS = "\t;,| "


def delimited_sheet(name: str, text: TextIO, options: Options) -> Sheet:
    lines = list(islice(text, HEAD_ROWS))
    heads = {delimiter: _head(lines, delimiter) for delimiter in _DELIMITERS}

    def merit(delimiter: str) -> tuple[int, int]:
        """The right delimiter reveals a header or, failing that, at least some columns."""
        rows = heads[delimiter][0]
        index, score = find_header(rows, options)
        return score, len(rows[index]) if rows and delimiter != " " else 0

    delimiter = max(_DELIMITERS, key=merit)
    head, last_lines = heads[delimiter]

    def cells(header: int, columns: Sequence[int]) -> pd.DataFrame:
        text.seek(0)
        skipped = last_lines[header]
        reader = _reader(islice(text, skipped, None), delimiter, strict=True)
        if _has_row_names(head[header], head[header + 1 :]):
            width, places = len(head[header]) + 1, [column + 1 for column in columns]
        else:
            width, places = len(head[header]), list(columns)
        return collect(name, _rows(name, reader, skipped, width, places), columns)

    return Sheet(name, head, cells, "line", delimiter)


def _reader(lines: Iterable[str], delimiter: str, strict: bool) -> Any:
    if delimiter == " ":
        # "x [um]" is one name, although a space divides it.
        lines = (re.sub(r"\s+(?=[\[(])", "", line.strip()).replace("\t", " ") for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)


def _head(lines: list[str], delimiter: str) -> tuple[list[list[str]], list[int]]:
    """The first rows, and the line on which each ends."""
    reader = _reader((line[:100_000].lstrip("\ufeff#") for line in lines), delimiter, strict=False)
    rows, last_lines = [], []
    try:
        for row in reader:
            rows.append([cell.strip() for cell in row])
            last_lines.append(reader.line_num)
    except csv.Error:
        pass  # Either the wrong delimiter, or a fault that the full reading reports by line.
    return rows, last_lines


def _has_row_names(header: list[str], below: list[list[str]]) -> bool:
    """R and ImageJ may number the rows in a first column that has no heading."""
    rows = [row for row in below if any(row)]
    return (
        len(rows) > 1
        and all(len(row) == len(header) + 1 and row[-1] for row in rows)
        and [row[0] for row in rows] == [str(number + 1) for number in range(len(rows))]
    )


def _rows(name: str, reader: Any, skipped: int, width: int, places: list[int]) -> Iterator[tuple]:
    pick = itemgetter(-1, *places)
    line = skipped
    try:
        for row in reader:
            line = skipped + reader.line_num
            if len(row) != width:
                if not any(row) or row[0].startswith("#"):
                    continue
                _check_ragged(f"{name}, line {line}", row, width, reader.dialect.delimiter)
                row += [""] * (width - len(row))
            row.append(line)
            yield pick(row)
    except csv.Error as error:
        raise InputError(
            f"{name}, line {line + 1}: cannot be split into cells ({error}); "
            "look for a stray quotation mark"
        ) from None


def _check_ragged(place: str, row: list[str], width: int, delimiter: str) -> None:
    """Refuse a row of data whose cells may have slipped under the wrong headings."""
    is_data = any(re.fullmatch(r"[-+\d.,]+", cell.strip()) for cell in row[:width])
    if is_data and (any(map(str.strip, row[width:])) or delimiter == " "):
        raise InputError(
            f"{place}: has {len(row)} cells under {width} headings; give each cell a heading, "
            "and with decimal commas put semicolons between the cells"
        )
