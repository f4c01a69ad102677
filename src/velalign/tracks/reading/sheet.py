"""A grid of text cells, which is what CSV, workbooks, Parquet and DataFrames have in common."""

import re
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import islice

import numpy as np

from velalign.base.errors import InputError
from velalign.tracks.reading.arrays import Table

MAX_BYTES = 500_000_000
MAX_ROWS = 10_000_000
HEAD_ROWS = 200
ROW = "row"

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
        """Each row, after the line or row number that the user sees."""

    @abstractmethod
    def cells(self, start: int, places: Sequence[int], width: int) -> Table:
        """The text at those places in rows of `width` cells, and the rows' numbers under `ROW`."""

    @cached_property
    def first_cells(self) -> list[str]:
        return [cell for _, row in islice(self.rows(0), HEAD_ROWS) for cell in row]

    def place(self, row: int) -> str:
        return f"{self.name}, {self.row_word} {row}"


class NoPositions(InputError):
    """A table without tracks: an error in a file, but normal for some sheets of a workbook."""

    def __init__(self, reason: str, option: str | None = None, roles_found: int = 0) -> None:
        super().__init__(reason, option)
        self.roles_found = roles_found


def size_limit(name: str) -> InputError:
    return InputError(
        f"{name} is over the limit of {MAX_BYTES // 10**6} MB (unpacked) or {MAX_ROWS:,} rows; "
        "export fewer columns, or one file for each movie"
    )


def texts(cells: Sequence[str]) -> np.ndarray:
    """Equal cells, such as a track's IDs, share one string, as Python's strings are bulky."""
    shared: dict[str, str] = {}
    return np.fromiter(map(shared.setdefault, cells, cells), object, len(cells))


def has_digit_first(cell: str) -> bool:
    return cell[:1].isdigit() or _DIGIT_FIRST.match(cell) is not None


def is_mostly_numbers(row: Sequence[str]) -> bool:
    count = sum(map(has_digit_first, row))
    return count >= 2 and 2 * count >= sum(cell not in _BLANKS for cell in row)


def quoted(text: str) -> str:
    """Text as it stands in the file. `repr` would double its backslashes."""
    return repr(text).replace("\\\\", "\\")
