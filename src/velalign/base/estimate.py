"""A number with its 95% interval."""

import math
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple


class Estimate(NamedTuple):
    """A `value` and its 95% interval, from `ci_low` to `ci_high`.

    What is unknown is NaN. A lower bound has no value, and an infinite `ci_high`. A value whose
    error cannot be told has no interval.
    """

    value: float = math.nan
    ci_low: float = math.nan
    ci_high: float = math.nan

    @classmethod
    def around(cls, value: float, half_width: float = 0.0) -> "Estimate":
        """With an interval that reaches `half_width` to either side. By default it is exact."""
        return cls(value, value - half_width, value + half_width)

    @classmethod
    def at_least(cls, bound: float) -> "Estimate":
        """A lower bound."""
        return cls(math.nan, bound, math.inf)

    @property
    def half_width(self) -> float:
        """Half the length of the interval."""
        return (self.ci_high - self.ci_low) / 2

    @property
    def status(self) -> str:
        """One of "measured", "no interval", "lower bound" and "not measured"."""
        if not math.isnan(self.value):
            return "no interval" if math.isnan(self.ci_low) else "measured"
        return "not measured" if math.isnan(self.ci_low) else "lower bound"

    @property
    def ci(self) -> tuple[float, float]:
        """The interval's two ends."""
        return self.ci_low, self.ci_high

    @property
    def is_closed(self) -> bool:
        """Whether the data limit this positive quantity on both sides."""
        return 0 < self.ci_low <= self.ci_high < math.inf

    @property
    def bound(self) -> str | None:
        """Which bound on a positive quantity, "upper" or "lower", the data set if only one."""
        if self.ci_low == 0 and self.ci_high < math.inf:
            return "upper"
        if self.ci_low > 0 and self.ci_high == math.inf:
            return "lower"
        return None

    def spanning(self, ends: Iterable[float]) -> "Estimate":
        """The same value, with an interval that also reaches each of `ends`."""
        every = [*self.ci, *map(float, ends)]
        return Estimate(self.value, min(every), max(every))

    def inverse(self) -> "Estimate":
        """One over this positive quantity, in which 0 and inf change places."""
        turned = self.value, self.ci_high, self.ci_low
        return Estimate(*(1 / number if number else math.inf for number in turned))

    def covers(self, truth: float) -> bool:
        """Whether the interval holds `truth`."""
        return bool(self.ci_low <= truth <= self.ci_high)

    def scaled(self, factor: float) -> "Estimate":
        """Multiplied by an exact, positive `factor`."""
        return Estimate(self.value * factor, self.ci_low * factor, self.ci_high * factor)

    def over(self, other: "Estimate | float") -> "Estimate":
        """The ratio to an exact number, or to a positive estimate that is independent of this."""
        if not isinstance(other, Estimate):
            return Estimate(self.value / other, self.ci_low / other, self.ci_high / other)
        ratio = self.value / other.value if other.value else math.nan
        if not (self.ci_low > 0 and other.ci_low > 0):
            return Estimate(ratio, 0.0, math.inf)
        if math.isnan(ratio):  # one is only a bound
            return Estimate(ratio, self.ci_low / other.ci_high, self.ci_high / other.ci_low)
        down = math.hypot(math.log(self.value / self.ci_low), math.log(other.ci_high / other.value))
        up = math.hypot(math.log(self.ci_high / self.value), math.log(other.value / other.ci_low))
        return Estimate(ratio, ratio * math.exp(-down), ratio * math.exp(up))

    def clipped(self, least: float, most: float) -> "Estimate":
        """With the interval cut to the values that are possible."""
        if math.isnan(self.ci_low):
            return self
        low, high = (min(max(end, least), most) for end in (self.ci_low, self.ci_high))
        return Estimate(self.value, low, high)

    def columns(self, name: str) -> dict[str, float]:
        """For a table's row: `name`, `name_ci_low` and `name_ci_high`."""
        return {name: self.value, f"{name}_ci_low": self.ci_low, f"{name}_ci_high": self.ci_high}

    def fields(self, name: str) -> dict[str, Any]:
        """For a result or its JSON: `name`, and the pair `name_ci`."""
        return {name: self.value, f"{name}_ci": (self.ci_low, self.ci_high)}

    @classmethod
    def from_columns(cls, row: Any, name: str) -> "Estimate":
        """The reverse of `columns`."""
        return cls(row[name], row[f"{name}_ci_low"], row[f"{name}_ci_high"])

    @classmethod
    def from_fields(cls, fields: Mapping[str, Any], name: str) -> "Estimate":
        """The reverse of `fields`. JSON's null is read as NaN."""
        numbers = (fields[name], *fields[f"{name}_ci"])
        return cls(*(math.nan if number is None else number for number in numbers))

    def in_words(self) -> str:
        """As the commands print it, for a reader who has not been told what the brackets hold."""
        if self.status == "lower bound":
            return f"more than {self.ci_low:.4g} (a lower bound; simulate for longer)"
        if self.status != "measured":
            return str(self)
        digits = 4 if self.half_width > 0.001 * abs(self.value) else 6
        value, low, high = (f"{number:.{digits}g}" for number in self)
        return f"{value} (95% interval {low} to {high})"

    def __str__(self) -> str:
        if self.ci_low == self.ci_high:
            return f"{self.value:.4g}"
        if self.status == "not measured" or (self.ci_low, self.ci_high) == (0, math.inf):
            return "not measurable"
        if self.status == "lower bound":
            if math.isfinite(self.ci_high):
                return f"between {significant(self.ci_low, 3)} and {significant(self.ci_high, 3)}"
            return f"over {significant(self.ci_low, 3)}"
        digits = 4 if self.half_width < 0.01 * abs(self.value) else 3
        value, low, high = (significant(number, digits) for number in self)
        if self.status == "no interval":
            return f"{value} (no interval)"
        return f"{value} ({low} to {high})"


def significant(value: float, digits: int) -> str:
    """That many digits, with trailing zeros, and an exponent only where it saves space."""
    text = f"{value:#.{digits}g}"
    if value == 0 or 10 ** (digits - 1) <= abs(float(text)) < 1e5:
        return f"{float(text):.0f}"
    return text.replace(".e", "e")
