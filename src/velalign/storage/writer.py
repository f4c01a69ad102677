"""Write a run's Parquet files, to a folder or to memory."""

import json
import platform
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import IO

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from velalign import __version__
from velalign.base.errors import InputError
from velalign.base.files import BusyError, atomic, remove_partial_files
from velalign.model import Run
from velalign.storage.reader import runs_in
from velalign.storage.run_format import FORMAT_VERSION, INTERVALS, TRAJECTORY, schemas, seal

_REPEATING = ["replica", "cell", "steps", "step", "time", "speed", "kind", "radius"]


def _metadata(run: Run, provenance: Mapping[str, str]) -> dict[str, str]:
    libraries = {name: version(name) for name in ("numba", "llvmlite", "numpy", "pyarrow")}
    software = {"velalign": __version__, "python": platform.python_version(), **libraries}
    header = json.dumps(
        {
            "format_version": FORMAT_VERSION,
            "run": json.loads(run.to_json()),
            "software": {**software, **provenance},
        }
    )
    return {"velalign": header, "PANDAS_ATTRS": header}  # the second becomes DataFrame.attrs


# pa.array imports pandas, which takes longer than all else in a job's start-up.
def _to_arrow(values: np.ndarray, kind: pa.DataType) -> pa.Array:
    if kind == pa.string():
        return pa.array(values.ravel(), kind)
    if kind == pa.bool_():
        data = np.packbits(values, bitorder="little")
    else:
        family = "float" if pa.types.is_floating(kind) else "int"
        data = np.ascontiguousarray(values, f"{family}{kind.bit_width}")
    return pa.Array.from_buffers(kind, values.size, [None, pa.py_buffer(data)])


class RunWriter:
    """Adds batches to a run's open files. Each becomes a row group."""

    def __init__(self, run: Run, writers: Mapping[str, pq.ParquetWriter]) -> None:
        self._dt, self._model, self._writers = run.dt, run.model, writers

    def add_intervals(self, **columns: np.ndarray) -> None:
        """Add a row for each interval."""
        self._add(INTERVALS, columns)

    def add_samples(self, step: np.ndarray, **columns: np.ndarray) -> None:
        """Add whole samples: `step` has one entry for each row of the other arrays."""
        step = np.repeat(step, columns["x"].shape[1])
        if self._model.kinds:
            names = np.array(list(self._model.kinds), object)
            columns["kind"] = names[self._model.cell_kind_indices()][columns["cell"]]
        if self._model.has_unequal_radii:
            columns["radius"] = self._model.cell_radii()[columns["cell"]]
        self._add(TRAJECTORY, {**columns, "step": step, "time": step * self._dt})

    def _add(self, name: str, columns: Mapping[str, np.ndarray]) -> None:
        writer = self._writers[name]
        arrays = [_to_arrow(columns[field.name], field.type) for field in writer.schema]
        if rows := len(arrays[0]):
            writer.write_batch(pa.RecordBatch.from_arrays(arrays, schema=writer.schema), rows)


@contextmanager
def run_writer(
    files: Mapping[str, IO[bytes]], run: Run, provenance: Mapping[str, str]
) -> Iterator[RunWriter]:
    """A writer to the open `files`, which are sealed when the block ends."""
    metadata = _metadata(run, provenance)
    with ExitStack() as stack:
        writers = {
            name: stack.enter_context(
                pq.ParquetWriter(
                    files[name],
                    schema.with_metadata(metadata),
                    compression="zstd",
                    use_dictionary=_REPEATING,
                    write_statistics=False,
                    write_page_checksum=True,
                )
            )
            for name, schema in schemas(run).items()
        }
        yield RunWriter(run, writers)
    for file in files.values():
        seal(file)


def _refuse_other_run(folder: Path, run: Run) -> None:
    if any(stored != run for stored in runs_in(folder)):
        raise InputError(f"{folder} holds another run; choose a new folder or delete it", "out")


@contextmanager
def run_files(folder: Path, run: Run) -> Iterator[dict[str, IO[bytes]]]:
    """The run's open files, which appear under their names only once all are complete."""
    if folder.is_file():
        raise InputError(f"{folder} is a file; give a folder", "out")
    with ExitStack() as stack:
        try:
            # Every run has a trajectory, so its lock, taken first and freed last, is the folder's.
            partials = {
                name: stack.enter_context(atomic(folder / name, wait=name != TRAJECTORY))
                for name in sorted(schemas(run), key=lambda name: name != TRAJECTORY)
            }
        except BusyError:
            raise InputError(
                f"another simulation is writing to {folder}; choose a new folder, or wait", "out"
            ) from None
        _refuse_other_run(folder, run)
        remove_partial_files(folder)
        yield {name: stack.enter_context(path.open("w+b")) for name, path in partials.items()}
        _refuse_other_run(folder, run)  # some shared file systems have no locks
