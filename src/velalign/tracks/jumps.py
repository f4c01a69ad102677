"""Tracking jumps: a wrong link, a label that changes hands, a position that falls to 0.

Real speeds have a heavy tail, so a step is a jump only if it stands out twice: from the tail of
all the cells' steps, and from what its own cell does just before and after. Some cells move in
sudden darts, and among those a jump must stand out from the darts too.
"""

from dataclasses import replace
from statistics import NormalDist

import numpy as np
import pandas as pd

from velalign.tracks.data import Tracks
from velalign.tracks.lanes import cell_length_in
from velalign.tracks.log import Log, counted

_OVER_NEIGHBOURS = 4.0  # times the cell's pace around the step
_OVER_MEDIAN = 10.0  # times the median step of moving cells
_OVER_FAST = 3.0  # times the step that 2% exceed
_TAIL_SIGMAS = 4.3  # where a log-normal tail leaves one step in 100,000
_MOST_JUMPS = 0.06  # a larger share of sudden steps is the way that these cells move
_NEIGHBOURS = 4  # on each side
_FEWEST_STEPS = 8
_HEADING_STEPS = 30  # on each side
_LONGEST_DART = 2  # in cell lengths


def split_at_jumps(tracks: Tracks, *, keep: bool = False) -> Tracks:
    """Split the tracks at their jumps, or with `keep` only report them, in `jumps` and `notes`.

    Tracks that have been searched already are returned as they are.
    """
    if tracks.jumps is not None:
        return tracks
    points = tracks.points.reset_index(drop=True)
    labels = tracks.labels
    steps = _steps(points)
    is_jump = _is_jump(points, steps, cell_length_in(tracks.length_unit))
    jumps = labels.loc[points["track"][is_jump]].reset_index(drop=True)
    jumps = jumps.assign(t=points["t"].to_numpy()[is_jump], length=abs(steps[is_jump]), kept=keep)
    if jumps.empty:
        return replace(tracks, jumps=jumps)

    log = Log(list(tracks.notes), list(tracks.dropped), list(tracks.split))
    for file, found in jumps.groupby("file", sort=False):
        log.note(str(file), _sentence(found, tracks))
    if not keep:
        tracks = tracks.regrouped(*_pieces(points, labels, is_jump, log))
    return replace(tracks, jumps=jumps, notes=log.notes, dropped=log.dropped, split=log.split)


def _steps(points: pd.DataFrame) -> np.ndarray:
    """The step that led to each point, as x + iy, and NaN at the start of a track."""
    steps = np.diff(points["x"].to_numpy() + 1j * points["y"].to_numpy(), prepend=np.nan)
    return np.where(points["track"].diff() == 0, steps, np.nan)


def _is_jump(points: pd.DataFrame, steps: np.ndarray, cell_length: float | None) -> np.ndarray:
    # Across a gap, a cell may have run straight for all the frames that were missed.
    velocities = steps / points["frame"].diff().clip(lower=1).fillna(1).to_numpy()
    speeds = abs(velocities)
    is_moving = speeds > 0
    at_origin = ((points["x"] == 0) & (points["y"] == 0)).to_numpy()
    touches_origin = at_origin | np.roll(at_origin, 1)
    usual = is_moving & ~touches_origin
    if usual.sum() < _FEWEST_STEPS:
        return np.zeros(len(points), bool)

    least = _OVER_MEDIAN * np.median(speeds[usual])
    is_sudden = speeds > least
    rows = np.flatnonzero(is_sudden)
    pace = _pace_around(rows, points["track"].to_numpy(), velocities)
    is_sudden[rows] = speeds[rows] > _OVER_NEIGHBOURS * pace

    # Blatant jumps are left out of the tail, or many of them would hide each other.
    blatant = usual & is_sudden & (speeds > _OVER_MEDIAN * np.quantile(speeds[usual], 0.8))
    if blatant.sum() <= _MOST_JUMPS * usual.sum():
        usual &= ~blatant
    limit = max(least, _end_of_tail(speeds[usual]))
    is_jump = (is_sudden | touches_origin) & (speeds > limit)
    darts = np.flatnonzero(is_jump & ~touches_origin)
    if _are_darts(darts, points["track"].to_numpy(), np.nan_to_num(steps), cell_length):
        logs = np.log(speeds[is_sudden])
        spread = np.quantile(logs, 0.75) - np.median(logs)  # two thirds of a standard deviation
        limit = np.exp(np.median(logs)) * max(_OVER_NEIGHBOURS, np.exp(1.5 * _TAIL_SIGMAS * spread))
        is_jump &= touches_origin | (speeds > limit)
    return is_jump


def _are_darts(
    rows: np.ndarray, track: np.ndarray, steps: np.ndarray, cell_length: float | None
) -> bool:
    """Whether the sudden steps that lead to these `rows` are how the cells move.

    They must recur within tracks. Then they are, if they are too short to reach another cell, or
    keep to the cell's heading, which a wrong link does not, or if the cells only jitter otherwise.
    """
    if len(rows) < max(_FEWEST_STEPS, 1.5 * len(np.unique(track[rows]))):
        return False
    if cell_length and np.median(abs(steps[rows])) < _LONGEST_DART * cell_length:
        return True

    def moved_around(centres: np.ndarray, moves: np.ndarray) -> np.ndarray:
        first = np.maximum(centres - _HEADING_STEPS, np.searchsorted(track, track[centres]))
        last = np.searchsorted(track, track[centres], "right") - 1
        places = np.cumsum(moves)
        return places[np.minimum(centres + _HEADING_STEPS, last)] - places[first]

    cosines = np.cos(np.angle(steps[rows] * (moved_around(rows, steps) - steps[rows]).conj()))
    if cosines.mean() > max(0.25, 3 / np.sqrt(len(rows))):
        return True
    small = np.where(abs(steps) < np.median(abs(steps[rows])) / _OVER_NEIGHBOURS, steps, 0)
    # Each dart that is left out adds the jitter of its two ends.
    drifted = np.median(abs(moved_around(rows, small)))
    jitter = np.sqrt(np.mean(abs(small) ** 2) * (1 + np.median(moved_around(rows, small != steps))))
    return bool(drifted <= 2 * jitter)


def _pace_around(rows: np.ndarray, track: np.ndarray, velocities: np.ndarray) -> np.ndarray:
    """The median speed near each row, or that of a next step which carries on the same way.

    A real dash lasts into the steps beside it, whereas a jump is alone or comes straight back.
    """
    offsets = np.array([offset for offset in range(-_NEIGHBOURS, _NEIGHBOURS + 1) if offset])
    wanted = rows[:, None] + offsets
    near = wanted.clip(0, len(track) - 1)
    around = np.where(
        (near == wanted) & (track[near] == track[rows, None]), velocities[near], np.nan
    )
    median = pd.DataFrame(abs(around)).quantile(0.5, axis=1, interpolation="lower").to_numpy()
    heading = velocities[rows, None] / abs(velocities[rows, None])
    onward = (around[:, abs(offsets) == 1] * heading.conj()).real
    return np.nan_to_num(np.column_stack([median, onward])).max(axis=1)


def _end_of_tail(speeds: np.ndarray) -> float:
    """Carry the tail on as a log-normal through the steps that 10% and 2% exceed."""
    ranked = np.sort(speeds)[::-1]
    # Among few steps, the two longest may be one jump there and back.
    fast = max(2, int(0.02 * len(ranked)))
    brisk = max(2 * fast, int(0.1 * len(ranked)))
    z_fast, z_brisk = (-NormalDist().inv_cdf((rank + 0.5) / len(ranked)) for rank in (fast, brisk))
    growth = (ranked[fast] / ranked[brisk]) ** ((_TAIL_SIGMAS - z_fast) / (z_fast - z_brisk))
    return float(ranked[fast] * max(growth, _OVER_FAST))


def _sentence(jumps: pd.DataFrame, tracks: Tracks) -> str:
    longest = jumps.loc[jumps["length"].idxmax()]
    which = "the longest of"
    if len(jumps) == 1:
        which = "of"
    advice = "if the cells really moved so, --keep-jumps keeps the tracks whole"
    if longest["kept"]:
        advice = "kept, as asked"
    return (
        f"found {counted(len(jumps), 'tracking jump')}, {which} {longest['length']:.4g} "
        f"{tracks.length_unit} in track {longest['track_id']} at t = {longest['t']:g} "
        f"{tracks.time_unit}; {advice}"
    )


def _pieces(
    points: pd.DataFrame, labels: pd.DataFrame, is_jump: np.ndarray, log: Log
) -> tuple[np.ndarray, np.ndarray]:
    """For each point, the number of its stretch between jumps, and whether it is kept."""
    piece = ((points["track"].diff() != 0) | is_jump).cumsum()
    cut = points.assign(piece=piece)[points["track"].isin(points["track"][is_jump])]
    # A lost cell is often written as 0, in a coordinate in which it otherwise moves.
    is_zero = cut[["x", "y"]] == 0
    is_lost = is_zero.groupby(cut["piece"]).transform("all")
    is_lost &= ~is_zero.groupby(cut["track"]).transform("all")
    cut = cut.assign(unwanted=is_lost.any(axis=1) | ~cut["piece"].duplicated(keep=False))
    for file, rows in cut.groupby(cut["track"].map(labels["file"]), sort=False):
        log.note_split(str(file), rows["track"].nunique(), "at tracking jumps")
        reason = "that a jump leaves alone or at position 0"
        log.note_dropped(str(file), int(rows["unwanted"].sum()), reason)
    return piece.to_numpy(), ~points.index.isin(cut.index[cut["unwanted"]])
