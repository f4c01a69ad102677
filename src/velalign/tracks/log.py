"""The record of what is dropped, split or assumed on the way from a file to its tracks."""

from dataclasses import dataclass, field

import pandas as pd

from velalign.tracks.data import Change


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


@dataclass
class Log:
    notes: list[str] = field(default_factory=list)
    dropped: list[Change] = field(default_factory=list)
    split: list[Change] = field(default_factory=list)

    def note(self, source: str, sentence: str) -> None:
        self.notes.append(f"{source}: {sentence}." if source else f"{sentence}.")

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
