"""Judging a choice of columns by the paths that it gives: cells move in small steps."""

import numpy as np
import pandas as pd


def step_lengths(spots: pd.DataFrame, cell: list) -> np.ndarray:
    """The steps that result if the columns `cell` identify a cell. `spots` has clock, x and y.

    Only spots that their cell has alone in a frame count.
    """
    spots = spots.dropna(subset=[*cell, "clock"]).sort_values("clock", kind="stable")
    is_shared = spots.duplicated([*cell, "clock"], keep=False)
    alone = spots.assign(x=spots["x"].mask(is_shared))
    steps = alone.groupby(cell)[["x", "y"]].diff().dropna()
    return np.hypot(steps["x"], steps["y"]).to_numpy()


def spacing(spots: pd.DataFrame) -> float:
    """The usual distance between two spots of one frame and movie; infinite if there are few."""
    apart = spots.groupby(["movie", "clock"])[["x", "y"]].diff().dropna()
    if len(apart) < 5:
        return np.inf
    return float(np.hypot(apart["x"], apart["y"]).median())


def carries_on(spots: pd.DataFrame, cell: list, frames: int = 1) -> np.ndarray:
    """Whether each spot's `cell` has a spot so many `frames` later. `clock` counts frames here."""
    present = pd.MultiIndex.from_frame(spots[[*cell, "clock"]])
    later = spots[cell].assign(clock=spots["clock"] + frames)
    return pd.MultiIndex.from_frame(later).isin(present)


def follows_cells(spots: pd.DataFrame, cell: list, lengths: np.ndarray, spacing: float) -> bool:
    """Whether an ID with steps of these `lengths` neither leaps between cells nor chops them up.

    A spot's rank within its frame also tells the spots apart, but does one or the other.
    """
    from scipy.spatial import KDTree

    if not lengths.any():
        return False
    brisk = np.quantile(lengths[lengths > 0], 0.75)
    if np.mean(lengths > min(spacing / 2, 10 * brisk)) > 0.02:
        return False
    # Where an ID ends and just one begins close by, a cell was renamed. Two would be a division.
    cell = ["movie", *cell]
    places = spots[["x", "y", "clock", "movie"]].to_numpy() / [2 * brisk, 2 * brisk, 0.5, 0.5]
    endings = places[~carries_on(spots, cell)] + np.array([0, 0, 2, 0])
    beginnings = KDTree(places[~carries_on(spots, cell, -1)])
    n_renamed = np.sum(beginnings.query_ball_point(endings, 1, return_length=True) == 1)
    return bool(n_renamed <= 0.04 * len(lengths))


def roughness(points: pd.DataFrame) -> float:
    """Von Neumann's ratio for the median track: near 1 for unrelated values, and 0 for a path."""
    by_track = points.groupby("track")[["x", "y"]]
    squared_steps = (by_track.diff() ** 2).groupby(points["track"]).mean().sum(axis=1)
    return float((squared_steps / (2 * by_track.var().sum(axis=1))).fillna(1).median())
