"""Mothers and daughters: cutting a lineage into single cells, and finding its divisions."""

import numpy as np
import pandas as pd

from velalign.inputs.numbers import label_numbers
from velalign.inputs.sheets import Columns
from velalign.tracks.reading.layout import Draft


def linked_groups(n_spots: int, earlier: np.ndarray, later: np.ndarray) -> np.ndarray:
    """A number for each spot, shared along all links from the rows `earlier` to `later`."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    graph = coo_array((np.ones(len(earlier)), (earlier, later)), (n_spots, n_spots))
    return connected_components(graph, directed=False)[1]


def branches_from_links(n_spots: int, earlier: np.ndarray, later: np.ndarray) -> Columns:
    """`branch`, which is shared along links until they divide or merge, and `at_division`."""
    n_children = np.bincount(earlier, minlength=n_spots)
    n_parents = np.bincount(later, minlength=n_spots)
    is_plain = (n_children[earlier] == 1) & (n_parents[later] == 1)
    at_division = n_children > 1
    at_division[later[at_division[earlier]]] = True
    branch = linked_groups(n_spots, earlier[is_plain], later[is_plain])
    return {"branch": branch, "at_division": at_division}


def mark_divisions(draft: Draft) -> None:
    """Add `at_division`, if each cell has its own ID and a column names its mother or lineage."""
    if "at_division" in draft.table or not (draft.has("mother") or draft.layout.lineage_columns):
        return
    spots = draft.spots().dropna(subset=["track", "clock"]).sort_values("clock")
    rows = []
    if draft.has("mother"):
        rows += _rows_by_mother(draft, spots)
    if draft.layout.lineage_columns:
        rows += _rows_by_lineage(draft, spots)
    draft.table["at_division"] = np.isin(np.arange(len(draft.clock)), rows)


def _rows_by_mother(draft: Draft, spots: pd.DataFrame) -> list[int]:
    named = np.where(np.isin(draft.text("mother"), ["0", "0.0"]), "", draft.text("mother"))
    ids, mothers = np.split(label_numbers(np.concatenate([draft.table["label"], named])), 2)
    spots = spots.assign(track=ids[spots.index], mother=mothers[spots.index], row=spots.index)
    cell = ["movie", "track"]
    if spots.groupby(cell)["mother"].nunique().max() > 1:
        return []  # It names the spot before, and not a cell.
    first, last = spots.drop_duplicates(cell), spots.drop_duplicates(cell, keep="last")
    pairs = first[first["mother"] != first["track"]].merge(
        last, left_on=["movie", "mother"], right_on=cell, suffixes=("", "_of_mother")
    )
    # An only child whose mother has gone is the same cell, found again.
    has_sister = pairs.duplicated(["movie", "mother"], keep=False)
    lives_on = pairs["clock_of_mother"] >= pairs["clock"]
    return [*pairs["row"][has_sister | lives_on], *pairs["row_of_mother"][has_sister & ~lives_on]]


def _rows_by_lineage(draft: Draft, spots: pd.DataFrame) -> list[int]:
    """Where one cell of a lineage ends, and two begin in the next frame."""
    lineage = {
        f"lineage {place}": label_numbers(draft.cells[place])[spots.index]
        for place in draft.layout.lineage_columns
    }
    spots = spots.assign(**lineage, frame=spots.groupby("movie")["clock"].rank(method="dense"))
    spots = spots.dropna(subset=list(lineage))
    event = ["movie", *lineage, "frame"]
    first = spots.drop_duplicates(["movie", "track"])
    last = spots.drop_duplicates(["movie", "track"], keep="last")
    sisters = first[first.duplicated(event, keep=False)]
    births = sisters.set_index(event).index
    endings = last.assign(frame=last["frame"] + 1).set_index(event).index
    return [*sisters.index[births.isin(endings)], *last.index[endings.isin(births)]]
