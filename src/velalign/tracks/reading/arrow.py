"""Parquet files and DataFrames, whose columns have names and types."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

import numpy as np
import pandas as pd
import pyarrow as pa

from velalign.base.errors import InputError
from velalign.tracks.reading.arrays import Table
from velalign.tracks.reading.sheet import MAX_BYTES, MAX_ROWS, ROW, Sheet, size_limit, texts


class _Columns(Sheet):
    """Arrow writes numbers so that they read back exactly, and one parser serves all tables."""

    def __init__(
        self, name: str, headings: list[str], n_rows: int, column: Callable[[int], pa.Array]
    ) -> None:
        self.name, self.head, self._n_rows, self._column = name, [headings], n_rows, column

    def rows(self, start: int) -> Iterator[tuple[int, list[str]]]:
        if not start:
            yield 0, self.head[0]
        columns = map(self._text, range(len(self.head[0])))
        yield from enumerate(map(list, zip(*columns, strict=True)), start=1)

    def cells(self, start: int, places: Sequence[int], width: int) -> Table:
        table = Table({place: texts(self._text(place)) for place in places})
        table[ROW] = np.arange(self._n_rows) + 1
        return table

    def _text(self, place: int) -> list[str]:
        with _pyarrow(self.name):
            column = self._column(place)
            if pa.types.is_duration(column.type) or pa.types.is_nested(column.type):
                return ["" if value is None else str(value) for value in column.to_pylist()]
            text = column.cast(pa.string()).fill_null("").to_numpy(zero_copy_only=False)
            return list(map(str.strip, text))


@contextmanager
def _pyarrow(name: str) -> Iterator[None]:
    try:
        yield
    except (pa.ArrowException, OSError, UnicodeError):
        raise InputError(
            f"{name} is damaged, or its columns are not plain numbers and text; "
            "write it again with one row for each cell and frame"
        ) from None


def parquet_sheet(name: str, content: bytes) -> Sheet:
    import pyarrow.parquet as pq

    with _pyarrow(name):
        file = pq.ParquetFile(pa.BufferReader(content))
        names = file.schema_arrow.names
        groups = map(file.metadata.row_group, range(file.num_row_groups))
        unpacked = sum(group.total_byte_size for group in groups)
    if file.metadata.num_rows > MAX_ROWS or unpacked > MAX_BYTES:
        raise size_limit(name)

    def column(place: int) -> pa.Array:
        return file.read([names[place]], use_threads=False).column(0)

    return _Columns(name, names, file.metadata.num_rows, column)


def dataframe_sheet(name: str, frame: pd.DataFrame) -> Sheet:
    """Named levels of the index count as columns, after the others."""
    levels = [level for level, title in enumerate(frame.index.names) if title is not None]
    columns = [frame.iloc[:, place] for place in range(frame.shape[1])]
    columns += [pd.Series(frame.index.get_level_values(level)) for level in levels]
    titles = [each.name if isinstance(each.name, tuple) else (each.name,) for each in columns]

    def column(place: int) -> pa.Array:
        values = columns[place]
        try:
            return pa.array(values, from_pandas=True)
        except (pa.ArrowException, OverflowError):  # numbers and text in one column
            return pa.array(list(map(str, values)), pa.string())

    headings = [" ".join(map(str, title)).strip() for title in titles]
    return _Columns(name, headings, len(frame), column)
