"""A grid of cells, which is what CSV, workbooks, Parquet and DataFrames have in common."""

import re
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from velalign.base.errors import InputError

MAX_BYTES = 500_000_000
MAX_ROWS = 10_000_000
HEAD_ROWS = 200
ROW = "row"

Columns = dict[Any, np.ndarray]
"""One file's columns. A DataFrame is made of all files at once, as one each would be slow."""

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


class NoPositions(InputError):
    """A table without tracks: an error in a file, but normal for some sheets of a workbook."""

    def __init__(self, reason: str, option: str | None = None, roles_found: int = 0) -> None:
        super().__init__(reason, option)
        self.roles_found = roles_found


def size_limit(name: str) -> InputError:
    """The error for a file that is too large."""
    return InputError(
        f"{name} is over the limit of {MAX_BYTES // 10**6} MB (unpacked) or {MAX_ROWS:,} rows; "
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
