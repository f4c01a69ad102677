"""The cells that a run starts from, out of a table or the last sample of a stored run."""

import os
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from velalign.base.errors import InputError
from velalign.inputs.numbers import loose_floats
from velalign.inputs.sheets import select
from velalign.inputs.tables import read_table

NUMBERS = ("x", "y", "theta", "speed", "replica")
LABELS = ("kind", "step", "cell")
OPTIONAL = ("speed", "replica", *LABELS)
OF_A_RUN = ("step", "replica", "cell")
WHAT = "a table with the columns x, y and theta, the folder of a stored run, or aligned"


def read_start(given: Any, most_rows: int) -> dict[str, np.ndarray]:
    """The columns x, y and theta, with any of speed, replica and kind.

    `given` is what `read_table` takes, the folder of a stored run, or a run in memory.
    """
    if isinstance(getattr(given, "trajectory", None), pd.DataFrame):
        given = given.trajectory
    if isinstance(given, str | os.PathLike):
        given = Path(given).expanduser()
        if os.path.isdir(given):  # noqa: PTH112 (Path's raises for a name that is too long)
            given /= "trajectory.parquet"
        if not os.path.exists(given):  # noqa: PTH110
            raise InputError(f"{str(given)[:200]} does not exist; give {WHAT}")
        if given.suffix.lower() == ".parquet":
            given = _last_sample(given, most_rows)
    if isinstance(given, pd.DataFrame):
        given = _at_last_step(given)
    table = read_table(given, NUMBERS, LABELS, OPTIONAL, most_rows)
    if set(OF_A_RUN) <= table.keys():  # a trajectory that was saved as text
        samples = pd.DataFrame({name: loose_floats(table[name]) for name in OF_A_RUN})
        table = select(table, _at_last_step(samples).index.to_numpy())
    table = {name: column for name, column in table.items() if name not in ("step", "cell")}
    if np.abs(table["theta"]).max() > 4 * np.pi:
        raise InputError("has a theta beyond ±4π; give it in radians, not degrees")
    return table


def _last_sample(path: Path, most_rows: int) -> pd.DataFrame:
    """Without holding the whole trajectory in memory."""
    kept = pd.DataFrame()
    try:
        for batch in pq.ParquetFile(path, page_checksum_verification=True).iter_batches():
            kept = _at_last_step(pd.concat([kept, batch.to_pandas()]))
            if len(kept) > most_rows:
                break
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{path} cannot be read ({str(error)[:150]}); give {WHAT}") from None
    return kept


def _at_last_step(table: pd.DataFrame) -> pd.DataFrame:
    if not set(OF_A_RUN) <= set(table):
        return table
    return table[table["step"] == table["step"].max()].sort_values(["replica", "cell"])
