"""Times written as a clock shows them."""

import re

import numpy as np
import pandas as pd

from velalign.inputs.numbers import Column, is_missing

_DURATION = re.compile(r"(?:(\d{1,6}) days?,? )?(\d{1,9}):(\d\d):(\d\d(?:[.,]\d+)?)", re.ASCII)
_TWO_PARTS = re.compile(r"(\d{1,9}):(\d\d(?:[.,]\d+)?)", re.ASCII)
_ISO_TIME = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d.*")
_NOT_A_TIME = "is not a time; use a number, h:mm:ss or YYYY-MM-DD hh:mm:ss"


def has_two_parts(column: Column) -> bool:
    """10:00 may be minutes or hours, and a spreadsheet's mm:ss.0 also loses the hours."""
    return all(_TWO_PARTS.fullmatch(cell) or is_missing(cell) for cell in column.cells)


def typed_seconds(times: np.ndarray) -> np.ndarray:
    """From a DataFrame's durations, or from its dates, which count from the earliest."""
    elapsed = pd.Series(times)
    if times.dtype.kind == "M":
        elapsed = elapsed - elapsed.min()
    return elapsed.dt.total_seconds().to_numpy()


def parse_seconds(column: Column) -> np.ndarray:
    """From h:mm:ss, or from ISO dates with times."""
    stated = [cell for cell in dict.fromkeys(column.cells) if not is_missing(cell)]
    if _ISO_TIME.fullmatch(stated[0]):
        moments = pd.to_datetime(stated, format="ISO8601", utc=True, errors="coerce")
        seconds = (moments - moments.min()).total_seconds().to_numpy()
    else:
        seconds = np.array([_total(_DURATION, (86_400, 3600, 60, 1), cell) for cell in stated])
        may_be_of_day = not any("day" in cell for cell in stated)
        if may_be_of_day and seconds.min() < 3600 and 23 <= seconds.max() / 3600 < 24:
            problem = "may be a time of day that passes midnight; give elapsed time as a number"
            raise column.refuse(stated[seconds.argmax()], problem)
    if np.isnan(seconds).any():
        raise column.refuse(stated[np.isnan(seconds).argmax()], _NOT_A_TIME)
    by_cell = dict(zip(stated, seconds, strict=True))
    return np.array([by_cell.get(cell, np.nan) for cell in column.cells])


def _total(pattern: re.Pattern[str], sizes: tuple[int, ...], cell: str) -> float:
    if not (match := pattern.fullmatch(cell)):
        return np.nan
    parts = (float(part.replace(",", ".")) for part in match.groups("0"))
    return sum(part * size for part, size in zip(parts, sizes, strict=True))


def count_frames(column: Column, tracks: np.ndarray) -> np.ndarray:
    """Frames from a clock of two parts. As it may wrap, a track's rows must be in order."""
    ticks = np.array([_total(_TWO_PARTS, (60, 1), cell) for cell in column.cells])
    order = np.flatnonzero(~np.isnan(ticks))
    order = order[np.argsort(tracks[order], kind="stable")]
    is_first = np.diff(tracks[order], prepend=np.nan) != 0
    steps = np.diff(ticks[order], prepend=0.0)
    # It wraps at 60 minutes or at 24 hours, unless it is seen to run past them.
    most = ticks[order].max()
    if most < 24 * 60 and not column.has(".,"):
        steps[steps < 0] += 24 * 60
    elif most < 3600:
        steps[steps < 0] += 3600
    problem = "is out of order or off the frames; give elapsed time as a number or as h:mm:ss"
    usual = pd.Series(steps[~is_first]).median()
    if not usual > 0:
        raise column.refuse(column.cells[order[is_first.argmin()]], problem)
    counts = steps / usual
    is_odd = ~is_first & ((counts < 0.5) | (np.abs(counts - np.rint(counts)) > 0.2))
    if is_odd.any():
        raise column.refuse(column.cells[order[is_odd.argmax()]], problem)
    total = np.cumsum(np.rint(counts))
    offsets = (np.rint(ticks[order] / usual) - total)[is_first]
    frames = np.full(len(ticks), np.nan)
    frames[order] = total + offsets[np.cumsum(is_first) - 1]
    return frames
