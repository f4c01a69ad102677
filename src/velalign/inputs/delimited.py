"""Text tables, with commas, semicolons, tabs, bars or spaces between the cells."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from operator import itemgetter

import numpy as np

from velalign.base.errors import InputError
from velalign.inputs.sheets import (
    HEAD_ROWS,
    MAX_ROWS,
    ROW,
    Columns,
    HeaderScore,
    Sheet,
    find_header,
    is_mostly_numbers,
    size_limit,
    texts,
)

_DELIMITERS = "\t;,| "
# "x [um]" is one name, although a space divides it.
_WORD = re.compile(r'"([^"]*)"|(\S+(?:\s+[\[(]\S*)*)', re.ASCII)
_is_numeral = re.compile(r"[-+\d.,]+").fullmatch
_FEW_ROWS = 12
_BATCH = 50_000


class TextSheet(Sheet):
    """A table in text, whose delimiter is found from its first lines."""

    row_word = "line"

    def __init__(self, name: str, text: str, header_score: HeaderScore) -> None:
        # A StringIO would take four bytes for each character.
        self.name = name
        self._utf8 = text.encode(errors="replace")
        first = self._lines()
        lines: list[str] = []
        # Most files show their header at once, and a thousand files should be quick to read.
        for count in _FEW_ROWS, HEAD_ROWS:
            lines += (
                line[:100_000].lstrip("\ufeff#") for line in islice(first, count - len(lines))
            )
            present = [mark for mark in _DELIMITERS if any(mark in line for line in lines)]
            heads = {mark: _head(lines, mark) for mark in present or ","}
            merits = {mark: _merit(rows, mark, header_score) for mark, (rows, _) in heads.items()}
            self.delimiter = max(merits, key=merits.__getitem__)
            self.head, self._last_lines = heads[self.delimiter]
            fits, _, score, *_ = merits[self.delimiter]
            if fits and score >= 3:
                break

    def _lines(self) -> Iterator[str]:
        return io.TextIOWrapper(io.BytesIO(self._utf8), "utf-8", newline="")

    def _split_rows(self, start: int) -> Iterator[tuple[int, list[str]]]:
        line = skipped = [0, *self._last_lines][start]
        try:
            for count, row in _split(islice(self._lines(), skipped, None), self.delimiter, True):
                line = skipped + count
                yield line, row
        except csv.Error as error:
            raise InputError(
                f"{self.place(line + 1)}: cannot be split into cells ({error}); "
                "look for a stray quotation mark"
            ) from None

    def rows(self, start: int) -> Iterator[tuple[int, list[str]]]:
        """See `Sheet.rows`."""
        return ((line, [cell.strip() for cell in row]) for line, row in self._split_rows(start))

    def cells(self, start: int, places: Sequence[int], width: int) -> Columns:
        """See `Sheet.cells`."""
        pick = itemgetter(-1, *places)
        rows = self._split_rows(start)
        stride = len(places) + 1
        batches: list[list[np.ndarray]] = []
        for _ in range(MAX_ROWS // _BATCH + 1):
            picked: list = []
            line = 0
            for line, row in islice(rows, _BATCH):
                if len(row) == width:
                    picked += pick([*row, line])
                elif any(row) and not row[0].startswith("#"):
                    picked += pick([*self._fitted(line, row, width), line])
            columns = (texts(list(map(str.strip, picked[n::stride]))) for n in range(1, stride))
            batches.append([np.array(picked[::stride], int), *columns])
            if not line:
                joined = map(np.concatenate, zip(*batches, strict=True))
                return dict(zip((ROW, *places), joined, strict=True))
        raise size_limit(self.name)

    def _fitted(self, line: int, row: list[str], width: int) -> list[str]:
        """Pad a short row, but refuse data whose cells may have slipped under other headings."""
        if self.delimiter == " " and not is_mostly_numbers(row):
            return row[:width] + [""] * (width - len(row))
        is_data = any(_is_numeral(cell.strip()) for cell in row[:width])
        if is_data and (any(map(str.strip, row[width:])) or self.delimiter == " "):
            raise InputError(
                f"{self.place(line)}: has {len(row)} cells in a table of {width} columns; give "
                "each column a heading and a cell in each row, and with decimal commas put "
                "semicolons between the cells"
            )
        return row + [""] * (width - len(row))


def _split(lines: Iterable[str], delimiter: str, strict: bool) -> Iterator[tuple[int, list[str]]]:
    """Each row, after the number of the line on which it ends."""
    if delimiter == " ":
        return enumerate(map(_words, lines), start=1)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)
    return ((reader.line_num, row) for row in reader)


def _words(line: str) -> list[str]:
    if '"' in line or "[" in line or "(" in line or "\xa0" in line or "\u202f" in line:
        return [inside or word for inside, word in _WORD.findall(line)]
    return line.split()


def _head(lines: list[str], delimiter: str) -> tuple[list[list[str]], list[int]]:
    """The first rows, and the line on which each ends."""
    rows = []
    last_lines = []
    try:
        for line, row in _split(lines, delimiter, strict=False):
            rows.append([cell.strip() for cell in row])
            last_lines.append(line)
    except csv.Error:
        pass  # Either the wrong delimiter, or a fault that the full reading reports by line.
    return rows, last_lines


def _merit(rows: list[list[str]], delimiter: str, header_score: HeaderScore) -> tuple[int, ...]:
    """The right delimiter gives the header as many cells as the numbers below it.

    Failing that it at least divides both, and is no space, as headings often hold spaces.
    """
    header, score = find_header(rows, header_score)
    data = next((row for row in rows[header + 1 :] if is_mostly_numbers(row)), [])
    width = 0
    if header >= 0:
        width = len(rows[header])
    divides = delimiter != " " and min(width, len(data)) > 1
    return width == len(data) > 1, divides, score, sum(map(bool, map(_is_numeral, data))), width
