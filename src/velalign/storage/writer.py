"""Write a run's Parquet files, to a folder or to memory."""

import json
import os
import platform
import threading
import zlib
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from velalign import __version__
from velalign.base.errors import InputError
from velalign.base.files import BusyError, atomic, remove_partial_files
from velalign.model import Run
from velalign.storage.reader import runs_in
from velalign.storage.row_groups import join
from velalign.storage.run_format import FORMAT_VERSION, INTERVALS, TRAJECTORY, schemas, seal

_REPEATING = ["replica", "cell", "steps", "step", "time", "speed", "turns", "kind", "radius"]
# Arrow stores a schema's metadata twice, which is too much for a large start or network.
LONGEST_REPEATED_HEADER = 2 * 10**6


def _header(run: Run, provenance: Mapping[str, str]) -> str:
    libraries = {name: version(name) for name in ("numba", "llvmlite", "numpy", "pyarrow")}
    software = {"velalign": __version__, "python": platform.python_version(), **libraries}
    return json.dumps(
        {
            "format_version": FORMAT_VERSION,
            "run": json.loads(run.to_json()),
            "software": {**software, **provenance},
        }
    )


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


def _parquet(schema: pa.Schema, batch: pa.RecordBatch | None = None, header: str = "") -> bytes:
    """A whole file, with one row group or with the header."""
    if 0 < len(header) <= LONGEST_REPEATED_HEADER:  # the second copy becomes DataFrame.attrs
        schema = schema.with_metadata({"velalign": header, "PANDAS_ATTRS": header})
    sink = pa.BufferOutputStream()
    with pq.ParquetWriter(
        sink,
        schema,
        compression="zstd",
        use_dictionary=_REPEATING,
        # Without these, fastparquet misreads booleans, and takes integers for floats.
        write_statistics=[field.name for field in schema if not pa.types.is_floating(field.type)],
        write_page_index=False,  # its offsets would not be moved when row groups are joined
        write_page_checksum=True,
    ) as writer:
        if batch is not None:
            writer.write_batch(batch, batch.num_rows)
        if len(header) > LONGEST_REPEATED_HEADER:
            writer.add_key_value_metadata({"velalign": header})
    return sink.getvalue().to_pybytes()


class _Entry(NamedTuple):
    """Where a row group lies in the spool. Entries sort into the order of the finished files."""

    file: int
    group: int
    start: int
    length: int
    checksum: int


def _read_entry(spool: IO[bytes], entry: _Entry) -> bytes | None:
    """None if it is damaged."""
    spool.seek(entry.start)
    data = spool.read(entry.length)
    return data if zlib.crc32(data) == entry.checksum else None


def is_spool_whole(path: Path, contents: np.ndarray) -> bool:
    """Whether the file still holds the row groups that `RunWriter.contents` listed."""
    if not path.is_file():
        return False
    with path.open("rb") as spool:
        return all(_read_entry(spool, _Entry(*row)) for row in contents.tolist())


class RunWriter:
    """Encodes batches as row groups, from any thread, and keeps them in `spool` until `finish`.

    A batch's `group` is the number of its replica group: the files hold one group after another.
    With the `contents` that an earlier writer gave for this spool, it goes on from there.
    """

    def __init__(self, run: Run, spool: IO[bytes], contents: np.ndarray | None = None) -> None:
        self.run = run
        self._schemas = schemas(run)
        self._spool = spool
        self._entries = [] if contents is None else [_Entry(*row) for row in contents.tolist()]
        self._lock = threading.Lock()
        spool.truncate(sum(entry.length for entry in self._entries))

    def add_intervals(self, *, group: int = 0, **columns: np.ndarray) -> None:
        """Add a row for each interval."""
        self._add(INTERVALS, group, columns)

    def add_samples(self, step: np.ndarray, *, group: int = 0, **columns: np.ndarray) -> None:
        """Add whole samples: `step` has one entry for each row of the other arrays."""
        model = self.run.model
        step = np.repeat(step, columns["x"].shape[1])
        if model.kinds:
            names = np.array(list(model.kinds), object)
            columns["kind"] = names[model.cell_kind_indices()][columns["cell"]]
        if model.has_unequal_radii:
            columns["radius"] = model.cell_radii()[columns["cell"]]
        self._add(TRAJECTORY, group, {**columns, "step": step, "time": step * self.run.dt})

    def _add(self, name: str, group: int, columns: Mapping[str, np.ndarray]) -> None:
        schema = self._schemas[name]
        arrays = [_to_arrow(columns[field.name], field.type) for field in schema]
        if not len(arrays[0]):
            return
        data = _parquet(schema, pa.RecordBatch.from_arrays(arrays, schema=schema))
        file = list(self._schemas).index(name)
        checksum = zlib.crc32(data)
        with self._lock:
            start = self._spool.seek(0, os.SEEK_END)
            self._spool.write(data)
            self._entries.append(_Entry(file, group, start, len(data), checksum))

    def contents(self) -> np.ndarray:
        """The list of the row groups so far, once they are safely in a spool on disk."""
        self._spool.flush()
        os.fsync(self._spool.fileno())
        return np.array(self._entries, np.int64)

    def _row_groups(self, file: int) -> Iterator[bytes]:
        for entry in sorted(self._entries):
            if entry.file == file:
                data = _read_entry(self._spool, entry)
                if data is None:
                    raise OSError("the run's unfinished files were changed meanwhile; run it again")
                yield data

    def finish(self, files: Mapping[str, IO[bytes]], provenance: Mapping[str, str]) -> None:
        """Write the run's open `files` whole, and seal them."""
        header = _header(self.run, provenance)
        for number, (name, schema) in enumerate(self._schemas.items()):
            join(_parquet(schema, header=header), self._row_groups(number), files[name])
            seal(files[name])


def _refuse_other_run(folder: Path, run: Run) -> None:
    if not all(stored.fulfils(run) for stored in runs_in(folder)):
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
        files = {name: stack.enter_context(path.open("w+b")) for name, path in partials.items()}
        yield dict(files)
        for file in files.values():  # or a power cut could take both them and the checkpoint
            file.flush()
            os.fsync(file.fileno())
        _refuse_other_run(folder, run)  # some shared file systems have no locks
