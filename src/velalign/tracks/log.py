"""The record of what is dropped, split or assumed on the way from a file to its tracks."""

from dataclasses import dataclass, field

from velalign.tracks.data import Change


def counted(count: int, noun: str) -> str:
    """A count with its noun, as in "1 point" and "1,200 points"."""
    if count == 1:
        return f"1 {noun}"
    return f"{count:,} {noun}s"


@dataclass
class Log:
    """Sentences for the user, with the counts of points dropped and of tracks split."""

    notes: list[str] = field(default_factory=list)
    dropped: list[Change] = field(default_factory=list)
    split: list[Change] = field(default_factory=list)
    _said: dict[str, list[str]] = field(default_factory=dict)  # the sources of each sentence

    def note(self, source: str, sentence: str) -> None:
        """Record a sentence about a file or sheet, or about all if `source` is empty."""
        self.notes.append(f"{source}: {sentence}.".removeprefix(": "))
        self._said.setdefault(sentence, []).append(source)

    def brief_notes(self) -> list[str]:
        """The notes, with one line for what is said of many files alike."""
        merged = {
            f"{source}: {sentence}.": f"{sources[0]} and {len(sources) - 1:,} more: {sentence}."
            for sentence, sources in self._said.items()
            if len(sources) > 3
            for source in sources
        }
        return list(dict.fromkeys(merged.get(note, note) for note in self.notes))

    def note_dropped(self, source: str, count: int, reason: str) -> None:
        """Record lost points. `reason` follows "dropped 3 points"."""
        if count:
            self.dropped.append(Change(source, reason, count))
            self.note(source, f"dropped {counted(count, 'point')} {reason}")

    def note_split(self, source: str, count: int, reason: str) -> None:
        """Record tracks that were cut. `reason` follows "split 3 tracks"."""
        if count:
            self.split.append(Change(source, reason, count))
            self.note(source, f"split {counted(count, 'track')} {reason}")
