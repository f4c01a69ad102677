"""Numbers, lists and names as a reader expects them."""

import math
import re
from collections.abc import Iterable
from typing import Any

from velalign.base.estimate import Estimate, significant

_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_CASES = {
    r"tau.*": "steady",
    r"walls_corrected": "steady, walls of given width",
    r"walls_uncorrected": "steady, walls of unknown width",
    r"unequal_speeds": "steady, unequal speeds",
    r"lifelike_tau.*": "lifelike",
    r"lifelike_(.+)min": r"lifelike, \1 min frames",
    r"lifelike_jumps.+": "lifelike, tracking jumps",
    r"lifelike_ends(.+)": r"lifelike, ends \1 v0 P apart",
}


def powers(text: str) -> str:
    """Our own text, with 4e-04 as 4×10⁻⁴ and 1e6 as 10⁶."""

    def power(found: re.Match[str]) -> str:
        factor = "" if found[1] == "1" else f"{found[1]}×"
        return f"{factor}10{str(int(found[2])).translate(_RAISED)}"

    return re.sub(r"\b(\d+(?:\.\d+)?)e([+-]?\d+)\b", power, text)


def setting(value: float) -> str:
    """A value that was chosen, with all its digits."""
    if value and not 1e-3 <= abs(value) < 1e4:
        return powers(re.sub(r"\.?0*e", "e", f"{value:.5e}"))
    return f"{value:g}"


def number(value: float, digits: int = 3) -> str:
    """A value that was measured or computed."""
    return powers(significant(value, digits)) if math.isfinite(value) else "–"


def percent(share: float) -> str:
    """A share as a percentage, with a decimal only below 10%."""
    if not math.isfinite(share):
        return "–"
    return f"{round(100 * share, 1 if abs(share) < 0.1 else 0):g}%"


def listed(values: Iterable[Any]) -> str:
    """As in a sentence: a, b and c."""
    *others, last = [*map(text_of, values)] or ["none"]
    return f"{', '.join(others)} and {last}" if others else last


def span(values: Iterable[float]) -> str:
    """The lowest and highest of some settings."""
    low, *others = sorted(set(values))
    return f"{setting(low)} to {setting(others[-1])}" if others else setting(low)


def extent(orders: Iterable[float]) -> str:
    """The lowest and highest of some numbers between 0 and 1."""
    texts = sorted({f"{order:.2f}" for order in orders if not math.isnan(order)})
    return "–".join(dict.fromkeys(texts[:1] + texts[-1:])) or "–"


def described_case(case: str) -> str:
    """A row of the inference's check, in words."""
    matches = ((re.fullmatch(pattern, case), words) for pattern, words in _CASES.items())
    return next((found.expand(words) for found, words in matches if found), case)


def text_of(value: Any) -> str:
    """Any value that a template inserts."""
    if isinstance(value, Estimate):
        return powers(str(value))
    return setting(value) if isinstance(value, float) else str(value)
