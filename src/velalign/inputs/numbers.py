"""Numbers and labels written as text, in the conventions of any locale."""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from velalign.base.errors import InputError
from velalign.inputs.sheets import Sheet, as_text, is_text, quoted, texts

is_missing = re.compile(
    r"(?i)(|[-+]?(nan|inf|infinity|∞)|na|n/a|n\.a\.|nd|nat|none|null|<na>|[-–—.?]+|#[a-z/0]+[!?]?)"
).fullmatch
_is_number = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?").fullmatch
_is_numeral = re.compile(r"[-+]?[.,]?\d[\d.,]*([eE][-+]?\d+)?").fullmatch
# Trackers mark a spot outside any track with -1 or with ø, which encodings garble.
_is_no_id = re.compile(r"(?i)-1([.,]0+)?|ø|∅|ã¸|¿|\ufffd|untracked|unassigned").fullmatch
_WHOLE = re.compile(r"^(-?\d+)[.,]0{1,2}$")
_SPACES = "'’ \xa0\u202f"


@dataclass(frozen=True)
class Column:
    """The cells of a column, with what an error needs to point at one of its cells."""

    sheet: Sheet
    heading: str
    rows: np.ndarray
    cells: np.ndarray

    @cached_property
    def joined(self) -> str:
        """All its text at once, which is quick to search. Typed cells have none."""
        if not is_text(self.cells):
            return ""
        return "".join(self.cells.tolist())

    def has(self, characters: str) -> bool:
        """Whether any of these characters occurs in it."""
        return any(character in self.joined for character in characters)

    def refuse(self, cell: str, problem: str) -> InputError:
        """The error for the first cell with this text, which `problem` goes on to describe."""
        place = self.sheet.place(self.rows[list(self.cells).index(cell)])
        column = self.heading
        if not re.fullmatch(r"column \d+", column):
            column = f"column {quoted(column)}"
        return InputError(f"{place}: {cell[:40]!r} in {column} {problem}")


def _grouped(separator: str) -> str:
    return rf"[-+]?[1-9]\d{{0,2}}(\{separator}\d{{3}})+"


def parse_numbers(columns: list[Column]) -> list[np.ndarray]:
    """Floats for columns of one sheet, which share a decimal mark."""
    columns = [_without_spaces(column) for column in columns]
    if any(column.has(",") for column in columns):
        decimal = _decimal_mark([column for column in columns if column.joined])
        columns = [_with_decimal_point(column, decimal) for column in columns]
    elif columns and columns[0].sheet.delimiter not in ("", ","):
        _check_points_are_decimal(columns)
    return [usable(_floats(column)) for column in columns]


def _without_spaces(column: Column) -> Column:
    """Undo typographic minus signs, and spaces or apostrophes between thousands."""
    if not column.has(f"−{_SPACES}"):
        return column
    is_spaced = re.compile(rf"[-+]?\d{{1,3}}([{_SPACES}]\d{{3}})+([.,]\d+)?").fullmatch

    def tidy(cell: str) -> str:
        cell = cell.replace("−", "-").lstrip("'")
        if is_spaced(cell):
            return re.sub(f"[{_SPACES}]", "", cell)
        return cell

    return replace(column, cells=texts(list(map(tidy, column.cells))))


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
    for evidence in used, sheet.first_cells:
        for mark in ",.":
            if _proves_decimal(evidence, mark):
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
    if not column.has(".,"):
        return column
    separator = {",": ".", ".": ","}[decimal]
    separated = [cell for cell in column.cells if separator in cell and _is_numeral(cell)]
    is_grouped = re.compile(rf"{_grouped(separator)}(\{decimal}\d+)?").fullmatch
    doubtful = [cell for cell in separated if not is_grouped(cell)]
    # Among decimal commas, 1.234 alone is as likely a cell that kept its decimal point.
    if decimal == "," and not any("," in cell for cell in separated):
        doubtful = separated
    if doubtful:
        problem = "mixes decimal points and commas with the other cells; use one of them throughout"
        raise column.refuse(doubtful[0], problem)
    marks = str.maketrans({separator: None, decimal: "."})
    plain = [cell.translate(marks) if _is_numeral(cell) else cell for cell in column.cells]
    return replace(column, cells=np.array(plain, object))


def _floats(column: Column) -> np.ndarray:
    if column.cells.dtype.kind in "mM":
        column = replace(column, cells=as_text(column.cells))
    # `float` would take "1_0", and digits of any script.
    if column.joined.isascii() and not column.has("_"):
        with suppress(ValueError):
            return column.cells.astype(float)
    values = np.full(len(column.cells), np.nan)
    for row, cell in enumerate(column.cells):
        if _is_number(cell):
            values[row] = float(cell)
        elif not is_missing(cell):
            raise column.refuse(cell, "is not a number; correct the cell or empty it")
    return values


def loose_floats(cells: np.ndarray) -> np.ndarray:
    """NaN for all that is no plain number: for judging a column, not for reading it."""
    if is_text(cells):
        cells = pd.to_numeric([cell.replace(",", ".") for cell in cells], errors="coerce")
    return usable(cells.astype(float))


def usable(values: np.ndarray) -> np.ndarray:
    """Beyond 1e15 a value is a placeholder, and whole numbers are no longer exact."""
    return np.where(np.abs(values) < 1e15, values, np.nan)


def varies(values: np.ndarray) -> bool:
    """Whether the values that are not missing differ."""
    known = values[~np.isnan(values)]
    return bool((known != known[:1]).any())


def plain_labels(cells: Iterable[str]) -> list[str]:
    """7.0 is the label 7, written by a program that has only floats."""
    return [_WHOLE.sub(r"\1", cell) for cell in cells]


def label_numbers(cells: np.ndarray) -> np.ndarray:
    """A number for each distinct label, in their natural order, and NaN where there is none."""
    codes, labels = pd.factorize(as_text(cells))
    padded = np.array([label.rjust(40) for label in plain_labels(labels)], object)
    numbers = np.unique(padded, return_inverse=True)[1] + 1.0
    numbers[[bool(is_missing(label) or _is_no_id(label)) for label in labels]] = np.nan
    return numbers[codes]


def is_true(cells: np.ndarray) -> np.ndarray:
    """Which cells of text say yes, as programs and spreadsheets write it."""
    return _matching(cells, r"1([.,]0*)?|true|wahr|vrai|yes")


def is_false(cells: np.ndarray) -> np.ndarray:
    """Which cells of text say no. An empty one says neither."""
    return _matching(cells, r"0([.,]0*)?|false|falsch|faux|no")


def _matching(cells: np.ndarray, pattern: str) -> np.ndarray:
    return np.isin(cells, [cell for cell in set(cells) if re.fullmatch(pattern, cell.casefold())])
