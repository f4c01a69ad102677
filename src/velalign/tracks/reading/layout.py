"""What is known of a table while it is read: its tracker, its columns, and its rows so far."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, lru_cache

import numpy as np

from velalign.tracks.log import Log
from velalign.tracks.reading.arrays import Table
from velalign.tracks.reading.headings import Heading
from velalign.tracks.reading.numbers import Column, parse_numbers
from velalign.tracks.reading.options import Options
from velalign.tracks.reading.sheet import ROW, Sheet, quoted


@dataclass(frozen=True)
class Tracker:
    """All that sets one program's tables apart.

    A pattern is a regular expression for a heading's letters and digits, in lower case and without
    its unit. Of several with spaces between them, the first that fits is used.
    """

    name: str
    signature: tuple[str, ...] | Callable[["Layout"], bool]
    """Patterns that all occur in its tables, or a test."""
    columns: dict[str, str] | Callable[["Layout"], dict[str, str]] = field(default_factory=dict)
    """Patterns by role, where headings alone do not tell. Roles of its own are for `refine`."""
    length_unit: str = ""
    """The unit that its positions have if it states none."""
    header: Callable[[list[list[str]], int], list[str] | None] | None = None
    """Its headings from the rows around the header, if they take several rows."""
    refine: Callable[["Draft"], None] | None = None
    """A last change to the table, once its numbers and IDs are read."""
    advice: str = ""
    """What to do if its table has no positions."""


PLAIN = Tracker("plain table", ())


@dataclass
class Layout:
    start: int  # the first row of the sheet's head that lies below the header
    headings: list[Heading]
    tracker: Tracker = PLAIN
    roles: dict[str, int] = field(default_factory=dict)
    rivals: dict[str, list[int]] = field(default_factory=dict)
    """By role, columns whose headings fit equally well."""
    id_candidates: list[tuple[int, int]] = field(default_factory=list)
    """(rank, place) of the columns among which the data choose the track's ID."""
    named_movie_columns: list[int] = field(default_factory=list)
    likely_movie_columns: list[int] = field(default_factory=list)

    @property
    def movie_columns(self) -> list[int]:
        return self.named_movie_columns or self.likely_movie_columns

    @cached_property
    def keys(self) -> tuple[str, ...]:
        return tuple(heading.key for heading in self.headings)

    def find(self, patterns: str) -> int | None:
        return _find(self.keys, patterns)

    def text(self, role: str) -> str:
        return self.title(self.roles[role])

    def title(self, place: int) -> str:
        return self.headings[place].text or f"column {place + 1}"

    def choice(self, place: int) -> str:
        """What to type to choose a column: its number, unless the headings are 0, 1, 2..."""
        titles = [heading.text for heading in self.headings]
        counts_from_zero = "0" in titles and place < len(titles) and titles[place].isdigit()
        return titles[place] if counts_from_zero else str(place + 1)

    def listing(self, most: int = 30) -> str:
        """The headings as they stand, with the numbers by which they can also be chosen."""
        names = [
            f"{quoted(heading.text)} ({self.choice(place)})"
            for place, heading in enumerate(self.headings)
            if heading.text
        ]
        more = f" and {len(names) - most} more" if len(names) > most else ""
        return ", ".join(names[:most]) + more or f"{len(self.headings)} columns without headings"


@lru_cache(maxsize=1024)
def _find(keys: tuple[str, ...], patterns: str) -> int | None:
    for pattern in patterns.split():
        for place, key in enumerate(keys):
            if re.fullmatch(pattern, key):
                return place
    return None


@dataclass
class Draft:
    """A table on its way to `Spots`: `cells` is its rows of data as text, `table` as numbers."""

    sheet: Sheet
    layout: Layout
    options: Options
    log: Log
    cells: Table
    table: Table = field(default_factory=Table)
    units: dict[str, str] = field(default_factory=dict)
    unwanted: dict[str, np.ndarray] = field(default_factory=dict)

    @property
    def clock(self) -> np.ndarray:
        return self.table["frame" if "frame" in self.table else "time"]

    def has(self, *roles: str) -> bool:
        return all(role in self.layout.roles for role in roles)

    def text(self, role: str) -> np.ndarray:
        return self.cells[self.layout.roles[role]]

    def column(self, role: str) -> Column:
        cells = self.text(role).tolist()
        return Column(self.sheet, self.layout.text(role), self.cells[ROW], cells)

    def numbers(self, *roles: str) -> list[np.ndarray]:
        return parse_numbers([self.column(role) for role in roles])

    def use_frames(self, frames: np.ndarray, role: str) -> None:
        """Go by these frames, which come from the column for `role`, and by no other clock."""
        self.layout.roles["frame"] = self.layout.roles[role]
        self.layout.roles.pop("time", None)
        self.table.pop("time", None)
        self.table["frame"] = frames

    def note(self, sentence: str) -> None:
        self.log.note(self.sheet.name, sentence)
