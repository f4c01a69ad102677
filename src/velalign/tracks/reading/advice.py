"""Advice on a table whose columns were not understood. Options are tried before they are shown."""

from collections.abc import Iterator
from itertools import islice, permutations, zip_longest

import numpy as np
import pandas as pd

from velalign.base.errors import InputError
from velalign.inputs.numbers import label_numbers, loose_floats
from velalign.inputs.sheets import Sheet, is_mostly_numbers, texts
from velalign.tracks.log import Log
from velalign.tracks.reading.cleaning import clean
from velalign.tracks.reading.columns import UnknownColumns
from velalign.tracks.reading.continuity import roughness
from velalign.tracks.reading.layout import Layout, NoPositions
from velalign.tracks.reading.options import LAYOUTS, Options
from velalign.tracks.reading.table import read_sheet

Choice = dict[str, str]
"""What to type for each role, as in {"track": "well,cell"}."""

_MOST_ROWS, _MOST_COLUMNS, _MOST_TRIALS = 5000, 12, 4
_LAYOUT_MEANS = {
    "columns": "a column of positions",
    "column-pairs": "a column of x and one of y",
    "rows": "a row of positions",
    "row-pairs": "a row of x and one of y",
}


def flags(choice: Choice) -> str:
    """The choice as it is typed on the command line."""
    return " ".join(f"--{role}-column {name}" for role, name in choice.items())


def try_reading(
    sheet: Sheet, options: Options, choice: Choice, layout: str | None = None
) -> tuple[pd.DataFrame, int]:
    """The cleaned points with this choice added to the options, and how many were read.

    There are none if it is refused. Calibration is left out, as its faults have their own advice.
    """
    trial = Options({**options.columns, **choice}, layout=layout)
    try:
        spots = read_sheet(sheet, trial, Log())
        return clean([spots], trial, Log()).points, len(spots)
    except InputError:
        return pd.DataFrame(), 0


def with_advice(error: NoPositions, options: Options) -> NoPositions:
    """The error, with options that read the table in place of its general fix, if any do."""
    if not isinstance(error, UnknownColumns):
        return error
    rows = islice(error.sheet.rows(error.layout.start), _MOST_ROWS)
    data = [row for _, row in rows if is_mostly_numbers(row)]
    cells = [texts(column) for column in zip_longest(*data, fillvalue="")]
    if _lists_lineages(cells):
        return NoPositions(
            f"{error.sheet.name} has no positions: it lists each track's first frame, last frame "
            "and parent, as the Cell Tracking Challenge does, and the positions are in the masks; "
            "measure each label's centre in them, or open them in TrackMate, and export a table"
        )
    fix = _columns_that_work(error, cells, options) or _layouts_that_work(error.sheet, options)
    return NoPositions(f"{error.problem}; {fix or error.fix}")


def _lists_lineages(cells: list[np.ndarray]) -> bool:
    if len(cells) != 4:
        return False
    label, first, last, parent = map(loose_floats, cells)
    is_whole = (np.mod([label, first, last, parent], 1) == 0).all()
    has_parents = np.isin(parent, [0, *label]).all()
    return bool(is_whole and has_parents and (first <= last).all()) and len(set(label)) == len(
        label
    )


def _columns_that_work(error: UnknownColumns, cells: list[np.ndarray], options: Options) -> str:
    for choice in islice(_guesses(error.layout, cells), _MOST_TRIALS):
        points, n_read = try_reading(error.sheet, options, choice)
        if len(points) > 0.8 * n_read:
            return f"name the columns, which look like {flags(choice)}"
    return ""


def _layouts_that_work(sheet: Sheet, options: Options) -> str:
    """Any block of numbers can be read in these layouts, so the result must look like paths."""
    found = {}
    for layout in LAYOUTS:
        points, _ = try_reading(sheet, options, {}, layout)
        if len(points) and points.groupby("track").size().median() >= 5:
            found[layout] = roughness(points)
    return ", or ".join(
        f"if each cell has {_LAYOUT_MEANS[layout]}, use --layout {layout}"
        for layout, rough in found.items()
        if rough < min(0.5, 2 * min(found.values()))
    )


def _guesses(layout: Layout, cells: list[np.ndarray]) -> Iterator[Choice]:
    """An ID and a clock that together tell the rows apart, and what moves; the likeliest first."""
    known = layout.roles
    ids = layout.places_for("track")
    if "track" in known:
        ids = [known["track"]]
    clocks = [known[role] for role in ("time", "frame") if role in known]
    places = sorted({*range(_MOST_COLUMNS), *known.values(), *ids} & {*range(len(cells))})
    numbers = pd.DataFrame({place: loose_floats(cells[place]) for place in places})
    labels = pd.DataFrame({place: label_numbers(cells[place]) for place in places})

    pairs = []
    for track, time in permutations(places, 2):
        if (ids and track not in ids) or (clocks and time not in clocks):
            continue
        is_one_cell = labels[track].nunique() == 1
        # Cells share their times, whereas a row's own number never comes again.
        may_be_time = is_one_cell or clocks or not numbers[time].is_unique
        if may_be_time and _is_clock(numbers[time], labels[track]):
            n_repeats = pd.concat([labels[track], numbers[time]], axis=1).duplicated().sum()
            pairs.append((is_one_cell, n_repeats, track, time))

    for *_, track, time in sorted(pairs):
        roles = {"track": track}
        if not clocks:
            step = numbers[time].groupby(labels[track]).diff().median()
            if step == 1 and not layout.headings[time].unit:
                roles["frame"] = time
            else:
                roles["time"] = time
        free = [place for place in places if place not in (track, time, *known.values())]
        moving = [place for place in free if _is_path(numbers[place], numbers[time], labels[track])]
        for axis in "xy":
            if axis in known:
                roles[axis] = known[axis]
            elif moving:
                roles[axis] = moving.pop(0)
        only_y_was_missing = "x" in known and clocks
        if "y" in roles or ("x" in roles and not only_y_was_missing):
            yield {role: layout.choice(place) for role, place in roles.items()}


def _is_clock(times: pd.Series, tracks: pd.Series) -> bool:
    """Whether the times rise down each track's rows, mostly by one and the same step."""
    steps = times.groupby(tracks).diff().dropna()
    if len(steps) < len(times) / 2 or (steps > 0).mean() <= 0.95:
        return False
    return ((steps / steps.median() - 1).abs() < 0.1).mean() > 0.6


def _is_path(values: pd.Series, times: pd.Series, tracks: pd.Series) -> bool:
    """Whether the values move by steps that are small for their spread, and count nothing."""
    steps = values.groupby(tracks).diff().dropna().abs()
    counts_rows = (np.diff(np.sort(values)) == 1).all()
    counts_frames = (steps == 1).mean() > 0.9 and values.rank().equals(times.rank())
    if not steps.any() or counts_rows or counts_frames:
        return False
    return steps.median() < 0.75 * values.std(ddof=0)
