"""Choosing the terms of a `Variant`'s step: hand-tuned, or compiled from its formulas."""

from functools import reduce
from typing import Any

from velalign.model.formula import Expression
from velalign.simulation import bonds, compiled_terms, contacts, edges, trains, tuned_terms
from velalign.simulation.engine.lanes import Vector, inline
from velalign.simulation.workspace import Constants, Variant, Workspace


@inline
def _nothing_to_find(work: Workspace, c: Constants, lanes: int) -> bool:
    return True


@inline
def _no_contact(work: Workspace, c: Constants, at: int, lanes: int) -> tuple[float, float]:
    return 0.0, 0.0


TUNED_CONTACTS = {
    "none": (_nothing_to_find, _no_contact),
    "train": (trains.arrange, trains.repulsion),
    "table": (contacts.table_update(), contacts.contact_force(attraction=False)),
    "attracting": (contacts.table_update(), contacts.contact_force(attraction=True)),
}


def neighbours(variant: Variant) -> tuple[Any, Any]:
    """Two functions. The first runs before any cell moves, and says whether the step can go ahead.
    The second gives the neighbours' force, and their torque if there is one."""
    if variant.contacts == "compiled":
        return compiled_terms.pair_terms(variant.formulas)
    return TUNED_CONTACTS[variant.contacts]


def _added(first: Any, second: Any) -> Any:
    @inline
    def force(work: Workspace, c: Constants, at: int) -> tuple[Vector, Vector]:
        one = first(work, c, at)
        other = second(work, c, at)
        return one[0] + other[0], one[1] + other[1]

    return force


def surroundings(variant: Variant) -> Any:
    """The force of the potentials and of a shape's edge. A channel's trap is part of `move`."""
    formulas = variant.formulas
    forces = [tuned_terms.BOUNDARIES[variant.boundary]]
    if formulas.force_x or formulas.force_y:
        forces.append(compiled_terms.of_cell(formulas, formulas.force_x, formulas.force_y))
    if variant.has_edge_table:
        forces.append(edges.edge_force)
    return reduce(_added, forces)


def move(variant: Variant) -> Any:
    """The step under the alignment law, between hard walls or without them."""
    if variant.law == "compiled":
        law = compiled_terms.law(variant.formulas)
    else:
        law = tuned_terms.LAWS[variant.law]
    return tuned_terms.walls(law) if variant.walls else tuned_terms.trap(law)


def _compiled_or(variant: Variant, expression: Expression, usual: Any) -> Any:
    if not expression:
        return usual
    values = compiled_terms.of_cell(variant.formulas, expression)
    return inline(lambda work, c, at: values(work, c, at)[0])


_UNIT_SPEED = inline(lambda work, c, at: 1.0)
_SHARED_TURN_RATE = inline(lambda work, c, at: c.turn_rate)
_NOTHING = inline(lambda work, c, at: 0.0)
_UNBONDED = inline(lambda work, at, lanes, force_x, force_y: (force_x, force_y))


def mean_speed(variant: Variant) -> Any:
    """The speed of each cell's kind."""
    return _compiled_or(variant, variant.formulas.speed, _UNIT_SPEED)


def turn_rate(variant: Variant) -> Any:
    """1/τ of each cell's kind."""
    return _compiled_or(variant, variant.formulas.turn_rate, _SHARED_TURN_RATE)


def torque(variant: Variant) -> Any:
    """The typed torque on each cell."""
    return _compiled_or(variant, variant.formulas.torque, _NOTHING)


def height(variant: Variant) -> Any:
    """The typed potential, if it could jump. No force would show that a cell has crossed a jump."""
    return _compiled_or(variant, variant.formulas.height, _NOTHING)


def with_bonds(variant: Variant) -> Any:
    """A function that adds the force of the bonds to the others."""
    return bonds.add_force if variant.has_bonds else _UNBONDED
