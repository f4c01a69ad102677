"""What is known of a table while it is read: its tracker, its columns, and its rows so far."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, lru_cache

import numpy as np
import pandas as pd

from velalign.base.errors import InputError
from velalign.inputs.numbers import Column, parse_numbers
from velalign.inputs.sheets import ROW, Columns, Sheet, as_text, quoted
from velalign.tracks.log import Log
from velalign.tracks.reading.headings import Heading
from velalign.tracks.reading.options import ReadingOptions


class NoPositions(InputError):
    """A table without tracks: an error in a file, but normal for some sheets of a workbook."""

    def __init__(self, reason: str, option: str | None = None, roles_found: int = 0) -> None:
        super().__init__(reason, option)
        self.roles_found = roles_found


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
    has_sure_id: bool = False
    """Whether no other column could be the ID, even if daughters keep their mother's."""
    refusal: str = ""
    """Why its table is not read unless the user names the columns. It follows the file's name."""


PLAIN = Tracker("plain table", ())


@dataclass
class Layout:
    """A table's headings, and by role the place of its column, counted from 0."""

    start: int  # the first row of the sheet's head that lies below the header
    headings: list[Heading]
    tracker: Tracker = PLAIN
    roles: dict[str, int] = field(default_factory=dict)
    rivals: dict[str, list[int]] = field(default_factory=dict)
    """By role, columns whose headings fit equally well."""
    id_candidates: list[tuple[int, int]] = field(default_factory=list)
    """(rank, place) of the columns among which the data choose the track's ID."""
    movie_columns: list[int] = field(default_factory=list)
    """Those that may tell movies apart; once the IDs are read, those that do."""
    movies_are_named: bool = False

    @cached_property
    def keys(self) -> tuple[str, ...]:
        """Each heading's letters and digits."""
        return tuple(heading.key for heading in self.headings)

    @cached_property
    def lineage_columns(self) -> list[int]:
        """The places of the columns that name a cell's family."""
        return self.places_for("lineage")

    def find(self, patterns: str) -> int | None:
        """The place of the first heading that fits, for patterns as in `Tracker`."""
        return _find(self.keys, patterns)

    def places_for(self, role: str) -> list[int]:
        """The places of all headings that could name a role."""
        return [place for place, heading in enumerate(self.headings) if role in heading.ranks]

    def places_to_read(self) -> list[int]:
        """The places of all columns that have a role, or may get one."""
        places = {*self.roles.values(), *self.movie_columns, *self.lineage_columns}
        places.update(*self.rivals.values())
        return sorted(places | {place for _, place in self.id_candidates})

    def text(self, role: str) -> str:
        """What the column for a role is called in messages."""
        return self.title(self.roles[role])

    def title(self, place: int) -> str:
        """What a column is called in messages."""
        return self.headings[place].text or f"column {place + 1}"

    def choice(self, place: int) -> str:
        """What to type to choose a column: its heading if that is simple, or else its number."""
        titles = [heading.text for heading in self.headings]
        if re.fullmatch(r"[\w.]+", titles[place], re.ASCII) and titles.count(titles[place]) == 1:
            return titles[place]
        return str(place + 1)

    def listing(self, most: int = 30) -> str:
        """The headings as they stand, with the numbers by which they can also be chosen."""
        names = []
        for number, heading in enumerate(self.headings, start=1):
            if heading.text.isdigit():
                names.append(quoted(heading.text))  # It would win over its place.
            elif heading.text:
                names.append(f"{quoted(heading.text)} ({number})")
        if len(names) > most:
            return f"{', '.join(names[:most])} and {len(names) - most} more"
        return ", ".join(names) or f"{len(self.headings)} columns without headings"


@lru_cache(maxsize=1024)
def _find(keys: tuple[str, ...], patterns: str) -> int | None:
    for pattern in patterns.split():
        for place, key in enumerate(keys):
            if re.fullmatch(pattern, key):
                return place
    return None


@dataclass
class Draft:
    """A table on its way to `Spots`: `cells` by place as they were read, and `table` by role."""

    sheet: Sheet
    layout: Layout
    options: ReadingOptions
    log: Log
    cells: Columns
    table: Columns = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    unwanted: dict[str, np.ndarray] = field(default_factory=dict)

    @property
    def clock(self) -> np.ndarray:
        """The frames or, without them, the times."""
        if "frame" in self.table:
            return self.table["frame"]
        return self.table["time"]

    def spots(self) -> pd.DataFrame:
        """`clock`, `x` and `y`, with `movie` and `track` once those are known."""
        known = {key: self.table[key] for key in ("movie", "track", "x", "y") if key in self.table}
        return pd.DataFrame({"clock": self.clock, **known})

    def cell_numbers(self) -> np.ndarray:
        """For each row, a number for its cell that is distinct between movies, or NaN."""
        ids = self.table["track"]
        return self.table["movie"] * (np.nanmax(ids, initial=0) + 1) + ids

    def has(self, *roles: str) -> bool:
        """Whether each of these roles has a column."""
        return all(role in self.layout.roles for role in roles)

    def text(self, role: str) -> np.ndarray:
        """The column for a role, as text."""
        return as_text(self.cells[self.layout.roles[role]])

    def column(self, role: str) -> Column:
        """The column for a role, as it was read."""
        cells = self.cells[self.layout.roles[role]]
        return Column(self.sheet, self.layout.text(role), self.cells[ROW], cells)

    def numbers(self, *roles: str) -> list[np.ndarray]:
        """The columns for these roles as floats. Refuses cells that are not numbers."""
        return parse_numbers([self.column(role) for role in roles])

    def use_frames(self, frames: np.ndarray, role: str) -> None:
        """Go by these frames, which come from the column for `role`, and by no other clock."""
        self.layout.roles["frame"] = self.layout.roles[role]
        self.layout.roles.pop("time", None)
        self.table.pop("time", None)
        self.table["frame"] = frames

    def note(self, sentence: str) -> None:
        """Tell the user something about this table."""
        self.log.note(self.sheet.name, sentence)

    def ambiguous(self, role: str, places: list[int]) -> InputError:
        """The error for a role that fits the columns at `places` equally well."""
        listed = " or ".join(
            f"{quoted(self.layout.title(place))} (--{role}-column {self.layout.choice(place)})"
            for place in places[:4]
        )
        reason = f"in {self.sheet.name}, {role} could be {listed}; name one"
        return InputError(reason, f"{role}_column")


@dataclass
class Spots:
    """The rows of one file or sheet, as it states them. NaN marks a missing value.

    `table` has `track` (a number for each cell, distinct between movies), `label` (its ID in the
    file), `movie`, `x`, `y`, and `time` or `frame` or both. Formats that record lineages add
    `branch`, which tells apart the stretches of a track between its divisions, or `at_division`,
    which marks a mother's last spot and a daughter's first.

    Units are spelled as in the file, and empty where it states none. `unwanted` marks the rows
    that the tracker itself disowns, under a reason that follows "dropped 3 points".
    """

    name: str
    format: str
    columns: dict[str, str]
    table: Columns
    length_unit: str = ""
    time_unit: str = ""
    unwanted: dict[str, np.ndarray] = field(default_factory=dict)
    other_columns: str = ""
    """The table's columns, if its ID was a guess and some of them are unused."""

    def __len__(self) -> int:
        return len(self.table["x"])
