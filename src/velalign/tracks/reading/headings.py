"""What the heading of a column says: its role, and its unit."""

import re
from dataclasses import dataclass
from functools import lru_cache

from velalign.tracks.reading.units import LENGTH, TIME

_NUMBER = "(id|ids|n|no|nr|num|number|index|idx|label|name)"
_PLACE = "(position|pos|location|loc|centroid|center|centre|coordinates?|coords?|com|spot|cell)"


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
        f"tracks?{_NUMBER}?",
        f"(particle|trajectory|traj|tracklet|tracking){_NUMBER}?",
        f"cell{_NUMBER}?",
        "object(id)?",
        "id",
        "label",
    ],
    "time": ["t|time|positiont", "timestamp|elapsed(time)?|timeelapsed|rel(ative)?time|datetime"],
    "frame": [
        f"frames?{_NUMBER}?",
        f"time(index|idx|id|frame)|(timepoint|timestep|timesample){_NUMBER}?|tindex",
        f"slice{_NUMBER}?",
        "(image)?imagenumber",
    ],
    "x": _axis("x"),
    "y": _axis("y"),
    "z": _axis("z"),
    "movie": [
        "(image)?(metadata)?(movie|video|file|well|site|field|fov|series|scene|plate|position|"
        f"condition|treatment|sample|experiment|replicate|dataset|group|channel|stripe){_NUMBER}?",
        "originalimage(name|id)|cid",
    ],
}
_COMPILED = {role: list(map(re.compile, patterns)) for role, patterns in _PATTERNS.items()}


@dataclass(frozen=True)
class Heading:
    text: str
    words: tuple[str, ...]  # in lower case, without the unit
    unit: str

    @property
    def key(self) -> str:
        return "".join(self.words)

    def rank(self, role: str) -> int | None:
        """How surely the heading names `role`: 0 is the surest, None not at all."""
        key = self.key
        ranks = (rank for rank, pattern in enumerate(_COMPILED[role]) if pattern.fullmatch(key))
        return next(ranks, None)

    def is_called(self, name: str) -> bool:
        wanted = parse_heading(name)
        if wanted.unit or not wanted.key:
            return self.text.casefold() == wanted.text.casefold()
        return self.key == wanted.key


def _words(text: str) -> tuple[str, ...]:
    # The sign in "Track n°" arrives garbled in many ways. Other letters count, as Δx is not x.
    plain = re.sub(r"\bn[^\x00-\x7f]+$", "n", text.casefold().replace("∆", "δ"))
    return tuple(re.findall(r"[^\W_]+", plain))


@lru_cache(maxsize=4096)
def parse_heading(cell: str) -> Heading:
    """Split `x [um]`, `x (um)`, `x_um`, `x/um` and `x in um` alike."""
    text = " ".join(cell[:200].split())
    if bracketed := re.fullmatch(r"(.+?)[\[({]([^\[({]*)[\])}]", text):
        return Heading(text, _words(bracketed[1]), bracketed[2].strip())
    if suffixed := re.fullmatch(r"(.+?)(?:[ _]in)?[ _./,-]+([^ _./,-]+)\.?", text):
        stem = Heading(text, _words(suffixed[1]), suffixed[2])
        is_time = stem.rank("time") is not None and TIME.parse(stem.unit)
        if is_time or LENGTH.parse(stem.unit):
            return stem
    if TIME.parse(text) in ("s", "min", "h") and len(text) > 3:  # a column called "Minutes"
        return Heading(text, ("elapsed",), text)
    return Heading(text, _words(text), "")
