"""Mastodon's table of spots, which has X, Y and Z in a second row, under "Spot position"."""

from velalign.tracks.reading.layout import Tracker


def _header(rows: list[list[str]], header: int) -> list[str] | None:
    for top in range(max(header - 1, 0), min(header + 1, len(rows) - 1)):
        features, parts = rows[top : top + 2]
        if "spot position" in map(str.casefold, features) and "x" in map(str.casefold, parts):
            return [
                f"{feature} {part}".strip() for feature, part in zip(features, parts, strict=False)
            ]
    return None


SPOTS = Tracker(
    "Mastodon",
    ("spotframe|spottrackid", "spotpositionx"),
    # Its tracks are whole lineages, and its branches single cells.
    {"track": "branchspotid spottrackid"},
    header=_header,
)
