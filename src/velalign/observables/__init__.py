"""What can be found from stored runs.

Each module here lists its observables in `OBSERVABLES`. That is all that a new one needs, to work
in `observe`, in `measure` and in every study.
"""

import difflib
import math
import pkgutil
from collections.abc import Mapping
from functools import cache
from importlib import import_module
from typing import TYPE_CHECKING, Any

from velalign.analysis.pooling import Pool, Runs, pooled
from velalign.analysis.regions import check_regions
from velalign.base.errors import InputError
from velalign.base.result import Result
from velalign.model import Model
from velalign.model.formula import evaluate, names_in, parse
from velalign.observables import averages
from velalign.observables.motion import keeps_its_first_direction
from velalign.observables.observable import Columns, Number, Observable, Tabulated, as_table
from velalign.observables.order import transient_of_order
from velalign.observables.steady import DRIFTING, NOT_SETTLED

if TYPE_CHECKING:
    import pandas as pd


@cache
def catalogue() -> dict[str, Observable]:
    """Every observable, by its name."""
    names = (found.name for found in pkgutil.iter_modules(__path__))
    modules = [import_module(f"{__name__}.{name}") for name in names]
    return {it.name: it for module in modules for it in getattr(module, "OBSERVABLES", ())}


def unknown(name: str, known: list[str]) -> str:
    """The reason for refusing a name that is not among those `known`."""
    if close := difflib.get_close_matches(name, known, 1):
        return f"there is no observable {name!r}; did you mean {close[0]}?"
    return f"there is no observable {name!r}; choose from {', '.join(sorted(known))}"


def observable_for(model: Model, of: Any) -> Observable:
    """The observable named `of`, or else the average of that formula, if it applies to `model`."""
    if not isinstance(of, str):
        raise InputError(f"must be an observable's name or a formula, not {of!r}", "of")
    name = of.strip()
    found = catalogue().get(name)
    if found is None:
        if name.isidentifier() and name not in (*averages.VARIABLES, *model.numbers_by_cell()):
            raise InputError(unknown(name, list(catalogue())), "of")
        found = averages.average(name, name, "of")
    if reason := found.objection(model):
        raise InputError(f"{name} does not apply here: {reason}", "of")
    return found


def _transient(observable: Observable, pool: Pool) -> str | None:
    """Whatever is asked of many cells waits on their order."""
    if observable.is_steady and pool.model.cells > 1:
        return pool.once(transient_of_order)
    return None


def number(observable: Number, pool: Pool) -> Result:
    """Its result in the pool. If starts stay apart, the interval is that of the mean over them."""
    transient = _transient(observable, pool)
    found = observable.compute(pool)
    vars(found).pop("transient", None)
    if found.status == NOT_SETTLED and keeps_its_first_direction(pool):
        transient = DRIFTING  # too slowly to see
    if transient and not math.isnan(found.value):
        found.status = NOT_SETTLED
        if transient == DRIFTING:
            found.ci_low = found.ci_high = math.nan
    return Result(of=observable.name, **vars(found), warnings=tuple(map(str, pool.doubts)))


def columns(observable: Tabulated, pool: Pool) -> Columns:
    """Its table in the pool. Cells that have not settled give it no intervals."""
    if observable.needs_regions and not pool.regions:
        raise InputError(f"is needed for {observable.name}, as in left: x < 0", "regions")
    computed = observable.compute(pool)
    found = {name: computed[name] for name in observable.columns}
    found |= {name: math.nan for name, column in found.items() if column is None}
    if _transient(observable, pool) or (observable.is_steady and keeps_its_first_direction(pool)):
        found |= {name: math.nan for name in found if name.endswith(("ci_low", "ci_high", "error"))}
    return found


def theory(name: str, model: Model, formula: str | None = None) -> float | None:
    """For the number of that name, the user's `formula` of the settings, or else its own theory."""
    if formula is None:
        own = getattr(catalogue().get(name), "theory", None)
        return own(model) if own else None
    expression = parse(formula)
    numbers = model.numbers()
    if not names_in(expression) <= numbers.keys():  # as between walls, which have no kappa
        return None
    value = float(evaluate(expression, numbers))
    return value if math.isfinite(value) else None


def observe(
    runs: Runs, of: str, *, kind: str | None = None, regions: Mapping[str, str] | None = None
) -> "Result | pd.DataFrame":
    """Any observable of stored runs. docs/reference.md lists them.

    Args:
        runs: A folder or what `simulate` or `load` returned, or a list of such runs that differ
            only in seed.
        of: An observable's name, or a formula to average over cells and time. It may use x, y,
            theta, vx, vy and the model's parameters, and with a network ux and uy.
        kind: Count only the cells of this kind.
        regions: For "regions" and "dwell_times": named parts of the pattern, each a condition
            such as "x < 0" or a polygon as WKT.

    Returns:
        For a number, a result with its `value`, its 95% interval `ci_low` to `ci_high`, a `status`
        and `warnings`. For a curve or a map, a DataFrame. What has not settled has no interval.
        Lengths are in v0 P and times in P.

    >>> free = velalign.Model(tau=1, kappa=0)
    >>> run = velalign.simulate(velalign.Run(model=free, time=3e4, dt=0.01))
    >>> round(velalign.observe(run, "vx**2").value, 1)
    0.5
    >>> list(velalign.observe(run, "occupancy"))
    ['x', 'y', 'occupancy']
    """
    with pooled(runs, kind=kind, regions=check_regions(regions or {}, "regions")) as pool:
        observable = observable_for(pool.model, of)
        if isinstance(observable, Number):
            found = number(observable, pool)
            if found.status == NOT_SETTLED:
                found.ci_low = found.ci_high = math.nan
            return found
        assert isinstance(observable, Tabulated)
        return as_table(columns(observable, pool))
