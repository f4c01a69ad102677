"""Checks on kinds and typed formulas that need the whole model."""

import difflib
from functools import lru_cache
from itertools import islice

import numpy as np

from velalign.base.errors import InputError
from velalign.model import kinds
from velalign.model.declaration import declared
from velalign.model.formula import Call, Expression, check_names, evaluate, names_in, parse, parts
from velalign.model.laws import LAW_FORMULAS
from velalign.model.parameters import VARIABLES, blaming, not_a_law
from velalign.model.settings import ModelSettings
from velalign.model.symmetry import agree, probe_states
from velalign.model.system import System
from velalign.model.terms import force_of

MOST_FORCE_PARTS = 20_000
POINTS_ON_A_LINE = 4001


def check_mixture(model: System) -> None:
    """Every kind has a cell, and sets only what has an effect."""
    for name, kind in model.kinds.items():
        for key in kind.keys() - {*kinds.OWN_SETTINGS, *model.parameters, *model.typed_names}:
            own = ", ".join(kinds.OWN_SETTINGS)
            reason = f"{name}: {key} is no parameter of a formula; a kind can also set {own}"
            raise InputError(reason, "kinds")
    if model.cell_kinds:
        if len(model.cell_kinds) != model.cells or not set(model.cell_kinds) <= model.kinds.keys():
            raise InputError("was set by a start for other cells; give None", "cell_kinds")
    elif model.kinds:
        counts = kinds.head_counts(kinds.shares(model.kinds), model.cells)
        if not counts.all():
            missing = list(model.kinds)[counts.argmin()]
            reason = f"of {model.cells} cells, none would be of the kind {missing}"
            raise InputError(f"{reason}; use more cells, or raise its share", "kinds")
    if model.radius_spread and model.cells == 1:
        raise InputError("has no effect on one cell; give more cells", "radius_spread")


def check_formulas(model: System) -> None:
    """Every name has a value, and each term makes sense on this pattern."""
    for name in {*model.parameters, *(key for kind in model.kinds.values() for key in kind)}:
        is_taken = name in declared(ModelSettings) or name in kinds.OWN_SETTINGS
        if is_taken and (name in model.parameters or name not in kinds.OWN_SETTINGS):
            reason = f"{name} is a setting, which a formula can use as it is"
            raise InputError(
                f"{reason}; for a number of your own, choose another name", "parameters"
            )
    if not model.is_typed:
        return
    numbers = set.intersection(*map(set, model.numbers_by_kind())) - {"share"}
    if model.law.isidentifier() and model.law not in {*LAW_FORMULAS, *VARIABLES["law"], *numbers}:
        close = difflib.get_close_matches(model.law.lower(), LAW_FORMULAS, n=1)
        hint = f"; did you mean {close[0]}?" if close else ""
        raise InputError(not_a_law(model.law).reason + hint, "law")
    for name, text in model.formulas.items():
        with blaming(name):
            check_names(parse(text), VARIABLES[name], numbers)
    if model.potential:
        _check_potential(model, parse(model.potential))
    if model.torque:
        _check_periodic(model, "torque", parse(model.torque))


def _check_potential(model: System, potential: Expression) -> None:
    force = force_of(potential)
    if _is_oversize(force):
        raise InputError("has too long a derivative to compile; simplify it", "potential")
    _check_periodic(model, "potential", *force)
    switches = ("floor", "if_positive")
    if any(isinstance(it, Call) and it.operation in switches for it in parts(potential)):
        _check_continuous(model, potential)


@lru_cache(maxsize=256)
def _is_oversize(force: tuple[Expression, Expression]) -> bool:
    return any(any(True for _ in islice(parts(it), MOST_FORCE_PARTS, None)) for it in force)


def _check_periodic(model: System, name: str, *expressions: Expression) -> None:
    """Positions are never wrapped, so a term must itself repeat where the pattern does."""
    for axis, period in zip("xy", model.pattern.periods, strict=True):
        if not period or axis not in names_in(*expressions):
            continue
        for numbers in model.numbers_by_kind():
            here = numbers | probe_states(model)
            for shift in (period, -3 * period):
                there = here | {axis: here[axis] + shift}
                if not all(agree(evaluate(it, here), evaluate(it, there)) for it in expressions):
                    raise InputError(
                        f"is not periodic in {axis}, while the {model.geometry} repeats every "
                        f"{period:g}; write it with terms such as cos(2*pi*{axis}/length)",
                        name,
                    )


def _check_continuous(model: System, potential: Expression) -> None:
    """A jump has no derivative, so cells would walk through it unhindered."""
    ends = probe_states(model)
    x, y = (np.linspace(ends[axis][:16], ends[axis][16:32], POINTS_ON_A_LINE) for axis in "xy")
    step = np.hypot(x[1] - x[0], y[1] - y[0])
    for numbers in model.numbers_by_kind():
        values = numbers | {"x": x, "y": y}
        height = evaluate(potential, values) + 0 * x
        slope = np.hypot(*(evaluate(it, values) for it in force_of(potential))) + 0 * x
        with np.errstate(invalid="ignore"):
            rise = np.abs(np.diff(height, axis=0))
            explained = 10 * step * np.maximum(slope[1:], slope[:-1]) + 1e-9 * np.abs(height[1:])
        if (jumps := np.argwhere(rise > explained + 1e-9)).size:
            place = tuple(jumps[0])
            raise InputError(
                f"jumps near x = {x[place]:.3g}, y = {y[place]:.3g}, and a jump exerts no force; "
                "smooth it, as tanh(x/0.1) smooths sign(x)",
                "potential",
            )
