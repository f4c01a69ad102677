"""Estimates in words, for the terminal, the page and the figures."""

import math

from velalign.base.estimate import Estimate
from velalign.tracks.quantities import is_vague
from velalign.tracks.reading.units import FRAME, PIXEL


def rounded(value: float) -> str:
    """Three significant figures."""
    if value == math.inf:
        return "∞"
    return f"{float(f'{value:.3g}'):g}"


def amount(value: float, unit: str) -> str:
    """A number with its unit, which is "" for a pure number."""
    if unit.startswith("1/"):
        unit = f"per {unit[2:]}"
    elif unit in (FRAME, PIXEL) and value != 1:
        unit += "s"
    return f"{rounded(value)} {unit}".strip()


def in_words(found: Estimate, unit: str, *, interval: str = "95% interval ") -> str:
    """The value and its interval, or the one limit that the data set, or that they set none."""
    has_low = not math.isnan(found.ci_low) and found.ci_low != 0
    has_high = found.ci_high < math.inf
    if math.isnan(found.value) and is_vague(found):
        return "not determined: the data allow over a tenfold range"
    if (has_low and has_high) or found.ci_low == found.ci_high:
        ends = f"{rounded(found.ci_low)} to {rounded(found.ci_high)}"
        return f"{amount(found.value, unit)} ({interval}{ends})"
    if has_low:
        return f"at least {amount(found.ci_low, unit)} (lower bound)"
    if has_high:
        return f"at most {amount(found.ci_high, unit)} (upper bound)"
    return "not determined"
