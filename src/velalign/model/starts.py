"""A run's `start`, from a table or a stored run, as plain values that are stored with the run."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np

from velalign.base.errors import InputError
from velalign.model.declaration import LARGEST, FrozenMap
from velalign.model.model import Model
from velalign.model.parameters import blaming
from velalign.model.settings import MAX_CELLS

ALIGNED = "aligned"
MOST_ROWS = 2 * MAX_CELLS

Start = str | FrozenMap[tuple[Any, ...]] | None  # a table is held as a tuple for each column


def read(value: Any, name: str) -> Start:
    """The start that the user means, with no reference left to her files."""
    if isinstance(value, str) and value.strip().lower() == ALIGNED:
        return ALIGNED
    if isinstance(value, FrozenMap):
        return value
    from velalign.inputs.starts import read_start

    with blaming(name):
        table = read_start(value, MOST_ROWS)
        if np.abs([table["x"], table["y"]]).max() > LARGEST:
            raise InputError(f"must have x and y within ±{LARGEST:g}")
    return FrozenMap({heading: tuple(column.tolist()) for heading, column in table.items()})


def stored_replicas(start: Start) -> int | None:
    """How many replicas the start describes, if it tells them apart."""
    if isinstance(start, Mapping) and "replica" in start:
        return len(set(start["replica"]))
    return None


def stored_cells(start: Start) -> int:
    """How many cells each replica has in a table, and 1 for any other start."""
    if not isinstance(start, Mapping):
        return 1
    return len(start["x"]) // (stored_replicas(start) or 1)


def fitted(model: Model, start: Start) -> Model:
    """The model with the start's number of cells and their kinds. Refuses one that does not fit."""
    if not isinstance(start, Mapping):
        return model
    replicas = stored_replicas(start) or 1
    cells = stored_cells(start)
    in_order = list(dict.fromkeys(start.get("replica", ())))
    if in_order and not np.array_equal(start["replica"], np.repeat(in_order, cells)):
        raise InputError("must list its replicas one after another, each with as many cells")
    changes: dict[str, Any] = {}
    if model.cells == 1 and model.density is None:
        changes["cells"] = cells
    elif model.cells != cells:
        raise InputError(f"has {cells:,} cells, and the model {model.cells:,}; make them agree")
    if "kind" in start:
        for unknown in sorted(set(start["kind"]) - model.kinds.keys()):
            known = ", ".join(model.kinds) or "none"
            raise InputError(f"has the kind {unknown!r}, and the model's kinds are: {known}")
        if start["kind"] != start["kind"][:cells] * replicas:
            raise InputError("must give a cell the same kind in each replica")
        listed = [list(model.kinds)[index] for index in model.cell_kind_indices()]
        if list(start["kind"][:cells]) != listed:
            changes["cell_kinds"] = start["kind"][:cells]
    model = dataclasses.replace(model, **changes)
    x, y = np.array(start["x"]), np.array(start["y"])
    if not (inside := model.pattern.holds(x, y)).all():
        row = int(inside.argmin())
        raise InputError(
            f"cell {row + 1}, at x = {x[row]:g}, y = {y[row]:g}, is outside the {model.geometry}; "
            "move it, and give lengths in units of v0 P"
        )
    return model
