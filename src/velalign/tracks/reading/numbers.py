"""Numbers written as text, in the conventions of any locale."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd
import pyarrow as pa

from velalign.errors import InputError
from velalign.tracks.reading.sheet import TEXT, Sheet

_MISSING = (
    r"(?i)(|[-+]?(nan|inf|infinity|∞)|na|n/a|n\.a\.|nd|nat|none|null|<na>|[-–—.?]+|#[a-z/0]+[!?]?)"
)
_NUMBER = r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?"
_NUMERAL = r"[-+]?[.,]?\d[\d.,]*([eE][-+]?\d+)?"
_DURATION = r"(\d+ days?,? )?\d+:\d\d:\d\d(\.\d+)?"
_ISO_TIME = r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d.*"


def _grouped(separator: str) -> str:
    return rf"[-+]?[1-9]\d{{0,2}}(\{separator}\d{{3}})+"


def exact_text(value: float) -> str:
    """Text that reads back as `value`, and in which no dot passes for a thousands separator."""
    text = repr(value)
    return f"{text}0" if text[-4:-3] == "." and "e" not in text else text


def is_missing(cells: pd.Series) -> pd.Series:
    return cells.str.fullmatch(_MISSING).astype(bool)


def has_digit_first(cells: pd.Series) -> pd.Series:
    return cells.str.match(r"['+−.,-]*\d").astype(bool)


def _refuse(sheet: Sheet, heading: str, cells: pd.Series, problem: str) -> InputError:
    place = f"{sheet.name}, {sheet.row_word} {cells.index[0]}"
    return InputError(f"{place}: {cells.iloc[0][:40]!r} in column {heading!r} {problem}")


def parse_numbers(sheet: Sheet, columns: dict[str, pd.Series]) -> dict[str, pd.Series]:
    """Floats for the columns, given by heading, which share one decimal mark."""
    tidy = {heading: _without_spaces(cells) for heading, cells in columns.items()}
    if any(cells.str.contains(",", regex=False).any() for cells in tidy.values()):
        decimal = _decimal_mark(sheet, tidy)
        tidy = {
            heading: _with_decimal_point(sheet, heading, cells, decimal)
            for heading, cells in tidy.items()
        }
    elif sheet.delimiter not in ("", ","):
        _check_points_are_decimal(sheet, tidy)
    return {heading: _floats(sheet, heading, cells) for heading, cells in tidy.items()}


def _without_spaces(cells: pd.Series) -> pd.Series:
    """Undo typographic minus signs, and spaces or apostrophes between thousands."""
    odd = cells.str.contains("[−'’ \xa0\u202f]")
    if not odd.any():
        return cells
    cells = cells.str.replace("−", "-").str.lstrip("'")
    spaced = cells.str.fullmatch("[-+]?\\d{1,3}(['’ \xa0\u202f]\\d{3})+([.,]\\d+)?")
    return cells.mask(spaced, cells.str.replace("['’ \xa0\u202f]", "", regex=True))


def _proves_decimal(cells: pd.Series, mark: str) -> bool:
    """Whether some number ends in a part after `mark` that cannot be a group of thousands."""
    marked = cells[cells.str.fullmatch(rf"[-+]?[\d.,]*\{mark}\d+([eE][-+]?\d+)?")]
    return not marked.str.fullmatch(_grouped(mark)).all()


def _first_cells(sheet: Sheet) -> pd.Series:
    """Cells of all columns, as those that are not used may show the locale."""
    return pd.Series([cell for row in sheet.head for cell in row], dtype=TEXT)


def _check_points_are_decimal(sheet: Sheet, columns: dict[str, pd.Series]) -> None:
    """Refuse whole pixels written as 1.665, which would pass for a little over one."""
    others = _first_cells(sheet)
    if _proves_decimal(others, "."):
        return
    for heading, cells in columns.items():
        dotted = cells[cells.str.contains(".", regex=False)]
        if dotted.empty or _proves_decimal(dotted, "."):
            continue
        follows_999 = cells.str.fullmatch("[0-9]{3}").any() and dotted.str.find(".").max() == 1
        if follows_999 or _proves_decimal(others, ","):
            problem = "seems to have a point between thousands; save the file without separators"
            raise _refuse(sheet, heading, dotted, problem)


def _decimal_mark(sheet: Sheet, columns: dict[str, pd.Series]) -> str:
    used = pd.concat(columns.values())
    for evidence in used, _first_cells(sheet):
        for mark in ",.":
            if _proves_decimal(evidence, mark):
                return mark
    # Semicolons exist for the sake of decimal commas; and who groups thousands never writes 1234.
    if sheet.delimiter == ";" or used.str.fullmatch(r"[-+]?\d{4,}").any():
        return ","
    heading, cells = next(
        (heading, cells) for heading, cells in columns.items() if cells.str.contains(",").any()
    )
    raise _refuse(
        sheet,
        heading,
        cells[cells.str.contains(",")],
        "could have a decimal comma or a thousands separator; save the file with decimal points "
        "and no separators",
    )


def _with_decimal_point(sheet: Sheet, heading: str, cells: pd.Series, decimal: str) -> pd.Series:
    separator = "." if decimal == "," else ","
    separated = cells[cells.str.contains(separator, regex=False) & cells.str.fullmatch(_NUMERAL)]
    doubtful = ~separated.str.fullmatch(rf"{_grouped(separator)}(\{decimal}\d+)?")
    # Among decimal commas, 1.234 alone is as likely a cell that kept its decimal point.
    if decimal == "," and not separated.str.contains(",").any():
        doubtful[:] = True
    if doubtful.any():
        problem = "mixes decimal points and commas with the other cells; use one of them throughout"
        raise _refuse(sheet, heading, separated[doubtful], problem)
    plain = cells.str.replace(separator, "", regex=False).str.replace(decimal, ".", regex=False)
    return plain.where(cells.str.fullmatch(_NUMERAL), cells)


def _floats(sheet: Sheet, heading: str, cells: pd.Series) -> pd.Series:
    is_number = cells.str.fullmatch(_NUMBER).astype(bool)
    others = cells[~is_number]
    wrong = others[~is_missing(others)]
    if len(wrong):
        raise _refuse(sheet, heading, wrong, "is not a number; correct the cell or empty it")
    values = pa.array(cells.where(is_number, "nan")).cast(pa.float64())
    return pd.Series(np.asarray(values), index=cells.index)


def parse_clock(sheet: Sheet, heading: str, cells: pd.Series) -> pd.Series | None:
    """Seconds from h:mm:ss or from ISO dates with times, or None for any other column."""
    if not cells.str.contains(":", regex=False).any():
        return None
    stated = cells[~is_missing(cells)]
    if re.fullmatch(_ISO_TIME, stated.iloc[0]):
        moments = pd.to_datetime(stated, format="ISO8601", utc=True, errors="coerce")
        elapsed = moments - moments.min()
    else:
        elapsed = pd.to_timedelta(stated.where(stated.str.fullmatch(_DURATION)), errors="coerce")
        hours = elapsed / pd.Timedelta(hours=1)
        if hours.min() < 1 and 23 <= hours.max() < 24 and not stated.str.contains("day").any():
            problem = "may be a time of day that passes midnight; give elapsed time as a number"
            raise _refuse(sheet, heading, stated[hours == hours.max()], problem)
    if elapsed.isna().any():
        problem = "is not a time; use a number, h:mm:ss or YYYY-MM-DD hh:mm:ss"
        raise _refuse(sheet, heading, stated[elapsed.isna()], problem)
    return elapsed.dt.total_seconds().reindex(cells.index)


def attribute_floats(name: str, what: str, values: Iterable[str | None]) -> np.ndarray:
    """Floats from a format that has no locale, with NaN for an absent value."""
    try:
        return np.array([float(value or "nan") for value in values])
    except ValueError as error:
        value = str(error).partition(": ")[2][:40]
        raise InputError(
            f"{name}: {what} is {value}, not a number; export the file again"
        ) from None
