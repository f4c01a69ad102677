"""Workbooks: xlsx, xls, xlsb and ods."""

import io
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import date, datetime, time, timedelta
from itertools import islice
from typing import Any

import numpy as np
from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum

from velalign.base.errors import InputError
from velalign.tracks.reading.arrays import Table
from velalign.tracks.reading.options import Name, numbered
from velalign.tracks.reading.sheet import (
    HEAD_ROWS,
    MAX_BYTES,
    ROW,
    Sheet,
    quoted,
    size_limit,
    texts,
)

_DAY_ZERO = datetime(1899, 12, 31)


class Worksheet(Sheet):
    def __init__(self, name: str, title: str, grid: Any) -> None:
        self.name, self.title, self._grid = f"{name}, sheet {quoted(title)}", title, grid
        self.head = [list(map(_text, row)) for row in self._values(HEAD_ROWS)]

    def _values(self, n_rows: int | None = None) -> list[list[Any]]:
        with _calamine(self.name):
            return self._grid.to_python(skip_empty_area=False, nrows=n_rows)

    def rows(self, start: int) -> Iterator[tuple[int, list[str]]]:
        below = islice(enumerate(self._values(), start=1), start, None)
        return ((number, list(map(_text, row))) for number, row in below)

    def cells(self, start: int, places: Sequence[int], width: int) -> Table:
        rows = self._values()[start:]
        table = Table({place: texts([_text(row[place]) for row in rows]) for place in places})
        table[ROW] = np.arange(len(rows)) + start + 1
        return table


@contextmanager
def _calamine(name: str) -> Iterator[None]:
    try:
        yield
    except (InputError, KeyboardInterrupt):
        raise
    except PasswordError:
        raise InputError(f"{name} has a password; save it without one") from None
    except BaseException as error:  # A panic in the library is not even an Exception.
        if "limit" in str(error):
            raise InputError(
                f"{name} has cells far outside its table; delete them, or save it as CSV"
            ) from None
        raise InputError(
            f"{name} is damaged, or an archive but no workbook; "
            "unpack it, or save it as xlsx or CSV"
        ) from None


def worksheets(name: str, content: bytes, wanted: Name | None) -> Iterator[Worksheet]:
    """The sheet that is wanted, or else each one that is not blank."""
    with _calamine(name):
        if content.startswith(b"PK"):
            with zipfile.ZipFile(io.BytesIO(content)) as archive:
                if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
                    raise size_limit(name)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        titles = [each.name for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
    for title in titles if wanted is None else [_chosen(name, titles, wanted)]:
        with _calamine(name):
            sheet = Worksheet(name, title, book.get_sheet_by_name(title))
        if any(map(any, sheet.head)):
            yield sheet


def _chosen(name: str, titles: list[str], wanted: Name) -> str:
    key = str(wanted).strip().casefold()
    named = [place for place, title in enumerate(titles) if title.strip().casefold() == key]
    if places := named or numbered(wanted, len(titles)):
        return titles[places[0]]
    listed = ", ".join(map(quoted, titles))
    raise InputError(f"{name} has no sheet {quoted(str(wanted))}; it has {listed}", "sheet")


def _text(value: object) -> str:
    """Text that reads back as `value`, and in which no dot passes for a thousands separator."""
    if isinstance(value, float):
        text = repr(value)
        return f"{text}0" if text[-4:-3] == "." and "e" not in text else text.removesuffix(".0")
    if isinstance(value, date):
        moment = value if isinstance(value, datetime) else datetime.combine(value, time())
        # A time of over 24 hours is stored as a date early in 1900.
        value = moment - _DAY_ZERO if moment - _DAY_ZERO < timedelta(days=60) else moment
    return str(value).strip()
