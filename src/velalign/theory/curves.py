"""The theory at a grid's points and between them."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from velalign.model import Model, points
from velalign.model.declaration import FrozenMap
from velalign.theory import exact
from velalign.theory.finite import Estimate

PER_DECADE, MOST_PER_CURVE, MOST_PER_AXIS = 12, 16, 300  # points, of some 50 ms each


def _value(model: Model, name: str) -> Any:
    return model.parameters.get(name, getattr(model, name, None))


def _with(model: Model, name: str, value: float) -> Model:
    if name in model.parameters:
        return replace(model, parameters=FrozenMap({**model.parameters, name: value}))
    change: dict[str, Any] = {name: value}
    return replace(model, **change)


def _values_between(given: list[float], lines: int, is_linear: bool) -> Iterator[float]:
    most = min(MOST_PER_CURVE, MOST_PER_AXIS / lines)
    if is_linear:
        yield from np.linspace(given[0], given[-1], math.ceil(most) + 1)[1:-1]
        return
    ends = [value or given[1] / 10 for value in given]  # a logarithm cannot start from κ = 0
    density = min(PER_DECADE, most / math.log10(ends[-1] / ends[0]))
    for low, high in pairwise(ends):
        steps = math.ceil(density * math.log10(high / low))
        yield from np.geomspace(low, high, steps + 1)[1:-1]


def _between(models: Sequence[Model], name: str) -> Iterator[Model]:
    given = sorted({_value(model, name) for model in models} - {None})
    if len(given) < 2:
        return
    lines = [model for model in models if _value(model, name) == given[0]]
    for value in _values_between(given, len(lines), is_linear=name not in points.SETTINGS):
        yield from (_with(line, name, float(f"{value:.6g}")) for line in lines)


def _value_of(estimate: Estimate | None) -> float:
    return estimate.value if estimate else math.nan


def theory_curves(
    models: Sequence[Model],
    *,
    along: Sequence[str] = ("tau", "kappa", "width"),
    with_diffusivity: bool = False,
    with_drift: bool = False,
) -> pd.DataFrame:
    """A row for each model that has a theory, and for models between them `along` each setting.

    With the drift, which only typed terms give, there are also rows along each parameter.
    """
    solved = [it for it in models if exact.is_plain(it) or (with_drift and exact.wells(it))]
    given = list(solved)
    if with_drift:
        along = [*along, *sorted({name for model in solved for name in model.parameters})]
    for name in along:
        # The drift's theory has only the two limits of confinement.
        ends = [it for it in given if exact.is_plain(it) or name not in ("kappa", "width")]
        solved += _between(ends, name)
    further = points.further_columns(models)
    table = pd.DataFrame(
        [points.columns(model, further) for model in solved],
        columns=["confinement", *points.ONE_CELL, *further],
    )
    table["turnaround_time"] = [_value_of(exact.turnaround_time(model)) for model in solved]
    if with_diffusivity:
        table["diffusivity"] = [_value_of(exact.diffusivity(model)) for model in solved]
    if with_drift:
        table["drift"] = [exact.drift(model) for model in solved]
    return table.sort_values(["confinement", "law", "kappa", "width", "tau"])
