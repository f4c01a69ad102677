"""What a run of a given length can be expected to show, before it is made."""

import math
import warnings
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

from velalign.analysis.tail import default_cutoff
from velalign.base.errors import AccuracyWarning, InputError
from velalign.model import LAWS, Model
from velalign.model.points import spelled
from velalign.theory import exact, strong

MOST_NAMED = 3
EVENTS_FOR_TEN_PERCENT = 100


@cache
def _longest_time(tau: float, law: str) -> float:
    """That of strong confinement. NaN for a law without a theory."""
    if law not in LAWS:
        return math.nan
    try:
        return strong.tail_time(tau, law=law)
    except InputError:
        return math.inf


def _wait(time: float, cutoff: float) -> float:
    return time * math.exp(min(cutoff / time, 700))


def time_per_event(model: Model, cutoff: float | None = None) -> float:
    """Roughly how long one must simulate for each interval that ends beyond the cutoff."""
    if model.is_typed:
        return math.nan
    steady = Model(tau=model.tau, kappa=model.kappa, width=model.width, law=model.law)
    theory = exact.turnaround_time(steady)
    time = theory.value if theory else _longest_time(model.tau, model.law)
    # An end turns a cell round.
    return _wait(min(time, model.length or math.inf), cutoff or default_cutoff(model))


def time_needed(model: Model, fit: Mapping[str, Any]) -> float:
    """From the fields of a `fit`, the total time that would give a standard error of about 10%."""
    if fit["n_tail"]:
        per_event = fit["total_time"] / fit["n_tail"]
    else:
        per_event = max(fit["fixed_step_time_ci"][0], time_per_event(model, fit["cutoff"]))
    return float(f"{EVENTS_FOR_TEN_PERCENT * per_event:.2g}")


def _bounds(models: Sequence[Model], most: float, cutoff: float | None) -> list[Model]:
    """The points that need more time than `most` for each event, in few calls of the solver."""
    lines = defaultdict(list)
    for model in sorted(models, key=lambda model: -model.tau):
        free_and_strong = (1.0, _longest_time(model.tau, model.law))
        if any(_wait(time, cutoff or default_cutoff(model)) > most for time in free_and_strong):
            lines[repr(vars(model) | {"tau": 0})].append(model)

    def is_bound(model: Model) -> bool:
        return time_per_event(model, cutoff) > most

    found: list[Model] = []
    for line in lines.values():
        if _wait(1.0, cutoff or default_cutoff(line[0])) > most:  # a smaller τ may then do better
            found += filter(is_bound, line)
        else:
            found += line[bisect_left(line, True, key=is_bound) :]
    return found


def warn_of_bounds(
    key: str, models: Sequence[Model], time: float, cutoff: float | None, min_events: int
) -> None:
    """Warn of the points of the sweep `key` whose `time` will probably give too few events."""
    models = [model for model in models if not model.is_typed]  # which no theory foresees
    # A count one standard deviation below its mean should still be enough.
    events = min_events + math.sqrt(min_events)
    if bounds := _bounds(models, time / events, cutoff):
        named = [spelled(model) for model in bounds[:MOST_NAMED]]
        more = f"; and {len(bounds) - len(named)} more" if len(bounds) > len(named) else ""
        message = (
            f"{key}: {len(bounds)} of {len(models)} points will probably give only a lower bound "
            f"({'; '.join(named)}{more}); raise {key}.time, or set {key}.error"
        )
        warnings.warn(message, AccuracyWarning, stacklevel=2)
