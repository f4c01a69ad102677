"""What a check reports."""

from typing import NamedTuple


class Finding(NamedTuple):
    """A warning's `text`, and the kind of cell whose numbers it withholds, if any."""

    text: str
    rejects: str | None = None


def rejection(kind: str, reason: str, advice: str = "") -> Finding:
    """A failure that no interval can allow for, among the "free" or "confined" cells."""
    lost = {"confined": "τ is", "free": "P, and all that rests on it, is"}[kind]
    verdict = f"The model does not describe these cells, so {lost} withheld."
    return Finding(f"{reason} {verdict} {advice}".strip(), kind)
