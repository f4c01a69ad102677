"""Numbers written as text, in the conventions of any locale."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from velalign.base.errors import InputError
from velalign.tracks.reading.sheet import Sheet, quoted

is_missing = re.compile(
    r"(?i)(|[-+]?(nan|inf|infinity|∞)|na|n/a|n\.a\.|nd|nat|none|null|<na>|[-–—.?]+|#[a-z/0]+[!?]?)"
).fullmatch
_is_number = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?").fullmatch
_is_numeral = re.compile(r"[-+]?[.,]?\d[\d.,]*([eE][-+]?\d+)?").fullmatch
_SPACES = "'’ \xa0\u202f"


@dataclass(frozen=True)
class Column:
    """The text of a column, with what an error needs to point at one of its cells."""

    sheet: Sheet
    heading: str
    rows: np.ndarray
    cells: Sequence[str]

    def has(self, characters: str) -> bool:
        text = "".join(self.cells)
        return any(character in text for character in characters)

    def refuse(self, cell: str, problem: str) -> InputError:
        place = self.sheet.place(self.rows[list(self.cells).index(cell)])
        is_numbered = re.fullmatch(r"column \d+", self.heading)
        column = self.heading if is_numbered else f"column {quoted(self.heading)}"
        return InputError(f"{place}: {cell[:40]!r} in {column} {problem}")


def _grouped(separator: str) -> str:
    return rf"[-+]?[1-9]\d{{0,2}}(\{separator}\d{{3}})+"


def parse_numbers(columns: list[Column]) -> list[np.ndarray]:
    """Floats for columns of one sheet, which share a decimal mark."""
    columns = [_without_spaces(column) for column in columns]
    if any(column.has(",") for column in columns):
        decimal = _decimal_mark(columns)
        columns = [_with_decimal_point(column, decimal) for column in columns]
    elif columns[0].sheet.delimiter not in ("", ","):
        _check_points_are_decimal(columns)
    return [usable(_floats(column)) for column in columns]


def _without_spaces(column: Column) -> Column:
    """Undo typographic minus signs, and spaces or apostrophes between thousands."""
    if not column.has(f"−{_SPACES}"):
        return column
    is_spaced = re.compile(rf"[-+]?\d{{1,3}}([{_SPACES}]\d{{3}})+([.,]\d+)?").fullmatch
    cells = (cell.replace("−", "-").lstrip("'") for cell in column.cells)
    tidy = [re.sub(f"[{_SPACES}]", "", cell) if is_spaced(cell) else cell for cell in cells]
    return replace(column, cells=tidy)


def _proves_decimal(cells: Iterable[str], mark: str) -> bool:
    """Whether some number ends in a part after `mark` that cannot be a group of thousands."""
    proof = re.compile(rf"(?!{_grouped(mark)}$)[-+]?[\d.,]*\{mark}\d+([eE][-+]?\d+)?")
    return any(mark in cell and proof.fullmatch(cell) for cell in cells)


def _check_points_are_decimal(columns: list[Column]) -> None:
    """Refuse whole pixels written as 1.665, which would pass for a little over one."""
    for column in columns:
        if not column.has(".") or _proves_decimal(column.cells, "."):
            continue
        others = column.sheet.first_cells  # Columns that are not used may show the locale.
        if _proves_decimal(others, "."):
            return
        dotted = [cell for cell in column.cells if "." in cell]
        has_hundreds = any(re.fullmatch("[0-9]{3}", cell) for cell in column.cells)
        follows_999 = has_hundreds and max(cell.find(".") for cell in dotted) == 1
        if follows_999 or _proves_decimal(others, ","):
            problem = "seems to have a point between thousands; save the file without separators"
            raise column.refuse(dotted[0], problem)


def _decimal_mark(columns: list[Column]) -> str:
    sheet = columns[0].sheet
    used = [cell for column in columns for cell in column.cells]
    for evidence in lambda: used, lambda: sheet.first_cells:
        for mark in ",.":
            if _proves_decimal(evidence(), mark):
                return mark
    # Semicolons exist for the sake of decimal commas; and who groups thousands never writes 1234.
    if sheet.delimiter == ";" or any(re.fullmatch(r"[-+]?\d{4,}", cell) for cell in used):
        return ","
    column = next(column for column in columns if column.has(","))
    raise column.refuse(
        next(cell for cell in column.cells if "," in cell),
        "could have a decimal comma or a thousands separator; save the file with decimal points "
        "and no separators",
    )


def _with_decimal_point(column: Column, decimal: str) -> Column:
    separator = "." if decimal == "," else ","
    separated = [cell for cell in column.cells if separator in cell and _is_numeral(cell)]
    is_grouped = re.compile(rf"{_grouped(separator)}(\{decimal}\d+)?").fullmatch
    doubtful = [cell for cell in separated if not is_grouped(cell)]
    # Among decimal commas, 1.234 alone is as likely a cell that kept its decimal point.
    if decimal == "," and not any("," in cell for cell in separated):
        doubtful = separated
    if doubtful:
        problem = "mixes decimal points and commas with the other cells; use one of them throughout"
        raise column.refuse(doubtful[0], problem)
    plain = [
        cell.replace(separator, "").replace(decimal, ".") if _is_numeral(cell) else cell
        for cell in column.cells
    ]
    return replace(column, cells=plain)


def _floats(column: Column) -> np.ndarray:
    text = "".join(column.cells)
    if text.isascii() and "_" not in text:  # `float` would take "1_0", and digits of any script.
        with suppress(ValueError):
            return np.fromiter(map(float, column.cells), float, len(column.cells))
    values = []
    for cell in column.cells:
        if not (is_number := _is_number(cell)) and not is_missing(cell):
            raise column.refuse(cell, "is not a number; correct the cell or empty it")
        values.append(float(cell) if is_number else np.nan)
    return np.array(values)


def loose_floats(cells: Iterable[str]) -> np.ndarray:
    """NaN for all that is no plain number: for judging a column, not for reading it."""
    plain = (cell.replace(",", ".") for cell in cells)
    return usable(np.array([float(cell) if _is_number(cell) else np.nan for cell in plain]))


def usable(values: np.ndarray) -> np.ndarray:
    """Beyond 1e15 a value is a placeholder, and whole numbers are no longer exact."""
    return np.where(np.abs(values) < 1e15, values, np.nan)


def is_true(cells: Iterable[str]) -> np.ndarray:
    return _among(cells, r"1([.,]0*)?|true|wahr|vrai|yes")


def is_false(cells: Iterable[str]) -> np.ndarray:
    return _among(cells, r"0([.,]0*)?|false|falsch|faux|no")


def _among(cells: Iterable[str], pattern: str) -> np.ndarray:
    matching = {cell for cell in set(cells) if re.fullmatch(pattern, cell.casefold())}
    return np.array([cell in matching for cell in cells], bool)
