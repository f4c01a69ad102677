"""DataFrames and Parquet files, whose columns have names and types."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

import numpy as np
import pandas as pd
import pyarrow as pa

from velalign.base.errors import InputError
from velalign.tracks.reading.sheet import (
    MAX_BYTES,
    MAX_ROWS,
    ROW,
    Columns,
    Sheet,
    as_text,
    size_limit,
    texts,
)


class _TypedSheet(Sheet):
    """Numbers and times stay as they are, and only the columns that are needed are loaded."""

    def __init__(
        self, name: str, headings: list[str], n_rows: int, load: Callable[[int], pd.Series]
    ) -> None:
        self.name, self.head, self._n_rows, self._load = name, [headings], n_rows, load

    def rows(self, start: int) -> Iterator[tuple[int, list[str]]]:
        if not start:
            yield 0, self.head[0]
        columns = (as_text(self._column(place)) for place in range(len(self.head[0])))
        yield from enumerate(map(list, zip(*columns, strict=True)), start=1)

    def cells(self, start: int, places: Sequence[int], width: int) -> Columns:
        return {ROW: np.arange(self._n_rows) + 1, **{n: self._column(n) for n in places}}

    def _column(self, place: int) -> np.ndarray:
        column = self._load(place)
        if isinstance(column.dtype, pd.DatetimeTZDtype):
            column = column.dt.tz_convert(None)
        values = column.to_numpy()
        if values.dtype.kind in "iufmM":
            return values
        return texts([str(value).strip() for value in np.where(column.isna(), "", values)])


def dataframe_sheet(name: str, frame: pd.DataFrame) -> Sheet:
    """A DataFrame as a sheet. Named levels of the index count as columns, after the others."""
    levels = [level for level, title in enumerate(frame.index.names) if title is not None]
    columns = [column for _, column in frame.items()]
    columns += [pd.Series(frame.index.get_level_values(level)) for level in levels]
    headings = [_heading(column.name) for column in columns]
    return _TypedSheet(name, headings, len(frame), columns.__getitem__)


def _heading(name: object) -> str:
    if isinstance(name, tuple):
        name = " ".join(map(str, name))
    return str(name).strip()


def parquet_sheet(name: str, content: bytes) -> Sheet:
    """The bytes of a Parquet file as a sheet."""
    import pyarrow.parquet as pq

    with _damage_refused(name):
        file = pq.ParquetFile(pa.BufferReader(content))
        names = file.schema_arrow.names
        groups = map(file.metadata.row_group, range(file.num_row_groups))
        unpacked = sum(group.total_byte_size for group in groups)
    if file.metadata.num_rows > MAX_ROWS or unpacked > MAX_BYTES:
        raise size_limit(name)

    def load(place: int) -> pd.Series:
        with _damage_refused(name):
            return file.read([names[place]], use_threads=False).column(0).to_pandas()

    return _TypedSheet(name, names, file.metadata.num_rows, load)


@contextmanager
def _damage_refused(name: str) -> Iterator[None]:
    try:
        yield
    except (pa.ArrowException, OSError, UnicodeError):
        raise InputError(
            f"{name} is damaged, or its columns are not plain numbers and text; "
            "write it again with one row for each cell and frame"
        ) from None
