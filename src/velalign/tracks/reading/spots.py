"""What every format is read into, and the record of what happens to it afterwards."""

from dataclasses import dataclass, field

import pandas as pd

from velalign.tracks.data import Change


@dataclass
class Spots:
    """The rows of one file or sheet, as it states them. NaN marks a missing value.

    `table` has `track` (a number for each cell, distinct between movies), `movie`, `x`, `y`, and
    `time` or `frame` or both. Formats that record links add `branch`, which tells apart the
    stretches of a track between its divisions, and TrackMate adds `hidden`.
    Units are spelled as in the file, and empty where it states none.
    """

    name: str
    format: str
    columns: dict[str, str]
    table: pd.DataFrame
    length_unit: str = ""
    time_unit: str = ""


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


@dataclass
class Log:
    notes: list[str] = field(default_factory=list)
    dropped: list[Change] = field(default_factory=list)
    split: list[Change] = field(default_factory=list)

    def note(self, source: str, sentence: str) -> None:
        self.notes.append(f"{source}: {sentence}.")

    def drop(
        self, source: str, table: pd.DataFrame, unwanted: pd.Series, reason: str
    ) -> pd.DataFrame:
        """`table` without the unwanted rows, so that none goes unrecorded."""
        count = int(unwanted.sum())
        if not count:
            return table
        self.dropped.append(Change(source, reason, count))
        self.note(source, f"dropped {counted(count, 'point')} {reason}")
        return table[~unwanted]

    def note_split(self, source: str, count: int, reason: str) -> None:
        if count:
            self.split.append(Change(source, reason, count))
            self.note(source, f"split {counted(count, 'track')} {reason}")
