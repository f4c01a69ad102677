"""Workbooks: xlsx, xls, xlsb and ods."""

import io
import re
import zipfile
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import date, datetime, time, timedelta
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np
from defusedxml.ElementTree import iterparse
from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

from velalign.base.errors import InputError
from velalign.inputs.sheets import (
    HEAD_ROWS,
    MAX_BYTES,
    ROW,
    Columns,
    Name,
    Sheet,
    as_text,
    is_text,
    numbered,
    quoted,
    size_limit,
    texts,
)

_DAY_ZEROS = datetime(1899, 12, 31), datetime(1904, 1, 1)  # of Excel's two calendars
# A cell of an xlsx file that has a formula, and no result or 0: its column, row and result.
_FORMULA = re.compile(
    rb'<c r="([A-Z]{1,3})(\d+)"[^>]*><f[^>]*>(?:[^<]*</f>)?(?:<v ?/>|<v>(0?)</v>)?</c>'
)
_ODS = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"

Range = tuple[tuple[int, int], tuple[int, int]]  # (row, column) of its first and last cells


class Workbook:
    """The sheets of the file `name`, whose bytes are `content`."""

    def __init__(self, name: str, content: bytes) -> None:
        self.name = name
        self._archive = None
        with _damage_refused(name):
            if content.startswith(b"PK"):
                self._archive = zipfile.ZipFile(io.BytesIO(content))
                if sum(member.file_size for member in self._archive.infolist()) > MAX_BYTES:
                    raise size_limit(name)
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = [s for s in self._book.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]
        self.titles = [sheet.name for sheet in sheets]
        self.hidden = [sheet.name for sheet in sheets if sheet.visible != SheetVisibleEnum.Visible]

    def worksheets(self, wanted: Name | None) -> Iterator["Worksheet"]:
        """The sheet that is wanted, or else each one that is neither hidden nor blank."""
        titles = [title for title in self.titles if title not in self.hidden]
        if wanted is not None:
            titles = [self._title(wanted)]
        for title in titles:
            with _damage_refused(self.name):
                sheet = Worksheet(self, title, self._book.get_sheet_by_name(title))
            if any(map(any, sheet.head)):
                yield sheet

    def _title(self, wanted: Name) -> str:
        key = str(wanted).strip().casefold()
        named = [n for n, title in enumerate(self.titles) if title.strip().casefold() == key]
        if places := named or numbered(wanted, len(self.titles)):
            return self.titles[places[0]]
        listed = ", ".join(map(quoted, self.titles))
        reason = f"{self.name} has no sheet {quoted(str(wanted))}; it has {listed}"
        raise InputError(reason, "sheet")

    @cached_property
    def uncalculated(self) -> set[tuple[int, int, str]]:
        """The (place, row, text) of formulas, on any sheet, whose results were never stored.

        Libraries that write xlsx store nothing or 0, and ask Excel to calculate on opening it.
        """
        if self._archive is None or "xl/workbook.xml" not in self._archive.namelist():
            return set()
        with _damage_refused(self.name):
            if b"fullCalcOnLoad" not in self._archive.read("xl/workbook.xml"):
                return set()
            return {
                (_place(letters), int(row), result.decode())
                for member in self._archive.namelist()
                if member.startswith("xl/worksheets/")
                for letters, row, result in _FORMULA.findall(self._archive.read(member))
            }

    @cached_property
    def merged_in_ods(self) -> dict[str, list[Range]]:
        """The cells that span several rows, by sheet. calamine gives those of Excel's formats."""
        merged: dict[str, list[Range]] = defaultdict(list)
        if self._archive is None or "content.xml" not in self._archive.namelist():
            return merged
        content = self._archive.read("content.xml")
        if b"number-rows-spanned" not in content:
            return merged
        for event, element in iterparse(io.BytesIO(content), ("start", "end")):
            if (event, element.tag) == ("start", f"{_ODS}table"):
                ranges = merged[element.get(f"{_ODS}name")]
                row = 0
            elif (event, element.tag) == ("end", f"{_ODS}table-row"):
                column = 0
                for cell in element:
                    if (rows := int(cell.get(f"{_ODS}number-rows-spanned", 1))) > 1:
                        ranges.append(((row, column), (row + rows - 1, column)))
                    column += int(cell.get(f"{_ODS}number-columns-repeated", 1))
                row += int(element.get(f"{_ODS}number-rows-repeated", 1))
                element.clear()
        return merged


class Worksheet(Sheet):
    """One sheet of a workbook, with rows and columns counted from A1."""

    def __init__(self, book: Workbook, title: str, grid: Any) -> None:
        self.name = f"{book.name}, sheet {quoted(title)}"
        self.title = title
        self._book = book
        self._grid = grid
        self.head = [list(map(_text, row)) for row in self._values(HEAD_ROWS)]

    def _values(self, n_rows: int | None = None) -> list[list[Any]]:
        with _damage_refused(self.name):
            rows = self._grid.to_python(skip_empty_area=False, nrows=n_rows)
            merged = self._grid.merged_cell_ranges or self._book.merged_in_ods[self.title]
        # A merged cell is stored in its first row only, but stands for each that it spans.
        for (top, left), (bottom, _) in merged:
            for row in rows[top + 1 : bottom + 1]:
                row[left : left + 1] = rows[top][left : left + 1]
        return rows

    def rows(self, start: int) -> Iterator[tuple[int, list[str]]]:
        """See `Sheet.rows`."""
        below = islice(enumerate(self._values(), start=1), start, None)
        return ((number, list(map(_text, row))) for number, row in below)

    def cells(self, start: int, places: Sequence[int], width: int) -> Columns:
        """See `Sheet.cells`."""
        rows = self._values()[start:]
        columns = {place: _column([row[place] for row in rows]) for place in places}
        return {ROW: np.arange(len(rows)) + start + 1, **columns}

    def check_calculated(self, place: int, rows: np.ndarray, cells: np.ndarray) -> None:
        """See `Sheet.check_calculated`."""
        if not is_text(cells) and cells.any():
            return
        cells = as_text(cells)
        is_suspect = cells == ""
        if np.isin(cells, ["", "0"]).all():
            is_suspect[:] = True
        for row, cell in zip(rows[is_suspect].tolist(), cells[is_suspect], strict=True):
            if (place, row, cell) in self._book.uncalculated:
                raise InputError(
                    f"{self.place(row)}: column {place + 1} holds formulas whose results were "
                    "never calculated; open the workbook in Excel or LibreOffice, and save it"
                )


@contextmanager
def _damage_refused(name: str) -> Iterator[None]:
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


def _place(letters: bytes) -> int:
    """0 for column A, and 26 for AA."""
    return sum(26**power * (code - ord("@")) for power, code in enumerate(letters[::-1])) - 1


def _column(values: list[Any]) -> np.ndarray:
    if set(map(type, values)) <= {int, float}:
        return np.array(values, float)
    return texts(list(map(_text, values)))


def _text(value: object) -> str:
    """Text that reads back as `value`, and in which no dot passes for a thousands separator."""
    if isinstance(value, float):
        text = repr(value)
        if text[-4:-3] == "." and "e" not in text:
            return f"{text}0"
        return text.removesuffix(".0")
    if isinstance(value, date):
        if not isinstance(value, datetime):
            value = datetime.combine(value, time())
        # A time of over 24 hours is stored as a date at the very start of the calendar.
        for zero in _DAY_ZEROS:
            if zero <= value < zero + timedelta(days=60):
                return str(value - zero)
    return str(value).strip()
