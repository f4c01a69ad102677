"""The rules that turn 95% intervals into verdicts."""

import math
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import pandas as pd

Tables = Mapping[str, pd.DataFrame]

HOLDS, DIFFERS, UNDECIDED = "holds", "differs", "undecided"
TOLERANCE = 0.1
AGREES = "the whole 95% interval is within 10%"
HINDSIGHT = " (threshold set with the result known)"
NOT_SIMULATED = "not simulated with this config"


class Claim(NamedTuple):
    """One statement of the paper. The article looks it up by `key`, which tables leave out."""

    key: str
    claim: str
    paper: str
    measured: str
    criterion: str
    verdict: str


class Interval(NamedTuple):
    """A value and its 95% limits. NaN decides nothing."""

    value: float
    low: float
    high: float

    @classmethod
    def exact(cls, value: float) -> "Interval":
        """A number without error."""
        return cls(value, value, value)

    @classmethod
    def around(cls, value: float, reach: float) -> "Interval":
        """With limits `reach` to either side."""
        return cls(value, value - reach, value + reach)

    @classmethod
    def of(cls, row: Any, column: str = "turnaround_time") -> "Interval":
        """From a table's row, in which a lower bound has an empty `ci_high`."""
        if math.isnan(row["ci_high"]) and row["ci_low"] >= 0:
            return cls(row[column], row["ci_low"], math.inf)
        return cls(row[column], row["ci_low"], row["ci_high"])

    def over(self, other: "Interval | float") -> "Interval":
        """The ratio to an exact number, or to an independent positive result."""
        if not isinstance(other, Interval):
            return Interval(*(end / other for end in self))
        if not (self.low > 0 and other.low > 0):
            return Interval(self.value / other.value if other.value else math.nan, 0.0, math.inf)
        ratio = self.value / other.value
        if math.isnan(ratio):  # one is only a bound
            return Interval(ratio, self.low / other.high, self.high / other.low)
        down = math.hypot(math.log(self.value / self.low), math.log(other.high / other.value))
        up = math.hypot(math.log(self.high / self.value), math.log(other.value / other.low))
        return Interval(ratio, ratio * math.exp(-down), ratio * math.exp(up))

    def __str__(self) -> str:
        if self.low == self.high:
            return f"{self.value:.4g}"
        if (self.low, self.high) == (0, math.inf):
            return "not measurable"
        if math.isnan(self.value):
            return self._as_bound()
        digits = 4 if self.high - self.low < 0.02 * abs(self.value) else 3
        value, low, high = (significant(number, digits) for number in self)
        if math.isnan(self.low):
            return f"{value} (no interval)"
        return f"{value} ({low} to {high})"

    def _as_bound(self) -> str:
        if math.isnan(self.low):
            return "not measurable"
        if math.isfinite(self.high):
            return f"between {significant(self.low, 3)} and {significant(self.high, 3)}"
        return f"over {significant(self.low, 3)}"


def significant(value: float, digits: int) -> str:
    """With trailing zeros, and an exponent only where it saves space."""
    text = f"{value:#.{digits}g}"
    if value == 0 or 10 ** (digits - 1) <= abs(float(text)) < 1e5:
        return f"{float(text):.0f}"
    return text.replace(".e", "e")


def within(measured: Interval, low: float, high: float) -> str:
    """Holds if the whole interval is between the limits, and differs if none of it is."""
    if low <= measured.low and measured.high <= high:
        return HOLDS
    if measured.high < low or measured.low > high:
        return DIFFERS
    return UNDECIDED


def agrees(ratio: Interval) -> str:
    """Whether a ratio is 1, to within the tolerance."""
    return within(ratio, 1 - TOLERANCE, 1 + TOLERANCE)


def below(measured: Interval, limit: float) -> str:
    """Whether the value is less than the limit."""
    return within(measured, -math.inf, math.nextafter(limit, -math.inf))


def above(measured: Interval, limit: float) -> str:
    """Whether the value is more than the limit."""
    return within(measured, math.nextafter(limit, math.inf), math.inf)


def every(verdicts: Iterable[str]) -> str:
    """Holds if all parts do, and differs if any does. With no parts, nothing was checked."""
    found = set(verdicts)
    if DIFFERS in found:
        return DIFFERS
    if found == {HOLDS}:
        return HOLDS
    return UNDECIDED


def furthest(ratios: dict[str, Interval]) -> str:
    """Describe the ratio that reaches furthest from 1, among those that differ if any does."""
    if not ratios:
        return NOT_SIMULATED
    worst = [key for key, ratio in ratios.items() if agrees(ratio) == DIFFERS] or ratios
    label = max(worst, key=lambda key: max(1 - ratios[key].low, ratios[key].high - 1))
    among = f" (the worst of {len(ratios)} points)" if len(ratios) > 1 else ""
    return f"{ratios[label]} at {label}{among}"


def agreement(
    key: str, claim: str, paper: str, ratio_name: str, ratios: dict[str, Interval]
) -> Claim:
    """The claim that each of the labelled `ratios` agrees with 1."""
    criterion = f"{AGREES}, at every point" if len(ratios) > 1 else AGREES
    if not ratios:
        return not_simulated(key, claim, paper, criterion)
    verdict = every(map(agrees, ratios.values()))
    return Claim(key, claim, paper, f"{ratio_name} = {furthest(ratios)}", criterion, verdict)


def not_simulated(key: str, claim: str, paper: str, criterion: str) -> Claim:
    """A claim that this config has no runs for."""
    return Claim(key, claim, paper, NOT_SIMULATED, criterion, UNDECIDED)
