"""A grid of text cells, which is what CSV, xlsx and Parquet have in common."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import islice

import pandas as pd

from velalign.errors import InputError

MAX_BYTES = 500_000_000
MAX_ROWS = 10_000_000
HEAD_ROWS = 200

TEXT = pd.StringDtype("pyarrow")


@dataclass
class Sheet:
    """`head` holds the first rows, among which the header is.

    `cells(header, columns)` gives the text of those columns below row `header` of `head`, indexed
    by the line or row number that the user sees. It is called once.
    """

    name: str
    head: list[list[str]]
    cells: Callable[[int, Sequence[int]], pd.DataFrame]
    row_word: str = "row"
    delimiter: str = ""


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


def collect(name: str, rows: Iterable[tuple], columns: Sequence[int]) -> pd.DataFrame:
    """Gather rows of (number, cell, cell, ...) in batches, as Python's strings are bulky."""
    remaining = iter(rows)
    labels = ["number", *columns]
    batches = [pd.DataFrame(columns=labels).set_index("number").astype(TEXT)]
    count = 0
    while batch := list(islice(remaining, 50_000)):
        count += len(batch)
        if count > MAX_ROWS:
            raise size_limit(name)
        table = pd.DataFrame(batch, columns=labels, dtype=object)
        batches.append(table.astype({"number": int}).set_index("number").astype(TEXT))
    return pd.concat(batches[1:] or batches)
