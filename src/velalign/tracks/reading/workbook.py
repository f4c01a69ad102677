"""Excel workbooks."""

import io
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import chain, islice
from typing import Any

import openpyxl
import pandas as pd

from velalign.errors import InputError
from velalign.tracks.reading.numbers import exact_text
from velalign.tracks.reading.sheet import HEAD_ROWS, MAX_BYTES, Sheet, collect, size_limit

_EXCEL_ROWS = 1_048_576


@contextmanager
def _openpyxl(name: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which hold no data
            yield
    except InputError:
        raise
    except Exception:  # A damaged workbook raises nearly anything from inside openpyxl.
        raise InputError(
            f"{name} is damaged, or an archive but no xlsx workbook; "
            "unpack it, or save it again as xlsx or CSV"
        ) from None


def workbook_sheets(name: str, content: bytes) -> Iterator[tuple[str, Sheet]]:
    """The title and cells of each sheet that is not blank."""
    with _openpyxl(name):
        # zipfile never unpacks more than a member declares, so the declared sizes are a bound.
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
                raise size_limit(name)
        workbook = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    for worksheet in workbook.worksheets:
        sheet = _sheet(f"{name}, sheet {worksheet.title!r}", worksheet)
        if any(map(any, sheet.head)):
            yield worksheet.title, sheet


def _text(row: Sequence[object], column: int) -> str:
    value = row[column] if column < len(row) else None
    if isinstance(value, float):
        return exact_text(value)
    return "" if value is None else str(value).strip()


def _sheet(name: str, worksheet: Any) -> Sheet:
    with _openpyxl(name):
        worksheet.reset_dimensions()  # Some writers declare a smaller range than they fill.
        rows = islice(worksheet.iter_rows(values_only=True), _EXCEL_ROWS)
        first_rows = list(islice(rows, HEAD_ROWS))

    def cells(header: int, columns: Sequence[int]) -> pd.DataFrame:
        below = enumerate(chain(first_rows[header + 1 :], rows), start=header + 2)
        picked = ((number, *(_text(row, place) for place in columns)) for number, row in below)
        with _openpyxl(name):
            return collect(name, picked, columns)

    head = [[_text(row, column) for column in range(len(row))] for row in first_rows]
    return Sheet(name, head, cells)
