"""The Parquet layout of a run, and the only code that knows it. See docs/formats.md."""

import json
import platform
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from velalign import __version__
from velalign.errors import InputError
from velalign.files import atomic
from velalign.model import Run

FORMAT_VERSION = 1
INTERVALS, TRAJECTORY = "intervals.parquet", "trajectory.parquet"
_REPEATING = ["replica", "cell", "steps", "step", "time", "speed"]


def _columns(run: Run) -> dict[str, dict[str, str]]:
    owner = {"replica": "int32", "cell": "int32"}
    return {
        INTERVALS: {**owner, "steps": "int64", "first": "bool", "finished": "bool"},
        TRAJECTORY: {
            **owner,
            **{"step": "int64", "time": "float64", "x": "float64", "y": "float64"},
            **{"theta": run.precision, "speed": run.precision},
        },
    }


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


# pa.array and Array.to_numpy import pandas, which takes longer than all else in a job's start-up.
def _to_arrow(values: np.ndarray, kind: pa.DataType) -> pa.Array:
    if kind == pa.bool_():
        data = np.packbits(values, bitorder="little")
    else:
        data = np.ascontiguousarray(values, _numpy_type(kind))
    return pa.Array.from_buffers(kind, values.size, [None, pa.py_buffer(data)])


def _to_numpy(column: pa.ChunkedArray) -> np.ndarray:
    if column.type == pa.bool_():
        return _to_numpy(column.cast(pa.int8())).view(bool)
    return np.concatenate([np.from_dlpack(chunk) for chunk in column.chunks])


def _numpy_type(kind: pa.DataType) -> str:
    return f"{'float' if pa.types.is_floating(kind) else 'int'}{kind.bit_width}"


class RunWriter:
    def __init__(self, run: Run, writers: Mapping[str, pq.ParquetWriter]) -> None:
        self._dt, self._writers = run.dt, writers

    def add_intervals(self, **columns: np.ndarray) -> None:
        self._add(INTERVALS, columns)

    def add_samples(self, step: np.ndarray, **columns: np.ndarray) -> None:
        """Add whole samples: `step` has one entry for each row of the other arrays."""
        step = np.repeat(step, columns["x"].shape[1])
        self._add(TRAJECTORY, {**columns, "step": step, "time": step * self._dt})

    def _add(self, name: str, columns: Mapping[str, np.ndarray]) -> None:
        writer = self._writers[name]
        arrays = [_to_arrow(columns[field.name], field.type) for field in writer.schema]
        if rows := len(arrays[0]):
            writer.write_batch(pa.RecordBatch.from_arrays(arrays, schema=writer.schema), rows)


def _refuse_other_run(path: Path, run: Run) -> None:
    if path.exists() and read_run(path.parent, path.name) != run:
        raise InputError(
            f"{path.parent} holds another run; choose a new folder or delete it", "out"
        )


@contextmanager
def run_writer(folder: Path, run: Run, provenance: Mapping[str, str]) -> Iterator[RunWriter]:
    """Both files appear under their names only once both are complete."""
    if folder.is_file():
        raise InputError(f"{folder} is a file; give a folder", "out")
    layout, metadata = _columns(run), _metadata(run, provenance)
    for name in layout:
        _refuse_other_run(folder / name, run)
    with ExitStack() as stack:
        partials = {name: stack.enter_context(atomic(folder / name)) for name in layout}
        writers = {
            name: stack.enter_context(
                pq.ParquetWriter(
                    stack.enter_context(partials[name].open("wb")),
                    pa.schema(columns.items(), metadata),
                    compression="zstd",
                    use_dictionary=_REPEATING,
                    write_statistics=False,
                    write_page_checksum=True,
                )
            )
            for name, columns in layout.items()
        }
        yield RunWriter(run, writers)


@contextmanager
def _opened(path: Path) -> Iterator[tuple[pq.ParquetFile, dict[str, Any]]]:
    if not path.is_file():
        raise InputError(f"{path} does not exist; give a folder that `velalign simulate` wrote")
    try:
        with pq.ParquetFile(path, page_checksum_verification=True, pre_buffer=False) as file:
            stored = (file.schema_arrow.metadata or {}).get(b"velalign")
            if stored is None:
                raise InputError(f"{path} was not written by velalign; move it, or use another")
            header = json.loads(stored)
            if header["format_version"] > FORMAT_VERSION:
                raise InputError(
                    f"{path} has format version {header['format_version']}, and this velalign "
                    f"reads up to {FORMAT_VERSION}; upgrade velalign"
                )
            yield file, header
    except (InputError, PermissionError):
        raise
    except (OSError, ValueError, KeyError, pa.ArrowException) as error:
        cause = " ".join(str(error).split())
        raise InputError(f"{path} is damaged ({cause}); delete it and run again") from None


def read_run(folder: Path, name: str = INTERVALS) -> Run:
    with _opened(folder / name) as (_, header):
        return Run.from_dict(header["run"])


def _row_groups(path: Path, columns: Sequence[str]) -> Iterator[dict[str, np.ndarray]]:
    with _opened(path) as (file, _):
        for index in range(file.num_row_groups):
            table = file.read_row_group(index, list(columns), use_threads=False)
            yield {name: _to_numpy(table[name]) for name in columns}


def interval_batches(folder: Path) -> Iterator[dict[str, np.ndarray]]:
    return _row_groups(folder / INTERVALS, ("replica", "steps", "finished"))


def sample_blocks(folder: Path, *names: str) -> Iterator[dict[str, np.ndarray]]:
    """Consecutive samples of cells that were stepped together.

    `step` has an entry per sample and `replica` one per cell, and the named arrays have the shape
    (samples, cells). A block that starts at step 0 begins a new group of replicas.
    """
    for columns in _row_groups(folder / TRAJECTORY, ("step", "replica", *names)):
        cells = np.count_nonzero(columns["step"] == columns["step"][0])
        block = {name: values.reshape(-1, cells) for name, values in columns.items()}
        yield {**block, "step": block["step"][:, 0], "replica": block["replica"][0]}
