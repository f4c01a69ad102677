"""What every measurement is asked for: a quantity, to an error, within a limit on CPU time."""

import math
from typing import Protocol

from velalign.base.errors import InputError, positive

DEFAULT_ERROR = 0.02
DEFAULT_MAX_CPU = 3600.0
SECONDS_TO_START = 0.7
T_QUANTILE = 2.0
MARGIN = 1.1  # on the effort that a pilot asks for
LOOSEST_ERROR = 0.25  # a looser one would rest on too few events, and gets this
PILOT_SHARE = 0.25  # of the limit on CPU time
MOST_GROWTH = 2.0  # of the effort at a time


class Sample(Protocol):
    """A measurement in progress, whatever its method."""

    def excess(self) -> float:
        """The width of its interval, over that allowed."""

    def seconds_if_grown(self, growth: float) -> float:
        """The CPU time of the whole measurement, with so many times the effort."""

    def grow(self, growth: float) -> None:
        """Make that effort."""


def reach_error(sample: Sample, max_cpu: float, error: float, least_growth: float) -> list[str]:
    """Add effort until the relative `error` is met. The warning, if `max_cpu` seconds forbid it."""
    while (excess := sample.excess()) > 1:
        growth = min(max(1.05 * excess**2, least_growth), MOST_GROWTH)
        if sample.seconds_if_grown(growth) > max_cpu:
            reason = "as more would pass the limit on CPU time"
            return [f"stopped at an error of {excess * error:.2g}, {reason}"]
        sample.grow(growth)
    return []


def checked_error(error: float) -> float:
    """The relative half-width that was asked for."""
    error = positive(error, "error")
    if not 1e-6 <= error < 1:
        reason = f"is a share of the answer, from 1e-6 to below 1, not {error:g}"
        raise InputError(f"{reason}; 2% is 0.02", "error")
    return error


def checked_limit(max_cpu: float) -> float:
    """In seconds, or infinite."""
    if max_cpu == math.inf:
        return max_cpu
    return positive(max_cpu, "max_cpu")


def duration(seconds: float) -> str:
    """In the unit that suits it."""
    for unit, size in (("years", 365.25 * 86400), ("days", 86400), ("hours", 3600), ("min", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:.3g} {unit}"
    return f"{seconds:.3g} s"


def too_costly(
    seconds: float, max_cpu: float, dt: float, *, can_loosen: bool, at_least: bool = False
) -> InputError:
    """The refusal of a measurement that needs about `seconds`, or `at_least` that."""
    about = "at least" if at_least else "about"
    cheaper = "allow a larger error, or " if can_loosen else ""
    return InputError(
        f"this measurement needs {about} {duration(seconds)} of CPU time, at dt = {dt:.2g}, and "
        f"the limit is {duration(max_cpu)}; {cheaper}raise the limit to {1.5 * seconds:.1g} "
        "seconds or more",
        "max_cpu",
    )
