"""Cutting a lineage into stretches that each follow one cell."""

import numpy as np
import pandas as pd

from velalign.errors import InputError
from velalign.tracks.log import Log


def branches_from_links(n_spots: int, earlier: np.ndarray, later: np.ndarray) -> np.ndarray:
    """A number for each spot, shared along links until they divide or merge."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    n_children = np.bincount(earlier, minlength=n_spots)
    n_parents = np.bincount(later, minlength=n_spots)
    plain = (n_children[earlier] == 1) & (n_parents[later] == 1)
    graph = coo_array((np.ones(plain.sum()), (earlier[plain], later[plain])), (n_spots, n_spots))
    return connected_components(graph, directed=False)[1]


def cut(name: str, table: pd.DataFrame, starts: pd.Series, reason: str, log: Log) -> pd.DataFrame:
    """Begin a new track at each row in `starts`. The table is sorted by track."""
    is_first = table["track"].diff() != 0
    log.note_split(name, table["track"][starts & ~is_first].nunique(), reason)
    return table.assign(track=(is_first | starts).cumsum())


def split_at_shared_frames(name: str, table: pd.DataFrame, log: Log) -> pd.DataFrame:
    """Leave out the frames in which a track has several spots, and never step across them.

    Without links, nothing says which daughter is which, and a wrong guess is a false reversal.
    """
    shared = table.duplicated(["track", "frame"], keep=False)
    if not shared.any():
        return table
    from_the_start = shared.groupby(table["track"]).first()[table["track"][shared].unique()]
    if shared.mean() > 0.5 and from_the_start.mean() > 0.5:
        raise InputError(
            f"in {name}, most IDs have several spots in a frame from the start, as if several "
            "movies shared the table; put each in a file of its own, or name the columns that "
            "together identify a cell, as in 'well,cell'",
            "track_column",
        )
    table = table.assign(stretch=shared.cumsum())
    reason = "that share a frame with another spot of their track, as after a division"
    table = log.drop(name, table, shared, reason)
    resumes = table["stretch"].diff() > 0
    return cut(name, table, resumes, "around frames that hold several of their spots", log)
