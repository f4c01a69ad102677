"""Keeping stored runs across a change of code, by renaming those whose start replays the same.

Every replica is replayed, through its burn-in and on, and compared bit for bit. A trajectory
carries any difference forward, so a change in the physics, the noise or the rounding shows at once.
A change that acts only on an event too rare for the replay to meet does not.
"""

import dataclasses
import math
import shutil
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from velalign.base.errors import AccuracyWarning, InputError
from velalign.base.files import write_text
from velalign.model import Run
from velalign.pipeline import stored
from velalign.pipeline.naming import run_name
from velalign.simulation.engine.native import cpu
from velalign.simulation.runner import simulate
from velalign.storage import INTERVALS, TRAJECTORY, escape_in, read_run
from velalign.storage.reader import checked_header
from velalign.storage.run_format import check_seal

SHARE = 0.02  # of the recorded time
LEAST_CELL_STEPS = 1e8  # a tenth of a second, so small runs are replayed whole
MOST_ROWS = 2e6  # of the replay, which is held in memory


def replayed_steps(run: Run) -> int:
    """The recorded steps of each replica to replay. They reach at least the second sample."""
    cells = run.n_replicas * run.model.cells
    steps = max(SHARE * run.steps, LEAST_CELL_STEPS / cells)
    steps = min(steps, MOST_ROWS / cells * run.sample_steps)
    return min(run.steps, max(math.ceil(steps), run.sample_steps))


def _stored_rows(path: Path) -> Iterator[pd.DataFrame]:
    try:
        with path.open("rb") as file:
            check_seal(file, data_too=True)
            for batch in pq.ParquetFile(file, page_checksum_verification=True).iter_batches():
                yield batch.to_pandas(use_threads=False)
    except (OSError, ValueError, pa.ArrowException):
        raise InputError(f"{path} is damaged or missing") from None


def _ending_before(steps: int, run: Run, batches: Iterator[pd.DataFrame]) -> pd.DataFrame:
    """The intervals that end before that step. Each cell's are stored in order of time."""
    elapsed = np.zeros(run.n_replicas * run.model.cells, np.int64)
    kept = []
    for rows in batches:
        cell = rows["replica"].to_numpy(np.int64) * run.model.cells + rows["cell"].to_numpy()
        end = elapsed[cell] + rows["steps"].groupby(cell).cumsum()
        np.add.at(elapsed, cell, rows["steps"].to_numpy())
        kept.append(rows[end < steps])
    return pd.concat(kept)


def _are_equal(old: pd.DataFrame, replayed: pd.DataFrame) -> bool:
    """Cell by cell. Neither the order of different cells' rows counts, nor a newer column."""
    in_order = [
        rows.sort_values(["replica", "cell"], kind="stable", ignore_index=True)
        for rows in (old, replayed[old.columns])
    ]
    return in_order[0].equals(in_order[1])


def difference(folder: Path, run: Run) -> str | None:
    """How today's code differs from the `run` stored in `folder`, or None if it does not."""
    steps = replayed_steps(run)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AccuracyWarning)  # given when the run was defined
        start = dataclasses.replace(run, time=steps * run.dt * run.n_replicas)
    if escaped := escape_in(folder):
        return escaped
    try:
        replay = simulate(start)
    except InputError as error:
        return f"today's code refuses it, as {error.reason}"

    early_samples = []
    last_step = 0
    for rows in _stored_rows(folder / TRAJECTORY):
        early_samples.append(rows[rows["step"] <= steps])
        last_step = max(last_step, rows["step"].max())
    if not last_step <= run.steps < last_step + run.sample_steps:
        return "today's code gives it another length"
    if not _are_equal(pd.concat(early_samples), replay.trajectory):
        return "today's code gives other trajectories"
    if replay.intervals is not None:
        old = _ending_before(steps, run, _stored_rows(folder / INTERVALS))
        if not _are_equal(old, _ending_before(steps, run, iter([replay.intervals]))):
            return "today's code gives other turnarounds"
    return None


def adopt(folder: Path, in_place: bool = False) -> Path:
    """Give the run in `folder` the name that today's code gives it, and return its new folder.

    With `in_place` it is copied, for a config that names its folder. Raises InputError, with the
    reason, if it cannot be adopted. The folder then stays as it is.
    """
    run = read_run(folder, TRAJECTORY)
    target = folder.with_name(run_name(run))
    if target == folder:
        return folder
    if (target / TRAJECTORY).exists():
        if in_place:
            return folder
        raise InputError("the same run is already stored under today's name")
    if reason := difference(folder, run):
        made_on = checked_header(folder, data_too=False)["software"].get("cpu")
        if made_on != cpu()[0]:
            raise InputError(
                f"{reason}, but it was made on another kind of CPU ({made_on}), which may round "
                "differently; try again on one of those"
            )
        write_text(folder / stored.REFUSAL, target.name)
        raise InputError(reason)
    if target.exists():  # a simulation was started, and interrupted
        stored.delete_run(target)
    if target.exists():
        raise InputError(f"{target} is being written, or holds other files")
    if in_place:
        copy = target.with_name(f".{target.name}")
        shutil.copytree(folder, copy, dirs_exist_ok=True).rename(target)
        return target
    folder.rename(target)
    results = folder.parents[1]
    for record in ("logs/simulate/{}.log", "benchmarks/{}.tsv"):
        if (file := results / record.format(folder.name)).exists():
            file.replace(results / record.format(target.name))
    return target
