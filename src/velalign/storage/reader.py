"""Read runs, from a folder or from memory, whole or not at all. See docs/formats.md."""

import io
import json
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cached_property
from itertools import groupby
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from velalign.base.errors import InputError
from velalign.model import Run
from velalign.model.velocity import STATE, escape, velocities
from velalign.storage.run_format import FORMAT_VERSION, INTERVALS, TRAJECTORY, check_seal, schemas

if TYPE_CHECKING:
    import pandas as pd

Block = dict[str, np.ndarray]


class Recording:
    """A run in memory: its settings, `run`, and its files as `trajectory` and `intervals`.

    The two DataFrames are yours to change. velalign's own functions read the run as it was made.
    """

    def __init__(self, files: Mapping[str, bytes], folder: Path | None = None) -> None:
        self._files = files
        self._folder = folder
        self.run = read_run(self)
        frames = {name: _frame(self, name) for name in schemas(self.run)}
        self.trajectory = frames[TRAJECTORY]
        self.intervals = frames.get(INTERVALS)

    @cached_property
    def velocities(self) -> "pd.DataFrame":
        """`vx` and `vy` for each row of `trajectory` as it was made, in v0. Forces are included."""
        blocks = sample_blocks(self, *STATE)
        found = np.concatenate([velocities(self.run.model, block).ravel() for block in blocks])
        rows = _frame(self, TRAJECTORY)[["replica", "cell", "step", "time"]]
        return rows.assign(vx=found.real, vy=found.imag)

    def __str__(self) -> str:
        return str(self._folder or f"the run in memory with seed {self.run.seed}")

    def __repr__(self) -> str:
        return f"<Recording of {self.run}: {len(self.trajectory):,} rows of trajectory>"


Source = Path | Recording
Given = str | os.PathLike[str] | Recording


class _File(NamedTuple):
    parquet: pq.ParquetFile
    header: dict[str, Any]
    run: Run


def as_source(given: Given) -> Source:
    """A run in memory as it is, and the name of a folder as a path."""
    if isinstance(given, Recording):
        return given
    if not isinstance(given, str | os.PathLike):
        raise InputError(
            f"a {type(given).__name__} is no simulated run; give a run's folder, or what "
            "`simulate` or `load` returned"
        )
    return Path(given)


def load(folder: str | os.PathLike[str]) -> Recording:
    """Read the run in `folder` into memory: its `run`, `trajectory`, `intervals` and `velocities`.

    >>> run = velalign.Run(model=velalign.Model(tau=0.3), time=10)
    >>> velalign.load(velalign.simulate(run, "my_run")).trajectory["time"].tolist()
    [0.0, 2.0, 4.0, 6.0, 8.0, 10.0]
    """
    source = as_source(folder)
    if isinstance(source, Recording):
        return source
    return Recording({name: (source / name).read_bytes() for name in _names(source)}, source)


def _names(source: Source) -> list[str]:
    if isinstance(source, Recording):
        return list(source._files)
    return [name for name in (INTERVALS, TRAJECTORY) if (source / name).is_file()]


def _label(source: Source, name: str) -> Path:
    if isinstance(source, Recording):
        return (source._folder or Path()) / name
    return source / name


def _bytes(source: Source, name: str) -> IO[bytes]:
    if name not in _names(source):
        raise InputError(
            f"{_label(source, name)} does not exist; give a folder that `velalign simulate` wrote"
        )
    if isinstance(source, Recording):
        return io.BytesIO(source._files[name])
    return (source / name).open("rb")


def _header(parquet: pq.ParquetFile, sealed: bool, label: Path) -> dict[str, Any]:
    # The footer holds the header twice as text, and both again within Arrow's schema.
    places = (parquet.schema_arrow.metadata or {}, parquet.metadata.metadata or {})
    copies = {place[key] for place in places for key in {b"velalign", b"PANDAS_ATTRS"} & set(place)}
    if not any(b"velalign" in place for place in places):
        raise InputError(f"{label} was not written by velalign; move it, or use another")
    if len(copies) > 1:
        raise ValueError("its copies of the settings disagree")
    header: dict[str, Any] = json.loads(copies.pop())
    if header["format_version"] > FORMAT_VERSION:
        raise InputError(
            f"{label} has format version {header['format_version']}, and this velalign "
            f"reads up to {FORMAT_VERSION}; upgrade velalign"
        )
    if header["format_version"] > 1 and not sealed:
        raise ValueError("its checksums are gone, as when another program saves it")
    return header


def _check_footer(parquet: pq.ParquetFile, expected: pa.Schema | None) -> None:
    """Format 1 has no checksum of its footer, so hold the footer to itself.

    Leave `group.column` alone: on a damaged footer it aborts the process.
    """
    if expected is None or not parquet.schema_arrow.equals(expected):
        raise ValueError("its columns are not a run's")
    groups = [parquet.metadata.row_group(index) for index in range(parquet.num_row_groups)]
    if not 0 < parquet.metadata.num_rows == sum(group.num_rows for group in groups):
        raise ValueError("its footer miscounts the rows")


@contextmanager
def _opened(source: Source, name: str, data_too: bool = True) -> Iterator[_File]:
    label = _label(source, name)
    with _bytes(source, name) as file:
        try:
            sealed = check_seal(file, data_too)
            parquet = pq.ParquetFile(file, page_checksum_verification=True, pre_buffer=False)
            header = _header(parquet, sealed, label)
            try:
                run = Run.from_dict(header["run"])
            except InputError as error:
                raise ValueError(error) from None
            if not sealed:
                _check_footer(parquet, schemas(run, header["format_version"]).get(name))
            yield _File(parquet, header, run)
        except InputError:
            raise
        except (OSError, ValueError, KeyError, TypeError, pa.ArrowException) as error:
            cause = "".join(filter(str.isprintable, " ".join(str(error).split())))[:200]
            raise InputError(f"{label} is damaged ({cause}); delete it and run again") from None


def _footers(source: Source) -> Iterator[_File]:
    for name in _names(source):
        with _opened(source, name, data_too=False) as file:
            yield file


def runs_in(folder: Path) -> list[Run]:
    """The run that each file in the folder belongs to."""
    return [file.run for file in _footers(folder)]


def checked_header(source: Source, data_too: bool = True) -> dict[str, Any]:
    """The `run` and `software` that a run's files state. Raises InputError unless all are whole.

    Without `data_too`, only the files' footers are checked.
    """
    for name in schemas(read_run(source, TRAJECTORY)):
        with _opened(source, name, data_too) as file:
            header = file.header
    return header


def read_run(source: Source, name: str | None = None) -> Run:
    """The run's settings. With `name`, that file must be there."""
    files = list(_footers(source))
    if files and name and name not in schemas(files[0].run):
        raise InputError(
            f"{source} is a {files[0].run.model.geometry}, and only in a channel do cells turn "
            "around; measure it with `velalign order`"
        )
    if name or not files:
        _bytes(source, name or INTERVALS).close()
    if files[0].header != files[-1].header:
        raise InputError(
            f"{_label(source, INTERVALS)} and {_label(source, TRAJECTORY)} come from different "
            "runs; delete them and run again"
        )
    return files[0].run


def _row_groups(source: Source, name: str, columns: Sequence[str] | None) -> Iterator[pa.Table]:
    run = read_run(source, name)
    steps_left = run.steps * run.n_replicas * run.model.cells
    with _opened(source, name) as (parquet, _, _):
        for index in range(parquet.num_row_groups):
            table = parquet.read_row_group(index, columns, use_threads=False)
            if table.num_rows != parquet.metadata.row_group(index).num_rows:
                raise ValueError("it has lost rows")
            if any(column.null_count for column in table.columns):
                raise ValueError("it has lost values")
            if name == INTERVALS:
                steps_left -= int(_to_numpy(table["steps"]).sum())
            yield table
        if name == INTERVALS and steps_left:
            raise ValueError("its intervals do not add up to the run's time")


def _frame(source: Source, name: str) -> "pd.DataFrame":
    table = pa.concat_tables(list(_row_groups(source, name, None)))
    frame = table.to_pandas(use_threads=False).copy()  # Arrow's own memory is read-only
    with _opened(source, name, data_too=False) as file:
        frame.attrs = file.header
    return frame


# Array.to_numpy imports pandas, which takes longer than all else in a job's start-up.
def _to_numpy(column: pa.ChunkedArray) -> np.ndarray:
    if column.type == pa.bool_():
        return _to_numpy(column.cast(pa.int8())).view(bool)
    return np.concatenate([np.from_dlpack(chunk) for chunk in column.chunks])


def _blocks(source: Source, name: str, columns: list[str]) -> Iterator[Block]:
    for table in _row_groups(source, name, columns):
        yield {column: _to_numpy(table[column]) for column in columns}


def interval_batches(source: Source, *also: str) -> Iterator[Block]:
    """The columns `replica`, `steps` and `finished`, and `also` those, in batches."""
    return _blocks(source, INTERVALS, ["replica", "steps", "finished", *also])


def sample_blocks(source: Source, *names: str) -> Iterator[Block]:
    """Consecutive samples of cells that were stepped together.

    `step` has an entry per sample and `replica` one per cell, and the named arrays have the shape
    (samples, cells). A block that starts at step 0 begins a new group of replicas.
    """
    if "turns" in names and not has_turns(source):
        raise InputError(
            f"{source} was stored before velalign counted each cell's turns; simulate it again"
        )
    for columns in _blocks(source, TRAJECTORY, ["step", "replica", *names]):
        cells = np.count_nonzero(columns["step"] == columns["step"][0])
        block = {name: values.reshape(-1, cells) for name, values in columns.items()}
        yield {**block, "step": block["step"][:, 0], "replica": block["replica"][0]}


def has_turns(source: Source) -> bool:
    """Whether the trajectory has the column `turns`, which came with format 4."""
    with _opened(source, TRAJECTORY, data_too=False) as file:
        return "turns" in file.parquet.schema_arrow.names


def escape_in(source: Source) -> str | None:
    """A sentence on a cell that left its pattern in this run, or None if none did.

    From format 4 on a run has checked that itself, so its samples are not read.
    """
    model = read_run(source).model
    if not model.pattern.has_edge or has_turns(source):
        return None
    for block in sample_blocks(source, "x", "y"):
        places = (block["x"] + 1j * block["y"])[block["step"] > 0]
        if found := escape(model, places.reshape(-1, model.cells)):
            return f"in {source}, {found}, so its numbers are not the model's; simulate it again"
    return None


def replica_groups(sources: Iterable[Source], *names: str) -> Iterator[Iterator[Block]]:
    """For each group of cells that were stepped together, its blocks of samples in order."""
    for source in sources:
        for _, group in groupby(sample_blocks(source, *names), lambda block: block["replica"][0]):
            yield group


def _every(blocks: Iterable[Block], spacing: int, until: float) -> Iterator[Block]:
    for block in blocks:
        kept = (block["step"] % spacing == 0) & (block["step"] <= until)
        if kept.any():
            samples = {name: values[kept] for name, values in block.items() if name != "replica"}
            yield {**block, **samples}
        if block["step"][-1] >= until:
            return


def evenly_spaced(
    sources: Iterable[Source], spacing: int, until: float, *names: str
) -> Iterator[Iterator[Block]]:
    """As `replica_groups`, with only the samples at each multiple of `spacing` up to `until`."""
    return (_every(blocks, spacing, until) for blocks in replica_groups(sources, *names))
