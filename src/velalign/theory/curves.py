"""The theory at a grid's points and between them."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from velalign.model import Model, points
from velalign.theory import exact
from velalign.theory.finite import Estimate

PER_DECADE, MOST_PER_CURVE, MOST_PER_AXIS = 12, 16, 300  # points, of some 50 ms each


def _between(models: Sequence[Model], name: str) -> Iterator[Model]:
    given = sorted({getattr(model, name) for model in models} - {None})
    if len(given) < 2:
        return
    ends = [value or given[1] / 10 for value in given]  # a logarithm cannot start from κ = 0
    lines = [model for model in models if getattr(model, name) == given[0]]
    decades = math.log10(ends[-1] / ends[0])
    density = min(PER_DECADE, min(MOST_PER_CURVE, MOST_PER_AXIS / len(lines)) / decades)
    for low, high in pairwise(ends):
        steps = math.ceil(density * math.log10(high / low))
        for value in np.geomspace(low, high, steps + 1)[1:-1]:
            change: dict[str, Any] = {name: float(f"{value:.6g}")}
            yield from (replace(line, **change) for line in lines)


def theory_curves(
    models: Sequence[Model],
    *,
    along: Sequence[str] = ("tau", "kappa", "width"),
    with_diffusivity: bool = False,
) -> pd.DataFrame:
    solved = [model for model in models if exact.is_plain(model)]
    solved += [model for name in along for model in _between(solved, name)]
    solvers: dict[str, Callable[[Model], Estimate | None]] = {
        "turnaround_time": exact.turnaround_time
    }
    if with_diffusivity:
        solvers["diffusivity"] = exact.diffusivity
    table = pd.DataFrame(map(points.columns, solved), columns=["confinement", *points.ONE_CELL])
    for name, solver in solvers.items():
        table[name] = [found.value if found else math.nan for found in map(solver, solved)]
    return table.sort_values(["confinement", "law", "kappa", "width", "tau"])
