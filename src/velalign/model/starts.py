"""A run's `start`, from a table or a stored run, as plain values that are stored with the run."""

import dataclasses
import io
import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from velalign.base.errors import InputError
from velalign.model.declaration import LARGEST, FrozenMap
from velalign.model.model import Model
from velalign.model.parameters import blaming
from velalign.model.settings import MAX_CELLS

if TYPE_CHECKING:
    import pandas as pd

ALIGNED = "aligned"
NEEDED, OPTIONAL = ("x", "y", "theta"), ("kind", "speed", "replica")
MOST_ROWS, MOST_BYTES = 2 * MAX_CELLS, 50_000_000
MOST_TITLE_ROWS = 200
WHAT = "a table with the columns x, y and theta, the folder of a stored run, or aligned"

Start = str | FrozenMap[tuple[Any, ...]] | None  # a table is held as a tuple for each column


def read(value: Any, name: str) -> Start:
    """The start that the user means, with no reference left to her files."""
    if isinstance(value, str) and value.strip().lower() == ALIGNED:
        return ALIGNED
    if isinstance(value, FrozenMap):
        return value
    with blaming(name):
        return _columns(_table(value))


def _table(value: Any) -> "pd.DataFrame":
    import pandas as pd

    if isinstance(value, pd.DataFrame):
        return value
    if isinstance(getattr(value, "trajectory", None), pd.DataFrame):  # a run in memory
        return value.trajectory
    try:
        if isinstance(value, str | os.PathLike):
            return _file(Path(value).expanduser())
        if isinstance(value, Mapping | list | tuple):
            return pd.DataFrame(value)
    except InputError:
        raise
    except Exception as error:  # each of the readers has errors of its own
        raise InputError(f"cannot be read ({str(error)[:150]}); give {WHAT}") from None
    raise InputError(f"must be {WHAT}, not a {type(value).__name__}")


def _file(path: Path) -> "pd.DataFrame":
    import pandas as pd

    from velalign.base.text import decode

    if path.is_dir():
        path /= "trajectory.parquet"
    if not path.is_file():
        raise InputError(f"{path} does not exist; give {WHAT}")
    if path.suffix.lower() == ".parquet":
        return _last_sample(path)
    if path.stat().st_size > MOST_BYTES:
        raise InputError(f"{path} is over {MOST_BYTES // 10**6} MB; give one row for each cell")
    if path.suffix.lower() in (".xlsx", ".xls", ".ods"):
        top = pd.read_excel(path, engine="calamine", header=None, nrows=MOST_TITLE_ROWS)
        titles = _title_rows(top.to_numpy())
        return pd.read_excel(path, engine="calamine", dtype=str, skiprows=titles)
    text = decode(path.read_bytes()).strip()
    lines = io.StringIO(text, newline=None).readlines()
    titles = _title_rows(_fields(line) for line in lines[:MOST_TITLE_ROWS])
    return pd.read_csv(
        io.StringIO("".join(lines[titles:])),
        sep=None,
        engine="python",
        dtype=str,
        skipinitialspace=True,
        index_col=False,
        keep_default_na=False,
        na_values=[""],
    )


def _title_rows(rows: Iterable[Iterable[object]]) -> int:
    """How many rows stand above the headings, such as a title or Excel's `sep=;`."""
    for number, row in enumerate(rows):
        if set(NEEDED) <= {_heading(cell) for cell in row}:
            return number
    return 0


def _fields(line: str) -> list[str]:
    """A line split well enough to tell whether it holds the headings."""
    fields = re.split(r"[,;|\t]", line)
    if len(fields) == 1:
        fields = line.split()
    return [field.strip().strip('"') for field in fields]


def _heading(name: object) -> str:
    return str(name).strip().lower().replace("θ", "theta")


def _last_sample(path: Path) -> "pd.DataFrame":
    """Without holding the whole trajectory in memory."""
    import pandas as pd
    import pyarrow.parquet as pq

    file, kept = pq.ParquetFile(path, page_checksum_verification=True), pd.DataFrame()
    for batch in file.iter_batches():
        kept = _at_last_step(pd.concat([kept, batch.to_pandas()]))
        if len(kept) > MOST_ROWS:
            break
    return kept


def _at_last_step(table: "pd.DataFrame") -> "pd.DataFrame":
    if not {"step", "replica", "cell"} <= set(table):
        return table
    return table[table["step"] == table["step"].max()].sort_values(["replica", "cell"])


def _numbers(column: "pd.Series") -> tuple[float, ...]:
    import pandas as pd

    text = column.astype(str).str.strip().str.replace(",", ".").str.replace("−", "-")
    is_bad = ~(pd.to_numeric(text, errors="coerce").abs() <= LARGEST).to_numpy()
    if is_bad.any():
        row = int(is_bad.argmax())
        raise InputError(f"{column.name} of cell {row + 1} is {text.iloc[row]!r}; give a number")
    exact = column if pd.api.types.is_numeric_dtype(column) else text
    return tuple(map(float, exact))


def _columns(table: "pd.DataFrame") -> FrozenMap[tuple[Any, ...]]:
    table = table.rename(columns=_heading)
    if any(list(table).count(name) != 1 for name in NEEDED):
        found = ", ".join(list(table)[:8])[:120] or "none"
        raise InputError(f"needs the headings x, y and theta, and has {found}")
    table = _at_last_step(table.dropna(how="all"))
    if not 0 < len(table) <= MOST_ROWS:
        raise InputError(f"must have from 1 to {MOST_ROWS:,} rows, one for each cell")
    names = [name for name in (*NEEDED, *OPTIONAL) if name in table]
    columns: dict[str, tuple[Any, ...]] = {
        name: _numbers(table[name]) for name in names if name != "kind"
    }
    if "kind" in table:
        columns["kind"] = tuple(str(kind).strip() for kind in table["kind"])
    if max(map(abs, columns["theta"])) > 4 * np.pi:
        raise InputError("has a theta beyond ±4π; give it in radians, not degrees")
    return FrozenMap(columns)


def stored_replicas(start: Start) -> int | None:
    """How many replicas the start describes, if it tells them apart."""
    if isinstance(start, Mapping) and "replica" in start:
        return len(set(start["replica"]))
    return None


def fitted(model: Model, start: Start) -> Model:
    """The model with the start's number of cells and their kinds. Refuses one that does not fit."""
    if not isinstance(start, Mapping):
        return model
    replicas = stored_replicas(start) or 1
    cells = len(start["x"]) // replicas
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
