"""What every measurement is asked for: a quantity, to an error, within a limit on CPU time."""

import math

from velalign.base.errors import InputError, positive

GROUP_QUANTITIES = ("reversal_time", "polar_order", "rotation")
QUANTITIES = ("turnaround_time", *GROUP_QUANTITIES)
DEFAULT_ERROR, DEFAULT_MAX_CPU = 0.02, 3600.0
SECONDS_TO_START = 0.7
T_QUANTILE = 2.0
MARGIN = 1.1  # on the effort that a pilot asks for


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


def stopped_early(half_width: float) -> str:
    """The warning that goes with an interval that is wider than was asked."""
    error = math.expm1(half_width)
    return f"stopped at an error of {error:.2g}, as more would pass the limit on CPU time"
