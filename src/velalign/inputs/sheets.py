"""A grid of cells, which is what CSV, workbooks, Parquet and DataFrames have in common."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from velalign.base.errors import InputError

MAX_BYTES = 500_000_000
MAX_ROWS = 10_000_000
HEAD_ROWS = 200
ROW = "row"

Columns = dict[Any, np.ndarray]
"""One file's columns. A DataFrame is made of all files at once, as one each would be slow."""

Name = str | int
"""A column or sheet. Text is a name or, failing that, a number; numbers count from 1."""

HeaderScore = Callable[[list[str]], int]
"""How many of the headings that are looked for are among the cells of a row."""

_BLANKS = {"", "NaN", "nan", "NAN", "NA", "#N/A"}
_DIGIT_FIRST = re.compile(r"['+−.,-]*\d")


class Sheet(ABC):
    """`head` holds the first rows, among which the header is. `start` counts in those rows."""

    name: str
    head: list[list[str]]
    row_word = "row"
    delimiter = ""

    @abstractmethod
    def rows(self, start: int) -> Iterator[tuple[int, list[str]]]:
        """Each row as text, after the line or row number that the user sees."""

    @abstractmethod
    def cells(self, start: int, places: Sequence[int], width: int) -> Columns:
        """The columns at those places in rows of `width` cells, and the rows' numbers under `ROW`.

        A column is text, unless the file stores all of it as numbers or as times.
        """

    def check_calculated(self, place: int, rows: np.ndarray, cells: np.ndarray) -> None:  # noqa: B027
        """Refuse a column that holds formulas without their results. Only workbooks can."""

    @cached_property
    def first_cells(self) -> list[str]:
        """The text of all cells in the first rows, which may show the file's locale."""
        return [cell for _, row in islice(self.rows(0), HEAD_ROWS) for cell in row]

    def place(self, row: int) -> str:
        """Where a row is, for a message."""
        return f"{self.name}, {self.row_word} {row}"


def size_limit(name: str, most_bytes: int = MAX_BYTES) -> InputError:
    """The error for a file that is too large."""
    return InputError(
        f"{name} is over the limit of {most_bytes // 10**6} MB (unpacked) or {MAX_ROWS:,} rows; "
        "export fewer columns, or one file for each movie"
    )


def select(columns: Columns, rows: np.ndarray) -> Columns:
    """Those rows of each column."""
    return {key: column[rows] for key, column in columns.items()}


def texts(cells: Sequence[str]) -> np.ndarray:
    """A column of text. Equal cells share one string, as Python's strings are bulky."""
    shared: dict[str, str] = {}
    return np.fromiter(map(shared.setdefault, cells, cells), object, len(cells))


def is_text(cells: np.ndarray) -> bool:
    """Whether a column holds text, and not numbers or times."""
    return cells.dtype == object


def as_text(cells: np.ndarray) -> np.ndarray:
    """Any column as text, for labels and messages. A missing value is empty."""
    if is_text(cells):
        return cells
    codes, distinct = pd.Series(cells).factorize()
    return texts([*(str(value).removesuffix(".0") for value in distinct), ""])[codes]


def has_digit_first(cell: str) -> bool:
    """Whether a cell begins as a number does, in any locale."""
    return cell[:1].isdigit() or _DIGIT_FIRST.match(cell) is not None


def is_mostly_numbers(row: Sequence[str]) -> bool:
    """Whether a row looks like data, and not like a header or a title."""
    count = sum(map(has_digit_first, row))
    return count >= 2 and 2 * count >= sum(cell not in _BLANKS for cell in row)


def quoted(text: str) -> str:
    """Text as it stands in the file. `repr` would double its backslashes."""
    return repr(text).replace("\\\\", "\\")


def numbered(name: Name, count: int) -> list[int]:
    """The place that `name` gives as a number, if it is one from 1 to `count`."""
    text = str(name).strip()
    is_number = text.isascii() and text.isdigit() and len(text) < 10
    if is_number and 1 <= int(text) <= count:
        return [int(text) - 1]
    return []


def find_header(rows: list[list[str]], score: HeaderScore) -> tuple[int, int]:
    """The first row with the highest score, and that score. The row is -1 if none is a header."""
    is_data = list(map(is_mostly_numbers, rows))
    first_data = [*is_data, True].index(True)
    # The first row may be a header even if most of its headings are numbers.
    scores = {
        place: score(row) for place, row in enumerate(rows) if not is_data[place] or not place
    }
    header = max(scores, key=scores.__getitem__, default=0)
    best = scores.get(header, 0)
    if best > 1 or (best and header < first_data):
        return header, best

    least = 1
    if first_data < len(rows):
        if _counts_columns(rows[first_data]):
            return first_data, 0
        # Text above the numbers is only a title unless it spans most of their columns.
        least = max(2, sum(map(bool, rows[first_data])) // 2 + 1)
    filled = [sum(map(bool, row)) for row in rows[:first_data]]
    if max(filled, default=0) < least:
        return -1, 0
    return filled.index(max(filled)), 0


def _counts_columns(row: list[str]) -> bool:
    """pandas heads unnamed columns 0, 1, 2..."""
    cells = [cell for cell in row if cell]
    return len(cells) > 2 and all(cell == str(place) for place, cell in enumerate(cells))


class _TypedSheet(Sheet):
    """Numbers and times stay as they are, and only the columns that are needed are loaded."""

    def __init__(
        self, name: str, headings: list[str], n_rows: int, load: Callable[[int], pd.Series]
    ) -> None:
        self.name = name
        self.head = [headings]
        self._n_rows = n_rows
        self._load = load

    def rows(self, start: int) -> Iterator[tuple[int, list[str]]]:
        if not start:
            yield 0, self.head[0]
        columns = (as_text(self._column(place)) for place in range(len(self.head[0])))
        yield from enumerate(map(list, zip(*columns, strict=True)), start=1)

    def cells(self, start: int, places: Sequence[int], width: int) -> Columns:
        return {ROW: np.arange(self._n_rows) + 1, **{n: self._column(n) for n in places}}

    def _column(self, place: int) -> np.ndarray:
        column = self._load(place)
        if isinstance(column.dtype, pd.DatetimeTZDtype):
            column = column.dt.tz_convert(None)
        values = column.to_numpy()
        if values.dtype.kind in "iufmM":
            return values
        return texts([str(value).strip() for value in np.where(column.isna(), "", values)])


def dataframe_sheet(name: str, frame: pd.DataFrame) -> Sheet:
    """A DataFrame as a sheet. Named levels of the index count as columns, after the others."""
    levels = [level for level, title in enumerate(frame.index.names) if title is not None]
    columns = [column for _, column in frame.items()]
    columns += [pd.Series(frame.index.get_level_values(level)) for level in levels]
    headings = [_heading(column.name) for column in columns]
    return _TypedSheet(name, headings, len(frame), columns.__getitem__)


def _heading(name: object) -> str:
    if isinstance(name, tuple):
        name = " ".join(map(str, name))
    return str(name).strip()


def parquet_sheet(name: str, content: bytes) -> Sheet:
    """The bytes of a Parquet file as a sheet."""
    import pyarrow.parquet as pq

    with _damage_refused(name):
        file = pq.ParquetFile(pa.BufferReader(content))
        names = file.schema_arrow.names
        groups = map(file.metadata.row_group, range(file.num_row_groups))
        unpacked = sum(group.total_byte_size for group in groups)
    if file.metadata.num_rows > MAX_ROWS or unpacked > MAX_BYTES:
        raise size_limit(name)

    def load(place: int) -> pd.Series:
        with _damage_refused(name):
            return file.read([names[place]], use_threads=False).column(0).to_pandas()

    return _TypedSheet(name, names, file.metadata.num_rows, load)


@contextmanager
def _damage_refused(name: str) -> Iterator[None]:
    try:
        yield
    except (pa.ArrowException, OSError, UnicodeError):
        raise InputError(
            f"{name} is damaged, or its columns are not plain numbers and text; write it again"
        ) from None
