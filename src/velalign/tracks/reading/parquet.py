"""Parquet tables."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from velalign.errors import InputError
from velalign.tracks.reading.sheet import MAX_BYTES, MAX_ROWS, TEXT, Sheet, size_limit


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
    with _pyarrow(name):
        file = pq.ParquetFile(pa.BufferReader(content))
        names = file.schema_arrow.names
        groups = map(file.metadata.row_group, range(file.num_row_groups))
        unpacked = sum(group.total_byte_size for group in groups)
    if file.metadata.num_rows > MAX_ROWS or unpacked > MAX_BYTES:
        raise size_limit(name)

    def cells(_header: int, columns: Sequence[int]) -> pd.DataFrame:
        with _pyarrow(name):
            table = file.read([names[column] for column in columns], use_threads=False)
            text = {column: _text(table.column(names[column])) for column in columns}
        return pd.DataFrame(text).set_axis(pd.RangeIndex(1, table.num_rows + 1))

    return Sheet(name, [names], cells)


def _text(column: pa.ChunkedArray) -> pd.Series:
    """Arrow writes numbers so that they read back exactly, and one parser serves all tables."""
    if pa.types.is_duration(column.type):
        return column.to_pandas().astype(TEXT).fillna("")
    return pd.Series(column.cast(pa.string()).fill_null(""), dtype=TEXT)
