"""What the heading of a column says, and which row of a table holds the headings."""

import re
from dataclasses import dataclass
from functools import cached_property, lru_cache

from velalign.inputs.sheets import has_digit_first
from velalign.tracks.reading.options import ROLES, ReadingOptions
from velalign.tracks.reading.units import LENGTH, TIME

_NUMBER = "(id|ids|n|no|nr|num|number|index|idx|label|name)"
_PLACE = "(position|pos|location|loc|centroid|center|centre|coordinates?|coords?|com|spot|cell)"
_TRACK = "(track|trace|trajectory|traj|tracklet|tracking|particle)"


def _axis(letter: str) -> list[str]:
    return [
        f"{letter}|position{letter}",
        f".*locationcenter{letter}",
        f"{_PLACE}{{1,2}}{letter}|{letter}{_PLACE}{{1,2}}",
        f".*areashapecenter{letter}",
        f"{letter}[mc]",
    ]


# For each role, patterns for a heading's letters and digits, from the surest to the weakest.
_PATTERNS = {
    "track": [
        r".*trackobjectslabel\d*",
        "trackid|tid",
        f"tracks?{_NUMBER}?|{_NUMBER}of(the)?track",
        f"{_TRACK}{_NUMBER}?|(?!parent|mother).*{_TRACK}id",
        f"cell{_NUMBER}?|{_NUMBER}of(the)?(cell|{_TRACK})",
        "object(id)?",
        "id",
        "label",
    ],
    # What is a track's ID only if the data say so.
    "any id": [
        f"(?!.*(parent|mother|frame|time|image)).*(id|label|(cell|object|{_TRACK}){_NUMBER})"
    ],
    "time": ["t|time|positiont", "timestamp|elapsed(time)?|timeelapsed|rel(ative)?time|datetime"],
    "frame": [
        f"(spot)?frames?{_NUMBER}?|{_NUMBER}of(the)?frame",
        f"time(index|idx|id|frame)|(timepoint|timestep|timesample){_NUMBER}?|tindex",
        f"slice{_NUMBER}?",
        "(image)?imagenumber",
    ],
    "x": _axis("x"),
    "y": _axis("y"),
    "z": _axis("z"),
    "image column": [f"{_PLACE}{{0,2}}col(umn)?"],
    "image row": [f"{_PLACE}{{0,2}}row"],
    "movie": [
        "(image)?(metadata)?(movie|video|file|well|site|field|fov|series|scene|plate|position|"
        f"condition|treatment|sample|experiment|replicate|dataset|group|channel|stripe){_NUMBER}?",
        "originalimage(name|id)|cid",
    ],
    "unit": ["units?"],
    "invented": ["(is)?(dummy|virtual|interpolated)"],
    "spot": ["(spot|node|object)?id"],
    "parent": ["(parent|previous|prev|predecessor)(spot|node|object)?(id)?"],
    "mother": [f"(parent|mother)(cell|{_TRACK}){_NUMBER}?", f"(parent|mother){_NUMBER}?"],
    "lineage": [f"(lineage|clone|family|tree|root){_NUMBER}?|lid|spottrackid"],
}
_COMPILED = {role: list(map(re.compile, patterns)) for role, patterns in _PATTERNS.items()}
SURE_TRACK_RANK = 2  # Up to here, headings say "track".
WEAK_TRACK_RANK = 5  # From here on, they often belong to a single spot.


@dataclass(frozen=True)
class Heading:
    """The text above a column, taken apart."""

    text: str
    words: tuple[str, ...]  # in lower case, without the unit
    unit: str

    @cached_property
    def key(self) -> str:
        """Its letters and digits, which the patterns are matched against."""
        return "".join(self.words)

    @cached_property
    def ranks(self) -> dict[str, int]:
        """How surely the heading names each role that it could: 0 is the surest."""
        return {
            role: rank
            for role, patterns in _COMPILED.items()
            for rank, pattern in reversed(list(enumerate(patterns)))
            if pattern.fullmatch(self.key)
        }

    def is_called(self, name: str) -> bool:
        """Whether the user's `name` means this heading, whatever its case and spacing."""
        wanted = parse_heading(name)
        if wanted.unit or not wanted.key:
            return "".join(self.text.casefold().split()) == "".join(name.casefold().split())
        return self.key == wanted.key


def _words(text: str) -> tuple[str, ...]:
    # The sign in "Track n°" arrives garbled in many ways. Other letters count, as Δx is not x.
    plain = re.sub(r"\bn[^\x00-\x7f]+$", "n", text.casefold().replace("∆", "δ"))
    return tuple(re.findall(r"[^\W_]+", plain))


@lru_cache(maxsize=4096)
def parse_heading(cell: str) -> Heading:
    """Split `x [um]`, `x (um)`, `x_um`, `x/um` and `x in um` alike."""
    text = re.sub(r"[^\S ]+", " ", cell[:200]).strip()
    if bracketed := re.fullmatch(r"(.+?)[\[({]([^\[({]*)[\])}]", text):
        return Heading(text, _words(bracketed[1]), bracketed[2].strip())
    if suffixed := re.fullmatch(r"(.+?)(?:[ _]in)?[ _./,-]+([^ _./,-]+)\.?", text):
        stem = Heading(text, _words(suffixed[1]), suffixed[2])
        if ("time" in stem.ranks and TIME.parse(stem.unit)) or LENGTH.parse(stem.unit):
            return stem
    if TIME.parse(text) in ("s", "min", "h") and len(text) > 3:  # a column called "Minutes"
        return Heading(text, ("elapsed",), text)
    return Heading(text, _words(text), "")


def header_score(options: ReadingOptions, row: list[str]) -> int:
    """How many roles the row names. A heading that the user gave counts twice."""
    words = [cell for cell in row if cell and not has_digit_first(cell)]
    if len(words) < 2:
        return 0
    headings = list(map(parse_heading, words))
    named = sum(
        any(heading.is_called(name) for heading in headings)
        for name in options.columns.values()
        if isinstance(name, str)
    )
    known = {role for heading in headings for role in heading.ranks if role in ROLES}
    # Time and frame count once, so that a units row with "(frame)" never outdoes the header.
    return 2 * named + len({role.replace("frame", "time") for role in known})
