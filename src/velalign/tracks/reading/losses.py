"""Refusing a file that cleaning would ruin, and finding the columns that would keep it."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import combinations

import numpy as np
import pandas as pd

from velalign.base.errors import InputError
from velalign.inputs.numbers import label_numbers
from velalign.inputs.sheets import ROW, Sheet, quoted
from velalign.tracks.log import Log, counted
from velalign.tracks.reading.advice import Choice, flags, try_reading
from velalign.tracks.reading.cleaning import REPEATED, SHARED, Cleaned
from velalign.tracks.reading.continuity import carries_on, follows_cells, spacing, step_lengths
from velalign.tracks.reading.layout import Layout
from velalign.tracks.reading.options import Options
from velalign.tracks.reading.spots import Spots

_WORTH_A_SEARCH = 0.02  # shares of a file's points
_MUCH = 0.1
_MOST = 0.5
_SAMPLE_ROWS, _MOST_COLUMNS, _MOST_LABELS, _MOST_ADDED = 10_000, 30, 7, 3
_has_fraction = re.compile(r"[-+]?\d*[.,]\d*[1-9]\d+").fullmatch


def check_losses(files: list[Spots], cleaned: Cleaned, options: Options, log: Log) -> None:
    """Refuse a file that loses much which other columns would keep, or most to shared frames.

    Points that the tracker itself disowns, and copies of a row, are no loss.
    """
    n_kept = np.bincount(cleaned.points["source"], minlength=len(files))
    dropped: dict[str, Counter[str]] = defaultdict(Counter)
    for change in log.dropped:
        dropped[change.source][change.reason] += change.count
    for spots, kept in zip(files, n_kept.tolist(), strict=True):
        reasons = dropped[spots.name]
        lost = reasons.total() - sum(reasons[each] for each in (REPEATED, *spots.unwanted))
        if not kept or lost > _WORTH_A_SEARCH * (kept + lost):
            _check_file(spots, kept, lost, reasons, options, log)


def _check_file(
    spots: Spots, kept: int, lost: int, reasons: Counter[str], options: Options, log: Log
) -> None:
    losses = " and ".join(f"{counted(n, 'point')} {reason}" for reason, n in reasons.items())
    used = ", ".join(f"{role} = {quoted(heading)}" for role, heading in spots.columns.items())
    problem = f"{spots.name} would keep {kept:,} of {len(spots):,} points after dropping {losses}"
    for choice, would_keep in _alternatives(spots, options):
        if would_keep < kept + lost / 2:
            continue
        fix = f"{flags(choice)} keeps {would_keep:,} points"
        limit = _MUCH
        if choice.keys() <= options.columns.keys():
            limit = _MOST  # The user chose these columns, perhaps to leave out the daughters.
        if would_keep - kept > limit * would_keep:
            raise InputError(f"{problem}; {fix}")
        log.note(spots.name, fix)
        return
    if reasons[SHARED] > _MOST * (kept + lost):
        raise InputError(
            f"{problem}, and no other column tells those cells apart; if several movies share "
            "the table, put each in a file of its own, and if an ID names a whole lineage, export "
            "the links too, as in TrackMate's model XML"
        )
    if not kept:
        raise InputError(
            f"{spots.name} has no track with points at two times after dropping {losses}; check "
            f"the file, and that these are the right columns: {used}"
        )


def _alternatives(spots: Spots, options: Options) -> Iterator[tuple[Choice, int]]:
    """Other columns for the roles that lose points, and how many points each choice keeps."""
    if spots.origin is None:
        return
    sheet, layout = spots.origin
    table, choices = spots.table, []
    if ids := _better_id(spots, sheet, layout):
        choices.append({"track": ",".join(map(layout.choice, ids))})
    if np.isnan(table["x"] + table["y"]).any():
        choices += [
            {"x": layout.choice(x), "y": layout.choice(y)} for x, y in layout.other_positions
        ]
    if "frame" in layout.roles and "time" in table and np.isnan(table["time"]).any():
        choices.append({"frame": layout.choice(layout.roles["frame"])})
    for choice in choices:
        yield choice, len(try_reading(sheet, options, choice)[0])


def _better_id(spots: Spots, sheet: Sheet, layout: Layout) -> list[int]:
    """The fewest columns that link clearly more spots into continuous paths than the ID does."""
    if "track" not in layout.roles or "branch" in spots.table:
        return []
    sample, places = _sample_with_labels(spots, sheet, layout)
    if not places:
        return []
    own, usual_spacing = layout.roles["track"], spacing(sample)
    # A label lasts from frame to frame, whereas a measurement changes.
    lasting = 0.8 * carries_on(sample, ["movie", own]).mean()
    labels = [each for each in places if carries_on(sample, ["movie", own, each]).mean() > lasting]
    tried = [[place] for place in places]
    for size in range(1, _MOST_ADDED + 1):
        tried += [[*added, own] for added in combinations(labels[:_MOST_LABELS], size)]

    best, most = [], len(step_lengths(sample, ["movie", own]))
    for cell in tried:
        lengths = step_lengths(sample, ["movie", *cell])
        if len(lengths) > 1.01 * most and follows_cells(sample, cell, lengths, usual_spacing):
            best, most = [*layout.movie_columns, *cell], len(lengths)
    return best


def _sample_with_labels(
    spots: Spots, sheet: Sheet, layout: Layout
) -> tuple[pd.DataFrame, list[int]]:
    """The last frames' spots, and the columns that could be labels, from coarse to fine."""
    table, own = spots.table, layout.roles["track"]
    taken = [layout.roles.get(role) for role in ("track", "time", "frame", "x", "y")]
    first_rows = sheet.head[layout.start :]
    places = [
        place
        for place in range(len(layout.headings))
        if place not in (*taken, *layout.movie_columns)
        and not any(_has_fraction(row[place]) for row in first_rows if place < len(row))
    ][:_MOST_COLUMNS]
    cells = sheet.cells(layout.start, [own, *places], len(layout.headings))
    sample = pd.DataFrame({key: table[key] for key in ("movie", "x", "y")})
    # Lineages are at their largest at the end.
    sample["clock"] = table.get("frame", table.get("time"))
    sample = sample.dropna().nlargest(_SAMPLE_ROWS, "clock", keep="all")
    sample["clock"] = sample.groupby("movie")["clock"].rank(method="dense")
    rows = np.searchsorted(cells[ROW], table[ROW])[sample.index]
    for place in own, *places:
        sample[place] = label_numbers(cells[place][rows])
    n_labels = sample[places].nunique().sort_values(kind="stable")
    is_label = n_labels.between(2, len(sample) / 2)
    return sample, n_labels.index[is_label].tolist()
