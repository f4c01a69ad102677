"""Which rows of a table are the same cell, in the same movie."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from velalign.base.errors import InputError
from velalign.tracks.reading.arrays import ends, groups, n_groups, starts, varies
from velalign.tracks.reading.branches import (
    branches_from_links,
    divisions_from_links,
    lineages_from_links,
)
from velalign.tracks.reading.headings import SURE_TRACK_RANK, WEAK_TRACK_RANK
from velalign.tracks.reading.layout import PLAIN, Draft, Layout
from velalign.tracks.reading.numbers import is_missing
from velalign.tracks.reading.sheet import ROW, Sheet, is_mostly_numbers, quoted, texts

# Trackers mark a spot outside any track with -1 or with ø, which encodings garble.
_is_no_id = re.compile(r"(?i)-1([.,]0+)?|ø|∅|ã¸|¿|\ufffd|untracked|unassigned").fullmatch
_WHOLE = re.compile(r"(-?\d+)[.,]0{1,2}")
_TITLE = re.compile(
    r"(?i)\W*(?:track|trajectory|cell|particle|object)[\W_]*(?:id|no|nr|n°|number)?[\W_]*"
    r"(\d+)(?:[.,]0+)?(?:\W.*)?"
)


def plain_labels(cells: Iterable[str]) -> list[str]:
    """7.0 is the label 7, written by a program that has only floats."""
    return [whole[1] if (whole := _WHOLE.fullmatch(cell)) else cell for cell in cells]


def label_numbers(cells: Sequence[str] | np.ndarray) -> np.ndarray:
    """A number for each distinct label, in their natural order, and NaN where there is none."""
    stated = [cell for cell in set(cells) if not is_missing(cell) and not _is_no_id(cell)]
    keys = {cell: label.rjust(40) for cell, label in zip(stated, plain_labels(stated), strict=True)}
    ranks = {key: rank for rank, key in enumerate(sorted(set(keys.values())), start=1)}
    numbers = {cell: ranks[key] for cell, key in keys.items()}
    return np.array([numbers.get(cell, np.nan) for cell in cells], float)


def block_titles(sheet: Sheet, layout: Layout) -> dict[int, str]:
    """The ID in each row such as "Track 3", by row number, in a table without a column of IDs."""
    if "track" in layout.roles or any("track" in each.ranks for each in layout.headings):
        return {}
    return {
        number: match[1]
        for number, row in sheet.rows(0)
        if (match := _TITLE.fullmatch(" ".join(row)[:200])) and not is_mostly_numbers(row)
    }


def identify(draft: Draft, titles: dict[int, str], headers: np.ndarray) -> None:
    """Add `track`, `label` and `movie`. `headers` are the rows that repeat the header."""
    layout, table = draft.layout, draft.table
    has_ids = draft.has("track") or any(rank < WEAK_TRACK_RANK for rank, _ in layout.id_candidates)
    if has_ids or not _follow_parents(draft):
        if len(titles) < 2 and not draft.has("track"):
            _choose_column(draft, headers)
        if draft.has("track"):
            table["label"] = draft.text("track")
            table["track"] = label_numbers(table["label"])
        else:
            _follow_blocks(draft, titles, headers)
            headers = headers[:0]
    table["movie"], reasons = _movies(draft, table["track"], headers)
    if reasons:
        draft.note(
            f"{table['movie'].max() + 1} movies are told apart by {' and '.join(reasons)}, and the "
            "same ID in two of them is two cells"
        )
    if draft.has("track") and "track" not in draft.options.columns:
        rank = layout.headings[layout.roles["track"]].ranks.get("track", 0)
        if rank >= WEAK_TRACK_RANK and _leaps_between_cells(draft):
            draft.note(
                f"the paths of {quoted(layout.text('track'))} leap from cell to cell, so it may "
                "number the spots anew in each frame; link them, or give --track-column"
            )


@dataclass
class _Paths:
    """The steps that result if a column is taken as the ID."""

    rank: int
    place: int
    lengths: np.ndarray


def _step_lengths(draft: Draft, tracks: np.ndarray, clock: np.ndarray) -> np.ndarray:
    """Between successive spots of a track, where each is alone in its frame."""
    order = np.lexsort([clock, tracks])
    track, time = tracks[order], clock[order]
    is_alone = starts(track, time) & ends(track, time)
    lengths = np.hypot(np.diff(draft.table["x"][order]), np.diff(draft.table["y"][order]))
    return lengths[~starts(track)[1:] & is_alone[1:] & is_alone[:-1] & np.isfinite(lengths)]


def _choose_column(draft: Draft, headers: np.ndarray) -> None:
    """Take the surest heading, unless another column gives clearly more continuous paths."""
    layout = draft.layout
    candidates = layout.id_candidates
    if len(candidates) == 1 and candidates[0][0] < WEAK_TRACK_RANK:
        layout.roles["track"] = candidates[0][1]
        return
    tried = []
    for rank, place in candidates:
        cells = draft.cells[place]
        if rank >= WEAK_TRACK_RANK and len(set(cells)) == len(cells):
            continue  # a name for each spot
        ids = label_numbers(cells)
        tracks = groups(_movies(draft, ids, headers)[0], ids)
        paths = _Paths(rank, place, np.sort(_step_lengths(draft, tracks, draft.clock)))
        if "track" in layout.headings[place].ranks or _could_be_cells(draft, tracks, paths):
            tried.append(paths)
    if not tried:
        return
    first, *others = _continuous(tried)
    rivals = [
        other.place
        for other in others
        if other.rank == first.rank and not np.array_equal(first.lengths, other.lengths)
    ]
    if rivals:
        raise ambiguous(draft.sheet, layout, "track", [first.place, *rivals])
    layout.roles["track"] = first.place
    if first is not tried[0]:
        draft.note(
            f"{quoted(layout.title(first.place))} is taken as the track's ID, as its paths are "
            f"continuous and those of {quoted(layout.title(tried[0].place))} are not"
        )


def _could_be_cells(draft: Draft, tracks: np.ndarray, paths: _Paths) -> bool:
    """Whether a column links most spots, and is not a state that one cell keeps returning to."""
    in_time = tracks[np.argsort(draft.clock)]
    is_state = n_groups(draft.clock) == len(tracks) and starts(in_time).sum() > n_groups(tracks)
    return 2 * len(paths.lengths) >= len(tracks) and not is_state


def _continuous(tried: list[_Paths]) -> list[_Paths]:
    most = max(len(paths.lengths) for paths in tried)
    linked = [paths for paths in tried if len(paths.lengths) >= max(most / 4, 1)]
    if len(linked) < 2:
        return linked or tried[:1]
    paces = [np.quantile(paths.lengths, 0.9) for paths in linked]
    reach = 3 * min(filter(None, paces), default=0.0)
    best = min(linked, key=lambda paths: np.mean(paths.lengths > reach))

    def is_continuous(paths: _Paths) -> bool:
        # A heading that says "track" is believed through many more long steps.
        allowance = 0.2 if paths.rank <= SURE_TRACK_RANK else 0.02
        is_as_smooth = np.mean(paths.lengths > reach) <= np.mean(best.lengths > reach) + allowance
        return bool(is_as_smooth or np.sum(paths.lengths <= reach) > 2 * len(best.lengths))

    return list(filter(is_continuous, linked))


def _leaps_between_cells(draft: Draft) -> bool:
    """Whether many steps are as long as the spots of a frame are far apart."""
    frames = groups(draft.table["movie"], draft.clock)
    lengths = _step_lengths(draft, groups(draft.table["movie"], draft.table["track"]), draft.clock)
    apart = _step_lengths(draft, frames, np.arange(len(frames)))
    return min(len(lengths), len(apart)) >= 5 and np.mean(lengths > np.median(apart) / 2) > 0.3


def ambiguous(sheet: Sheet, layout: Layout, role: str, places: list[int]) -> InputError:
    listed = " or ".join(
        f"{quoted(layout.title(place))} (--{role}-column {layout.choice(place)})"
        for place in places[:4]
    )
    return InputError(f"in {sheet.name}, {role} could be {listed}; name one", f"{role}_column")


def _follow_parents(draft: Draft) -> bool:
    """Tracks from a link between each spot and its parent, if the table has those."""
    if not draft.has("spot", "parent"):
        return False
    spots, parents = np.split(label_numbers([*draft.text("spot"), *draft.text("parent")]), 2)
    if n_groups(spots) < len(spots):
        return False
    row_of = {spot: row for row, spot in enumerate(spots.tolist())}
    earlier = np.array([row_of.get(parent, -1) for parent in parents.tolist()])
    later = np.flatnonzero((earlier >= 0) & (draft.clock[earlier] < draft.clock))
    if not len(later):
        return False
    links = len(spots), earlier[later], later
    lineages = lineages_from_links(*links)
    order = np.lexsort([draft.clock, lineages])
    roots = order[starts(lineages[order])][lineages]
    draft.table.update(
        track=spots[roots], label=draft.text("spot")[roots], branch=branches_from_links(*links)
    )
    draft.table["at_division"] = divisions_from_links(*links)
    draft.layout.roles["track"] = draft.layout.roles["parent"]
    draft.note(
        f"tracks follow {quoted(draft.layout.text('parent'))}, and bear their first spot's ID"
    )
    return True


def _follow_blocks(draft: Draft, titles: dict[int, str], headers: np.ndarray) -> None:
    """Without IDs, each block of rows is a cell: under a title or header, or after a break."""
    rows = draft.cells[ROW]
    beginnings = np.union1d(list(titles), headers)
    blocks = groups(np.searchsorted(beginnings, rows))
    if not blocks.any() and n_groups(draft.clock) < len(rows):
        blocks = np.cumsum(np.diff(rows, prepend=rows[0]) > 1)
    are_cells = n_groups(blocks, draft.clock) == len(rows) and 2 * blocks.max() < len(rows)
    is_titled = len(titles) > blocks.max()
    # A tracker that leaves out the IDs has not linked the spots.
    if not (are_cells and (titles or draft.layout.tracker is PLAIN)) and len(titles) < 2:
        raise InputError(
            f"{draft.sheet.name} has no column of track IDs among {draft.layout.listing()}; name "
            "it, or link the spots into tracks before exporting them",
            "track_column",
        )
    draft.table["track"] = blocks.astype(float)
    if is_titled:
        draft.table["label"] = texts(["", *titles.values()])[np.searchsorted(list(titles), rows)]
    else:
        draft.table["label"] = (blocks + 1).astype(str).astype(object)
        taken = "each block of rows is" if blocks.any() else "all rows are"
        draft.note(f"there is no column of track IDs, so {taken} taken as one cell")


def _movies(draft: Draft, ids: np.ndarray, headers: np.ndarray) -> tuple[np.ndarray, list[str]]:
    """A number for each movie in the table, as each counts its cells from the start again."""
    layout, found = draft.layout, {}
    has_id = ~np.isnan(ids)
    for place in layout.movie_columns:
        numbers = np.nan_to_num(label_numbers(draft.cells[place]))
        # A column that changes with nearly every row names images or measurements, not movies.
        is_movie = n_groups(ids[has_id], numbers[has_id]) <= len(ids) / 2
        if (is_movie or place in layout.named_movie_columns) and varies(numbers):
            found[f"column {quoted(layout.title(place))}"] = numbers
    if len(headers):
        blocks = np.searchsorted(headers, draft.cells[ROW])
        spots = ids, draft.clock, *found.values()
        if n_groups(*spots, blocks) > n_groups(*spots):
            found["the repeated header"] = blocks
    return groups(*found.values()) if found else np.zeros(len(ids), np.int64), list(found)
