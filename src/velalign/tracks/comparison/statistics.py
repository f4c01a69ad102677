"""Geometric means and ratios of positive estimates, with 95% intervals. All work is in logs."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from velalign.analysis.uncertainty import TAIL_PROBABILITY, Z95
from velalign.base.estimate import Estimate


def within(value: float | None, low: float, high: float) -> Estimate:
    """An estimate to test. With one open end its value is the other, and with two it has none."""
    if low <= 0 and high == math.inf:
        return Estimate(math.nan, 0.0, math.inf)
    return settled(Estimate(math.nan if value is None else value, max(low, 0.0), high))


def is_known(found: Estimate) -> bool:
    """Whether there is a positive value or bound."""
    return 0 < found.value < math.inf


def settled(found: Estimate) -> Estimate:
    """A bound, or a mean or ratio of them, is only sure to lie within the end of its interval."""
    if found.bound == "upper":
        return found._replace(value=found.ci_high)
    if found.bound == "lower":
        return found._replace(value=found.ci_low)
    return found


def bare(found: Estimate) -> Estimate:
    """With an interval of no length, but for the open side of a bound."""
    low = 0.0 if found.bound == "upper" else found.value
    high = math.inf if found.bound == "lower" else found.value
    return Estimate(found.value, low, high)


def reach(found: Estimate) -> tuple[float, float]:
    """How far the interval extends below and above the value, in logs."""
    below = math.log(found.value / found.ci_low) if found.ci_low else math.inf
    return below, math.log(found.ci_high / found.value)


class Scatter(NamedTuple):
    """The standard error of a mean of logs, from the differences between replicates."""

    error: float
    freedom: float


def scatter(logs: np.ndarray) -> Scatter:
    """Of two or more `logs`, with its degrees of freedom."""
    return Scatter(float(logs.std(ddof=1)) / math.sqrt(len(logs)), len(logs) - 1)


def logs(measured: Sequence[Estimate]) -> np.ndarray:
    """The logarithms of the values."""
    return np.log([each.value for each in measured])


def welch(first: Scatter, second: Scatter) -> Scatter:
    """The scatter of a difference between independent groups, whose variances may differ."""
    error = math.hypot(first.error, second.error)
    if not error:
        return Scatter(0.0, first.freedom + second.freedom)
    freedom = 1 / sum((each.error / error) ** 4 / each.freedom for each in (first, second))
    return Scatter(error, freedom)


def product(groups: Sequence[Sequence[Estimate]]) -> Estimate:
    """The product of the groups' geometric means, with the interval that one replicate would give.

    That does not shrink with more replicates, since it also spans errors that they all share. The
    groups' intervals add in quadrature, each side on its own, which keeps their skew. Bounds on the
    same side give a bound, and bounds on opposite sides give nothing.
    """
    bounds = {each.bound for group in groups for each in group if each.bound}
    if len(bounds) > 1 or not all(groups):
        return Estimate()
    centre = sum(logs(group).mean() for group in groups)
    reaches = [np.mean([reach(each) for each in group], axis=0) for group in groups]
    below, above = np.linalg.norm(reaches, axis=0)
    value, low, high = np.exp([centre, centre - below, centre + above]).tolist()
    return Estimate(value, low, high)


def across_replicates(cells: Estimate, between: Scatter) -> Estimate:
    """Student's interval, but no narrower than that of `cells`."""
    half = special.stdtrit(between.freedom, 1 - TAIL_PROBABILITY) * between.error
    low, high = cells.value * math.exp(-half), cells.value * math.exp(half)
    return Estimate(cells.value, min(low, cells.ci_low), max(high, cells.ci_high))


def holm(p_values: np.ndarray) -> np.ndarray:
    """Holm's adjustment, which holds whatever the tests have in common. NaN is no test."""
    tested = np.flatnonzero(~np.isnan(p_values))
    rising = tested[np.argsort(p_values[tested])]
    adjusted = np.full(len(p_values), math.nan)
    adjusted[rising] = np.maximum.accumulate(p_values[rising] * np.arange(len(rising), 0, -1))
    return np.minimum(adjusted, 1)


def p_value(cells: Estimate, between: Scatter) -> float:
    """Two-sided, for a ratio of 1. Below 0.05 just when `across_replicates` excludes 1."""
    effect = math.log(cells.value)
    if not effect:
        return 1.0
    below, above = reach(cells)
    towards_one = above if effect < 0 else below
    if towards_one == math.inf:
        return math.nan
    with np.errstate(divide="ignore"):
        t, z = -abs(effect) / np.array([between.error, towards_one / Z95])
    return 2 * float(max(special.stdtr(between.freedom, t), special.ndtr(z)))
