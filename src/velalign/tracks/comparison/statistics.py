"""Geometric means and ratios of positive estimates, with 95% intervals. All work is in logs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import special

from velalign.analysis.uncertainty import TAIL_PROBABILITY, Z95

OPPOSITE = {"upper": "lower", "lower": "upper"}


@dataclass(frozen=True)
class Measured:
    """A value and its 95% interval. With a `bound`, "upper" or "lower", the value is that bound."""

    value: float = math.nan
    low: float = math.nan
    high: float = math.nan
    bound: str | None = None

    @classmethod
    def within(cls, value: float | None, low: float, high: float) -> "Measured":
        """An interval with one open end is a bound, and one with two has no value."""
        if low <= 0 and high == math.inf:
            return cls(math.nan, 0.0, math.inf)
        if low <= 0:
            return cls(high, 0.0, high, "upper")
        if high == math.inf:
            return cls(low, low, high, "lower")
        return cls(math.nan if value is None else value, low, high)

    @property
    def is_known(self) -> bool:
        """Whether there is a positive value or bound."""
        return 0 < self.value < math.inf

    def scaled(self, factor: float) -> "Measured":
        """In other units."""
        return Measured(self.value * factor, self.low * factor, self.high * factor, self.bound)

    def inverse(self) -> "Measured":
        """One over this, in which an upper bound becomes a lower one."""
        high = 1 / self.low if self.low else math.inf
        return Measured(1 / self.value, 1 / self.high, high, OPPOSITE.get(self.bound or ""))

    def settled(self) -> "Measured":
        """A mean or ratio of bounds is only sure to lie within the end of its interval."""
        if self.bound == "upper":
            return replace(self, value=self.high)
        if self.bound == "lower":
            return replace(self, value=self.low)
        return self

    def bare(self) -> "Measured":
        """Without an interval of its own, but for the open side of a bound."""
        low = 0.0 if self.bound == "upper" else self.value
        high = math.inf if self.bound == "lower" else self.value
        return Measured(self.value, low, high, self.bound)

    @property
    def reach(self) -> tuple[float, float]:
        """How far the interval extends below and above the value, in logs."""
        below = math.log(self.value / self.low) if self.low else math.inf
        return below, math.log(self.high / self.value)


class Scatter(NamedTuple):
    """The standard error of a mean of logs, from the differences between replicates."""

    error: float
    freedom: float


def scatter(logs: np.ndarray) -> Scatter:
    """Of two or more `logs`, with its degrees of freedom."""
    return Scatter(float(logs.std(ddof=1)) / math.sqrt(len(logs)), len(logs) - 1)


def logs(measured: Sequence[Measured]) -> np.ndarray:
    """The logarithms of the values."""
    return np.log([each.value for each in measured])


def welch(first: Scatter, second: Scatter) -> Scatter:
    """The scatter of a difference between independent groups, whose variances may differ."""
    error = math.hypot(first.error, second.error)
    if not error:
        return Scatter(0.0, first.freedom + second.freedom)
    freedom = 1 / sum((each.error / error) ** 4 / each.freedom for each in (first, second))
    return Scatter(error, freedom)


def product(groups: Sequence[Sequence[Measured]]) -> Measured:
    """The product of the groups' geometric means, with the interval that one replicate would give.

    That does not shrink with more replicates, since it also spans errors that they all share. The
    groups' intervals add in quadrature, each side on its own, which keeps their skew. Bounds on the
    same side give a bound, and bounds on opposite sides give nothing.
    """
    bounds = {each.bound for group in groups for each in group if each.bound}
    if len(bounds) > 1 or not all(groups):
        return Measured()
    centre = sum(logs(group).mean() for group in groups)
    reaches = [np.mean([each.reach for each in group], axis=0) for group in groups]
    below, above = np.linalg.norm(reaches, axis=0)
    value, low, high = np.exp([centre, centre - below, centre + above]).tolist()
    return Measured(value, low, high, *bounds)


def across_replicates(cells: Measured, between: Scatter) -> Measured:
    """Student's interval, but no narrower than that of `cells`."""
    half = special.stdtrit(between.freedom, 1 - TAIL_PROBABILITY) * between.error
    low, high = cells.value * math.exp(-half), cells.value * math.exp(half)
    return Measured(cells.value, min(low, cells.low), max(high, cells.high), cells.bound)


def p_value(cells: Measured, between: Scatter) -> float:
    """Two-sided, for a ratio of 1. Below 0.05 just when `across_replicates` excludes 1."""
    effect = math.log(cells.value)
    if not effect:
        return 1.0
    below, above = cells.reach
    towards_one = above if effect < 0 else below
    if towards_one == math.inf:
        return math.nan
    with np.errstate(divide="ignore"):
        t, z = -abs(effect) / np.array([between.error, towards_one / Z95])
    return 2 * float(max(special.stdtr(between.freedom, t), special.ndtr(z)))
