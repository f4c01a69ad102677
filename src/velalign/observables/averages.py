"""The average of a typed formula, over cells and time."""

from functools import partial

import numpy as np

from velalign.analysis.pooling import Pool, places_in
from velalign.base.errors import InputError
from velalign.base.result import Result
from velalign.model import Model, limits
from velalign.model.formula import Expression, check_names, evaluate, names_in, parse
from velalign.model.parameters import blaming
from velalign.model.velocity import STATE, nearest_image, velocities
from velalign.observables.observable import Number
from velalign.observables.steady import steady_average, step_share
from velalign.storage import Block

OF_ANY_CELL = ("x", "y", "theta", "vx", "vy")
VARIABLES = (*OF_ANY_CELL, "ux", "uy")


def _objection(formula: Expression, model: Model) -> str | None:
    used = names_in(formula)
    numbers = model.numbers_by_cell()
    if model.mesh is None and used & {"ux", "uy"} - set(numbers):
        return "ux and uy are displacements from a cell's place in a `network`"
    if both := used & set(VARIABLES) & set(numbers):
        return f"{min(both)} is both a variable and one of the parameters; rename the parameter"
    try:
        check_names(formula, VARIABLES if model.mesh else OF_ANY_CELL, numbers)
    except InputError as error:
        return error.reason
    return None


def _values(pool: Pool, formula: Expression, text: str, block: Block) -> np.ndarray:
    """The formula's mean over the cells, shaped (samples, replicas)."""
    model = pool.model
    unwrapped = pool.by_cell(places_in(block))
    places = nearest_image(model, unwrapped)
    theta = pool.by_cell(block["theta"]).astype(float)
    variables = {"x": places.real, "y": places.imag, "theta": theta}
    if names_in(formula) & {"vx", "vy"}:
        velocity = pool.by_cell(velocities(model, block))
        variables |= {"vx": velocity.real, "vy": velocity.imag}
    if model.mesh:
        displacement = unwrapped - model.mesh.places
        variables |= {"ux": displacement.real, "uy": displacement.imag}
    values = evaluate(formula, variables | model.numbers_by_cell())
    values = pool.own(np.broadcast_to(values, places.shape))
    if not np.isfinite(values).all():
        place = pool.own(places)[~np.isfinite(values)][0]
        raise InputError(
            f"{text} is not finite for a cell at x = {place.real:.3g}, y = {place.imag:.3g}, so "
            "it has no average; mend the formula"
        )
    return values.mean(axis=-1)


def _average(formula: Expression, text: str, pool: Pool) -> Result:
    series = pool.series(partial(_values, pool, formula, text), *STATE)
    # A velocity holds the forces, which change as fast as the stiffest of them.
    has_forces = names_in(formula) & {"vx", "vy"}
    rate = max(limits.rates(pool.model).values()) if has_forces else None
    return steady_average(pool, f"mean of {text}", series, share=step_share(pool, rate))


def average(name: str, text: str, option: str) -> Number:
    """The observable `name`, the mean of the formula `text`. An error in that blames `option`."""
    with blaming(option):
        formula = parse(text)
    text = " ".join(text.split())
    return Number(
        name=name,
        meaning=f"The mean of {text}.",
        label=f"⟨{text}⟩" if name == text else name.replace("_", " "),
        compute=partial(_average, formula, text),
        objection=partial(_objection, formula),
    )
