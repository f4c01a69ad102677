"""A model's terms, sorted into those with a hand-tuned form and those that are compiled.

A hand-tuned form is found by the formula that it stands for, and never by a name. So a term whose
formula is new or was edited is compiled from that formula, and none can be left out.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from velalign.model import Model
from velalign.model.formula import (
    Call,
    Expression,
    evaluate,
    names_in,
    parse,
    substitute,
    switches,
    total,
)
from velalign.model.parameters import VARIABLES
from velalign.model.terms import force_of
from velalign.simulation.engine.memory import Coefficients

# The tests hold each form in tuned_terms.py, trains.py and contacts.py to the plain integrator.
TUNED_LAWS = {
    parse("atan2(cross, abs(dot))"): "arcsin",
    parse("sin(atan2(cross, dot))"): "sine",
    parse("cross"): "cross",
    parse("0"): "none",
}
TUNED_TRAP = parse("kappa/2 * x**2")
TUNED_BOUNDARIES = {
    parse("kappa_cell/2 * max(abs(y) + radius - length/2, 0)**2"): "ends",
    parse("kappa_cell/2 * max(hypot(x, y) + radius - pattern_radius, 0)**2"): "disc",
    parse("kappa/2 * (hypot(x, y) - pattern_radius)**2"): "ring",
}
_REPULSION = parse("kappa_cell * max(contact - r, 0)")
_ATTRACTION = parse(
    "-attraction * (r - contact)/(attraction_reach - contact) * (contact < r < attraction_reach)"
)
TUNED_CONTACTS: dict[tuple[Expression, ...], str] = {
    (): "none",
    (_REPULSION,): "table",
    (_REPULSION, _ATTRACTION): "attracting",
}


class Formulas(NamedTuple):
    """What a kernel compiles. Each part that is the same at every step has become a coefficient,
    so that a parameter's value is no part of the kernel. A term that is absent is 0."""

    law: Expression = 0.0
    force_x: Expression = 0.0
    force_y: Expression = 0.0
    torque: Expression = 0.0
    pair_force: Expression = 0.0
    pair_torque: Expression = 0.0
    turn_rate: Expression = 0.0  # 1/τ, where kinds have their own
    speed: Expression = 0.0  # where it is not 1
    height: Expression = 0.0  # the potential itself, if it could jump
    coefficients: Coefficients = Coefficients()


class Program(NamedTuple):
    """How the kernel takes each term. `law` and `contacts` are "compiled" if nothing is tuned."""

    law: str
    has_trap: bool
    boundary: str
    contacts: str
    formulas: Formulas
    coefficient_values: np.ndarray


def _with_coefficients(model: Model, terms: dict[str, Expression]) -> tuple[Formulas, np.ndarray]:
    changing = {name for names in VARIABLES.values() for name in names}
    if model.has_unequal_radii:
        changing |= {"radius", "contact"}
    else:
        terms = {name: substitute(it, {"contact": parse("2*radius")}) for name, it in terms.items()}
    names: dict[Expression, str] = {}

    def extract(part: Expression) -> Expression:
        if isinstance(part, float) or part in changing:
            return part
        if isinstance(part, Call) and names_in(part) & changing:
            return Call(part.operation, tuple(map(extract, part.operands)))
        return names.setdefault(part, f"#{len(names)}")

    extracted = {name: extract(term) for name, term in terms.items()}
    own = {key for kind in model.kinds.values() for key in kind}
    by_kind = tuple(name for part, name in names.items() if names_in(part) & own)
    kinds = model.numbers_by_kind()
    values = [evaluate(part, numbers) for part in names for numbers in kinds]
    layout = Coefficients(tuple(names.values()), by_kind, len(kinds) if by_kind else 1)
    table = np.array(values, float).reshape(-1, len(kinds))[:, : layout.kinds]
    return Formulas(**extracted, coefficients=layout), np.append(table, 0.0)  # never empty


@lru_cache(maxsize=256)
def program_of(model: Model) -> Program:
    """Every term of the model goes either to a hand-tuned form or into the formulas."""
    terms = model.terms
    compiled = dict[str, Expression]()
    own = {key for kind in model.kinds.values() for key in kind}
    if model.has_unequal_radii:
        own |= {"radius", "contact"}

    law = TUNED_LAWS.get(terms.law, "compiled")
    if law == "compiled":
        compiled["law"] = terms.law
    compiled["torque"] = terms.torque

    has_trap = False
    boundary = "none"
    others = []
    for potential in terms.potentials:
        if potential == TUNED_TRAP and not has_trap and model.width is None:
            has_trap = True
        elif potential in TUNED_BOUNDARIES and boundary == "none" and not names_in(potential) & own:
            boundary = TUNED_BOUNDARIES[potential]
        else:
            others.append(potential)
    compiled["force_x"], compiled["force_y"] = force_of(total(others))
    if switches(total(others)):
        compiled["height"] = total(others)

    contacts = TUNED_CONTACTS.get(terms.pair_forces, "compiled")
    if terms.pair_torque or names_in(*terms.pair_forces) & own:
        contacts = "compiled"
    if contacts == "compiled":
        compiled |= {"pair_force": terms.pair_force, "pair_torque": terms.pair_torque}
    elif contacts == "table" and model.is_train:
        contacts = "train"

    if "tau" in own:
        compiled["turn_rate"] = parse("1/tau")
    if "speed" in own or model.speed != 1:
        compiled["speed"] = "speed"
    return Program(law, has_trap, boundary, contacts, *_with_coefficients(model, compiled))
