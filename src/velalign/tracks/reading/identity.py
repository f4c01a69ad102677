"""Which rows of a table are the same cell, in the same movie."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from velalign.base.errors import InputError
from velalign.inputs.numbers import label_numbers, varies
from velalign.inputs.sheets import ROW, Sheet, as_text, is_mostly_numbers, quoted, texts
from velalign.tracks.reading.headings import SURE_TRACK_RANK, WEAK_TRACK_RANK
from velalign.tracks.reading.layout import PLAIN, Draft, Layout
from velalign.tracks.reading.lineages import branches_from_links, linked_groups

_TITLE = re.compile(
    r"(?i)\W*(?:track|trajectory|cell|particle|object)[\W_]*(?:id|no|nr|n°|number)?[\W_]*"
    r"(\d+)(?:[.,]0+)?(?:\W.*)?"
)


def block_titles(sheet: Sheet, layout: Layout) -> dict[int, str]:
    """The ID in each row such as "Track 3", by row number, in a table without a column of IDs."""
    if "track" in layout.roles or layout.places_for("track"):
        return {}
    return {
        number: match[1]
        for number, row in sheet.rows(0)
        if (match := _TITLE.fullmatch(" ".join(row)[:200])) and not is_mostly_numbers(row)
    }


def identify(draft: Draft, titles: dict[int, str], headers: np.ndarray) -> None:
    """Add `track`, `label` and `movie`. `headers` are the rows that repeat the header."""
    layout = draft.layout
    table = draft.table
    has_ids = draft.has("track") or any(rank < WEAK_TRACK_RANK for rank, _ in layout.id_candidates)
    if has_ids or not _follow_parents(draft):
        if len(titles) < 2 and not draft.has("track"):
            _choose_column(draft, headers)
        if draft.has("track"):
            _fill_down(draft)
            table["label"] = draft.text("track")
            table["track"] = label_numbers(table["label"])
        else:
            _follow_blocks(draft, titles, headers)
            headers = headers[:0]

    signs = _signs_of_movies(draft, table["track"], headers)
    layout.movie_columns = [place for place in layout.movie_columns if place in signs]
    table["movie"] = _movie_numbers(signs, len(draft.clock))
    if signs:
        reasons = [f"column {quoted(layout.title(place))}" for place in layout.movie_columns]
        if "header" in signs:
            reasons.append("the repeated header")
        groups = "movies"
        if signs.keys() & layout.lineage_columns:
            groups = "lineages"
        draft.note(
            f"{table['movie'].max() + 1} {groups} are told apart by {' and '.join(reasons)}, and "
            "the same ID in two of them is two cells"
        )
    if draft.has("track") and "track" not in draft.options.columns:
        _note_leaps(draft)


def _fill_down(draft: Draft) -> None:
    """In a sheet made by hand, an ID often stands only in its cell's first row."""
    is_blank = draft.text("track") == ""
    if is_blank[0] or not is_blank.any():
        return
    each_heads_a_block = is_blank[1:][~is_blank[:-1]].all()
    time_runs_on = (np.diff(draft.clock)[is_blank[1:]] > 0).all()
    if each_heads_a_block and time_runs_on:
        for place in draft.layout.roles["track"], *draft.layout.movie_columns:
            cells = pd.Series(as_text(draft.cells[place]), dtype=object)
            draft.cells[place] = cells.mask(cells == "").ffill().fillna("").to_numpy(object)
        draft.note("each ID stands once, and is taken to hold for the rows below it")


def _note_leaps(draft: Draft) -> None:
    """Warn of a doubtful ID under which many steps are as long as the cells are far apart."""
    heading = draft.layout.headings[draft.layout.roles["track"]]
    if heading.ranks.get("track", 0) < WEAK_TRACK_RANK:
        return
    spots = draft.spots()
    lengths = _step_lengths(spots)
    if len(lengths) >= 5 and np.mean(lengths > _spacing(spots) / 2) > 0.3:
        draft.note(
            f"the paths of {quoted(heading.text)} leap from cell to cell, so it may number the "
            "spots anew in each frame; link them, or give --track-column"
        )


@dataclass
class _Candidate:
    """A column that could be the ID, with the sorted lengths of the steps that it would give."""

    rank: int
    place: int
    lengths: np.ndarray


def _choose_column(draft: Draft, headers: np.ndarray) -> None:
    """Take the surest heading, unless another column gives clearly more continuous paths."""
    layout = draft.layout
    if len(layout.id_candidates) == 1 and layout.id_candidates[0][0] < WEAK_TRACK_RANK:
        layout.roles["track"] = layout.id_candidates[0][1]
        return
    tried = []
    for rank, place in layout.id_candidates:
        cells = as_text(draft.cells[place])
        if rank >= WEAK_TRACK_RANK and len(set(cells)) == len(cells):
            continue  # a name for each spot
        ids = label_numbers(cells)
        movies = _movie_numbers(_signs_of_movies(draft, ids, headers), len(ids))
        spots = draft.spots().assign(track=ids, movie=movies)
        lengths = np.sort(_step_lengths(spots))
        links_most_spots = 2 * len(lengths) >= len(spots)
        if "track" in layout.headings[place].ranks or (links_most_spots and not _is_state(spots)):
            tried.append(_Candidate(rank, place, lengths))
    if not tried:
        return
    first, *others = _continuous(tried)
    rivals = [
        other.place
        for other in others
        if other.rank == first.rank and not np.array_equal(first.lengths, other.lengths)
    ]
    if rivals:
        raise draft.ambiguous("track", [first.place, *rivals])
    layout.roles["track"] = first.place
    if first is not tried[0]:
        if tried[0].rank <= SURE_TRACK_RANK:
            layout.lineage_columns.append(tried[0].place)  # Some trackers call a family a track.
        draft.note(
            f"{quoted(layout.title(first.place))} is taken as the track's ID, as its paths are "
            f"continuous and those of {quoted(layout.title(tried[0].place))} are not"
        )


def _is_state(spots: pd.DataFrame) -> bool:
    """Whether the table follows one cell, and `track` is a state that it keeps returning to."""
    in_time = spots.sort_values("clock")["track"]
    n_spells = (in_time != in_time.shift()).sum()
    return spots["clock"].is_unique and n_spells > in_time.nunique()


def _continuous(tried: list[_Candidate]) -> list[_Candidate]:
    """The candidates that link many spots, with hardly more long steps than the best has."""
    most = max(len(each.lengths) for each in tried)
    linked = [each for each in tried if len(each.lengths) >= max(most / 4, 1)]
    if len(linked) < 2:
        return linked or tried[:1]
    paces = [np.quantile(each.lengths, 0.9) for each in linked]
    reach = 3 * min(filter(None, paces), default=0.0)
    best = min(linked, key=lambda each: np.mean(each.lengths > reach))

    def is_continuous(each: _Candidate) -> bool:
        allowance = 0.02
        if each.rank <= SURE_TRACK_RANK:
            allowance = 0.2  # A heading that says "track" is believed through more long steps.
        is_as_smooth = np.mean(each.lengths > reach) <= np.mean(best.lengths > reach) + allowance
        links_far_more = np.sum(each.lengths <= reach) > 2 * len(best.lengths)
        return bool(is_as_smooth or links_far_more)

    return list(filter(is_continuous, linked))


def _follow_parents(draft: Draft) -> bool:
    """Make tracks from a link between each spot and its parent, if the table has those."""
    if not draft.has("spot", "parent"):
        return False
    names = np.concatenate([draft.text("spot"), draft.text("parent")])
    ids, parents = np.split(label_numbers(names), 2)
    row_of = {spot: row for row, spot in enumerate(ids.tolist())}
    if len(row_of) < len(ids):
        return False
    earlier = np.array([row_of.get(parent, -1) for parent in parents.tolist()])
    later = np.flatnonzero((earlier >= 0) & (draft.clock[earlier] < draft.clock))
    if not len(later):
        return False
    links = len(ids), earlier[later], later
    lineages = linked_groups(*links)
    roots = pd.Series(draft.clock).fillna(np.inf).groupby(lineages).idxmin().to_numpy()[lineages]
    draft.table.update(branches_from_links(*links), track=ids[roots], label=names[roots])
    draft.layout.roles["track"] = draft.layout.roles["parent"]
    draft.note(
        f"tracks follow {quoted(draft.layout.text('parent'))}, and bear their first spot's ID"
    )
    return True


def _follow_blocks(draft: Draft, titles: dict[int, str], headers: np.ndarray) -> None:
    """Without IDs, each block of rows is a cell: under a title or header, or after a break."""
    rows = draft.cells[ROW]
    times = draft.clock.tolist()
    beginnings = np.union1d(list(titles), headers)
    blocks = np.unique(np.searchsorted(beginnings, rows), return_inverse=True)[1]
    if not blocks.any() and len(set(times)) < len(rows):
        blocks = np.cumsum(np.diff(rows, prepend=rows[0]) > 1)
    no_time_repeats = len(set(zip(blocks.tolist(), times, strict=True))) == len(rows)
    are_cells = no_time_repeats and 2 * blocks.max() < len(rows)
    # A tracker that leaves out the IDs has not linked the spots.
    is_unlinked = draft.layout.tracker is not PLAIN and not (titles or draft.layout.tracker.refusal)
    if len(titles) < 2 and (is_unlinked or not are_cells):
        raise InputError(
            f"{draft.sheet.name} has no column of track IDs among {draft.layout.listing()}; name "
            "it, or link the spots into tracks before exporting them",
            "track_column",
        )
    draft.table["track"] = blocks.astype(float)
    if len(titles) > blocks.max():
        draft.table["label"] = texts(["", *titles.values()])[np.searchsorted(list(titles), rows)]
        return
    draft.table["label"] = (blocks + 1).astype(str).astype(object)
    taken = "all rows are"
    if blocks.any():
        taken = "each block of rows is"
    draft.note(f"there is no column of track IDs, so {taken} taken as one cell")


def _signs_of_movies(draft: Draft, ids: np.ndarray, headers: np.ndarray) -> dict:
    """What tells the table's movies apart, as numbers: columns by their place, and "header"."""
    signs: dict[int | str, np.ndarray] = {}
    for place in draft.layout.movie_columns:
        numbers = np.nan_to_num(label_numbers(draft.cells[place]))
        if not varies(numbers):
            continue
        n_cells = len(pd.DataFrame({"id": ids, "movie": numbers}).dropna().drop_duplicates())
        # A column that changes with nearly every row names images or measurements, not movies.
        if n_cells <= len(ids) / 2 or draft.layout.movies_are_named:
            signs[place] = numbers
    if len(headers):
        blocks = np.searchsorted(headers, draft.cells[ROW])
        spots = pd.DataFrame({"id": ids, "clock": draft.clock, **signs}).dropna()
        if spots.duplicated().sum() > spots.assign(block=blocks[spots.index]).duplicated().sum():
            signs["header"] = blocks
    return signs


def _movie_numbers(signs: dict, n_rows: int) -> np.ndarray:
    if not signs:
        return np.zeros(n_rows, np.int64)
    return pd.DataFrame(signs).groupby(list(signs)).ngroup().to_numpy()


def _step_lengths(spots: pd.DataFrame) -> np.ndarray:
    """The steps of the paths in `spots`, which has movie, track, clock, x and y.

    Only spots that their cell has alone in a frame count.
    """
    cell = ["movie", "track"]
    spots = spots.dropna(subset=[*cell, "clock"]).sort_values("clock", kind="stable")
    is_shared = spots.duplicated([*cell, "clock"], keep=False)
    alone = spots.assign(x=spots["x"].mask(is_shared))
    steps = alone.groupby(cell)[["x", "y"]].diff().dropna()
    return np.hypot(steps["x"], steps["y"]).to_numpy()


def _spacing(spots: pd.DataFrame) -> float:
    """The usual distance between two spots of one frame and movie; infinite if there are few."""
    apart = spots.groupby(["movie", "clock"])[["x", "y"]].diff().dropna()
    if len(apart) < 5:
        return np.inf
    return float(np.hypot(apart["x"], apart["y"]).median())
