"""Cutting a lineage into stretches that each follow one cell."""

import numpy as np

from velalign.base.errors import InputError
from velalign.tracks.log import Log
from velalign.tracks.reading.arrays import Table, ends, n_groups, starts


def lineages_from_links(n_spots: int, earlier: np.ndarray, later: np.ndarray) -> np.ndarray:
    """A number for each spot, shared along all links."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    graph = coo_array((np.ones(len(earlier)), (earlier, later)), (n_spots, n_spots))
    return connected_components(graph, directed=False)[1]


def branches_from_links(n_spots: int, earlier: np.ndarray, later: np.ndarray) -> np.ndarray:
    """A number for each spot, shared along links until they divide or merge."""
    n_children = np.bincount(earlier, minlength=n_spots)
    n_parents = np.bincount(later, minlength=n_spots)
    plain = (n_children[earlier] == 1) & (n_parents[later] == 1)
    return lineages_from_links(n_spots, earlier[plain], later[plain])


def divisions_from_links(n_spots: int, earlier: np.ndarray, later: np.ndarray) -> np.ndarray:
    """Whether each spot is a mother's last or a daughter's first."""
    at_division = np.bincount(earlier, minlength=n_spots) > 1
    at_division[later[at_division[earlier]]] = True
    return at_division


def drop(name: str, table: Table, unwanted: np.ndarray, reason: str, log: Log) -> Table:
    """`table` without the unwanted rows, so that none goes unrecorded."""
    count = np.count_nonzero(unwanted)
    log.note_dropped(name, int(count), reason)
    return table.rows(~unwanted) if count else table


def cut(name: str, table: Table, where: np.ndarray, reason: str, log: Log) -> Table:
    """Begin a new track at each row in `where`. The table is sorted by track."""
    if not where.any():
        return table
    is_first = starts(table["track"])
    log.note_split(name, n_groups(table["track"][where & ~is_first]), reason)
    return Table(table, track=np.cumsum(is_first | where))


def split_at_shared_frames(name: str, table: Table, log: Log) -> Table:
    """Leave out the frames in which a track has several spots, and never step across them.

    Without links, nothing says which daughter is which, and a wrong guess is a false reversal.
    """
    track = table["track"]
    shared = ~(starts(track, table["frame"]) & ends(track, table["frame"]))
    if not shared.any():
        return table
    if shared.mean() > 0.5 and (shared & starts(track)).sum() > n_groups(track[shared]) / 2:
        raise InputError(
            f"in {name}, most IDs have several spots in a frame from the start, as if several "
            "movies shared the table; put each in a file of its own, or name the columns that "
            "together identify a cell, as in 'well,cell'",
            "track_column",
        )
    table["at_division"] |= ~shared & np.roll(shared, -1) & ~ends(track)
    reason = "that share a frame with another spot of their track, as after a division"
    table = drop(name, Table(table, stretch=np.cumsum(shared)), shared, reason, log)
    resumes = starts(table["stretch"])
    return cut(name, table, resumes, "around frames that hold several of their spots", log)
