"""The rules that turn 95% intervals into verdicts."""

import math
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import pandas as pd

from velalign.base.estimate import Estimate

Tables = Mapping[str, pd.DataFrame]

HOLDS = "holds"
DIFFERS = "differs"
UNDECIDED = "undecided"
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


def estimate_in(row: Any, column: str = "turnaround_time") -> Estimate:
    """From a row of a study's table, or of the paper's, where a bound has an empty `ci_high`."""
    if f"{column}_ci_low" in row:
        return Estimate.from_columns(row, column)
    if math.isnan(row["ci_high"]) and row["ci_low"] >= 0:
        return Estimate(row[column], row["ci_low"], math.inf)
    return Estimate(row[column], row["ci_low"], row["ci_high"])


def within(measured: Estimate, low: float, high: float) -> str:
    """Holds if the whole interval is between the limits, and differs if none of it is."""
    if low <= measured.ci_low and measured.ci_high <= high:
        return HOLDS
    if measured.ci_high < low or measured.ci_low > high:
        return DIFFERS
    return UNDECIDED


def agrees(ratio: Estimate) -> str:
    """Whether a ratio is 1, to within the tolerance."""
    return within(ratio, 1 - TOLERANCE, 1 + TOLERANCE)


def below(measured: Estimate, limit: float) -> str:
    """Whether the value is less than the limit."""
    return within(measured, -math.inf, math.nextafter(limit, -math.inf))


def above(measured: Estimate, limit: float) -> str:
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


def furthest(ratios: dict[str, Estimate]) -> str:
    """Describe the ratio that reaches furthest from 1, among those that differ if any does."""
    if not ratios:
        return NOT_SIMULATED
    worst = [key for key, ratio in ratios.items() if agrees(ratio) == DIFFERS] or ratios
    label = max(worst, key=lambda key: max(1 - ratios[key].ci_low, ratios[key].ci_high - 1))
    among = f" (the worst of {len(ratios)} points)" if len(ratios) > 1 else ""
    return f"{ratios[label]} at {label}{among}"


def agreement(
    key: str, claim: str, paper: str, ratio_name: str, ratios: dict[str, Estimate]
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
