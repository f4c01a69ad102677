"""Refusals of a table, with the options that would read it."""

from itertools import islice, permutations, zip_longest

import numpy as np

from velalign.base.errors import InputError
from velalign.tracks.reading.arrays import groups, n_groups, starts
from velalign.tracks.reading.identity import label_numbers
from velalign.tracks.reading.layout import PLAIN, Layout
from velalign.tracks.reading.numbers import loose_floats
from velalign.tracks.reading.sheet import NoPositions, Sheet, is_mostly_numbers, quoted

_MOST_ROWS, _MOST_COLUMNS = 5000, 12
_BY_NUMBER = "--track-column, --time-column, --x-column and --y-column"
_WIDE = (
    "if each cell has a row of positions, use --layout rows (or row-pairs, for x and y), and if it "
    "has a column, --layout columns (or column-pairs)"
)


def missing_columns(sheet: Sheet, layout: Layout, missing: list[str]) -> NoPositions:
    has_header = any(heading.text for heading in layout.headings)
    if has_header:
        problem = f"has no column for {' or '.join(missing)} among {layout.listing()}"
    else:
        first = next(filter(is_mostly_numbers, sheet.head), [])
        problem = f"has no header{_beginning(first)}"
    if "x" in missing and layout.tracker.advice:
        fix = layout.tracker.advice
    elif layout.tracker is PLAIN and (guess := _guess(sheet, layout)):
        fix = f"name the columns, which look like {guess}"
    elif not has_header and len(layout.headings) > _MOST_COLUMNS:
        fix = _WIDE
    else:
        flags = ", ".join(f"--{role}-column" for role in missing) if has_header else _BY_NUMBER
        fix = f"with a row for each cell and frame, give {flags} by name or number; {_WIDE}"
    return NoPositions(f"{sheet.name} {problem}; {fix}", roles_found=len(layout.roles))


def misfit(sheet: Sheet, layout: Layout, bare: Layout, row: list[str]) -> InputError:
    fix = "correct the header, or choose the columns by number"
    if sheet.delimiter == "," and len(row) > len(layout.headings) + 1 and "." not in "".join(row):
        fix = f"with decimal commas put semicolons between the cells, and otherwise {fix}"
    elif guess := _guess(sheet, bare):
        fix += f", which look like {guess}"
    else:
        fix += f" with {_BY_NUMBER}"
    return NoPositions(
        f"{sheet.name} has {len(layout.headings)} headings, but its rows have {len(row)} cells, so "
        f"they cannot be matched{_beginning(row)}; {fix}"
    )


def _beginning(row: list[str]) -> str:
    shown = " | ".join(cell[:12] for cell in row[:8]) + " | ..." * (len(row) > 8)
    return f" (the numbers begin {quoted(shown)})" if row else ""


def _guess(sheet: Sheet, layout: Layout) -> str:
    """Options for an ID and a clock that together tell the rows apart, and for what moves."""
    below = (row for _, row in islice(sheet.rows(layout.start), _MOST_ROWS))
    text = list(zip_longest(*filter(is_mostly_numbers, below), fillvalue=""))
    known = {role: layout.roles[role] for role in "xy" if role in layout.roles}
    ids = [place for place, heading in enumerate(layout.headings) if "track" in heading.ranks]
    ids = [layout.roles["track"]] if "track" in layout.roles else ids
    clock = [layout.roles[role] for role in ("time", "frame") if role in layout.roles]
    places = {*range(_MOST_COLUMNS), *known.values(), *ids, *clock} & {*range(len(text))}
    numbers = {place: loose_floats(text[place]) for place in sorted(places)}
    labels = {place: label_numbers(text[place]) for place in numbers}

    pairs = []
    for track, time in permutations(numbers, 2):
        is_allowed = track in (ids or [track]) and time in (clock or [time])
        if is_allowed and _is_clock(labels[track], numbers[time]):
            # Cells share their times, whereas a row's own number never comes again.
            is_one_cell = n_groups(labels[track]) == 1
            if is_one_cell or clock or n_groups(numbers[time]) < len(numbers[time]):
                pairs.append((is_one_cell, track, time))
    if not pairs:
        return ""
    *_, track, time = min(pairs)
    order = np.lexsort([numbers[time], labels[track]])
    moving = (
        place
        for place, values in numbers.items()
        if place not in (track, time, *known.values())
        and _is_path(labels[track][order], values[order], numbers[time][order])
    )
    roles = {"track": track, "time": time}
    roles |= {axis: known[axis] if axis in known else next(moving, -1) for axis in "xy"}
    if roles["x"] < 0 or ("x" in known and clock and roles["y"] < 0):
        return ""
    return " ".join(
        f"--{role}-column {layout.choice(place)}"
        for role, place in roles.items()
        if place >= 0 and not (role == "time" and clock)
    )


def _is_clock(tracks: np.ndarray, times: np.ndarray) -> bool:
    """Whether the times rise down each track's rows, mostly by one and the same step."""
    order = np.argsort(tracks, kind="stable")
    steps = np.diff(times[order])[~starts(tracks[order])[1:]]
    if len(steps) < len(times) / 2 or not (steps > 0).mean() > 0.95:
        return False
    return np.mean(np.abs(steps / np.nanmedian(steps) - 1) < 0.1) > 0.6


def _is_path(tracks: np.ndarray, values: np.ndarray, times: np.ndarray) -> bool:
    """Whether the values move by steps that are small for their spread, and count nothing."""
    steps = np.abs(np.diff(values))[~starts(tracks)[1:]]
    steps = steps[~np.isnan(steps)]
    if not steps.any() or (np.abs(np.diff(np.sort(values))) == 1).all():
        return False
    is_frame = (steps == 1).mean() > 0.9 and (groups(values) == groups(times)).all()
    return not is_frame and np.median(steps) < 0.75 * np.nanstd(values)
