"""A theory at a grid's points and between them."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from velalign.base.errors import InputError
from velalign.model import Model, points

Theory = Callable[[Model], float | None]

MOST_PER_AXIS = 300  # points, which may take 50 ms each


def _value(model: Model, name: str) -> Any:
    return model.parameters.get(name, getattr(model, name, None))


def _with(model: Model, name: str, value: float) -> Model:
    change: dict[str, Any] = {name: value}
    if name in model.parameters:
        change = {"parameters": {**model.parameters, name: value}}
    return replace(model, **change)


def _values_between(given: list[float], most: float, per_decade: float) -> Iterator[float]:
    if given[0] < 0 or (given[0] == 0 and given[-1] < 10 * given[1]):
        yield from np.linspace(given[0], given[-1], math.ceil(most) + 1)[1:-1]
        return
    ends = [value or given[1] / 10 for value in given]  # a logarithm cannot start from 0
    density = min(per_decade, most / math.log10(ends[-1] / ends[0]))
    for low, high in pairwise(ends):
        steps = math.ceil(density * math.log10(high / low))
        yield from np.geomspace(low, high, steps + 1)[1:-1]


def _between(models: Sequence[Model], name: str, per_decade: float) -> Iterator[Model]:
    given = sorted({value for model in models if isinstance(value := _value(model, name), float)})
    if len(given) < 2:
        return
    lines = [model for model in models if _value(model, name) == given[0]]
    most = min(max(4 * per_decade / 3, 16), MOST_PER_AXIS / len(lines))
    for value in _values_between(given, most, per_decade):
        for line in lines:
            with suppress(InputError):  # as when no whole number of cells has that density
                yield _with(line, name, float(f"{value:.6g}"))


def theory_curves(
    models: Sequence[Model],
    theories: Mapping[str, Theory],
    along: Sequence[str],
    per_decade: float = 12,
) -> pd.DataFrame:
    """A row for each model that has any of the `theories`, with a column for each of those.

    There are also rows between the models `along` each of those settings, up to `per_decade`.
    """
    given = [it for it in models if any(theory(it) is not None for theory in theories.values())]
    solved = given + [model for name in along for model in _between(given, name, per_decade)]
    further = [*dict.fromkeys([*points.further_columns(models), *along])]
    table = pd.DataFrame(
        [points.columns(model, further) for model in solved],
        columns=[*dict.fromkeys(["confinement", *points.ONE_CELL, *further])],
    )
    for name, theory in theories.items():
        table[name] = np.array([theory(model) for model in solved], float)
    return table.sort_values(["confinement", "law", "kappa", "width", "tau"])
