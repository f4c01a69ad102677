"""Lanes as the tracks show them: straight, curved or none at all, and who meets whom in them."""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import Chebyshev
from scipy.spatial import KDTree

from velalign.tracks.cells import Cells
from velalign.tracks.resampling import ratio
from velalign.tracks.turns import find_turns

CELL_LENGTHS = {"nm": 15e3, "µm": 15.0, "mm": 15e-3, "cm": 15e-4, "m": 15e-6, "inch": 15 / 25_400}
FEWEST_PAIRS = 8  # of points or of cells, to judge by
# Shares of the variance about a straight line, which a curve may leave over.
CURVED = 0.3
PLAINLY_A_CIRCLE = 0.05
SHORTEST_BEND = 2.5  # in cell lengths, for each degree of a lane's polynomial
WIDEST_LANE = 0.2  # a track's spread across over that along; a random walk's is about 0.4
MOST_WANDERERS = 1 / 3  # of the cells that move
NEIGHBOURS = 12
LONGEST_CELL = 4  # in the usual length


class Lanes(NamedTuple):
    """Confined `cells`, with x along and y across their lanes if those are curved.

    `tangent` is the lane's direction at each point, in the film, as a unit complex number, and
    `curvature` is that of a ring, or else 0. `retraced` is the sideways variance between two passes
    of one place, which no curve adds to.
    """

    cells: Cells
    tangent: np.ndarray
    curvature: np.ndarray
    retraced: float
    is_curved: bool
    is_lane: bool


class Contacts(NamedTuple):
    """The `gap` from each point to the nearest cell's centre, and the `reach` at which they touch.

    `overlap` says that cells pass through each other, as if the tracks had a common origin.
    """

    gap: np.ndarray
    reach: float
    overlap: bool

    @property
    def touching(self) -> np.ndarray:
        """True at each point at which the cell touches another."""
        return self.gap < self.reach


def cell_length_in(unit: str) -> float | None:
    """The length of a usual cell, 15 µm, or None where the `unit` has no known size."""
    return CELL_LENGTHS.get(unit)


def find_lanes(cells: Cells, cell_length: float, width: float) -> Lanes:
    """Unroll rings and gently curved lanes, whose stated play is `width`.

    Any path is a curve. It is a lane's if cells that come back follow it again.
    """
    variance = cells.mean_by_track(cells.across**2)
    base, tangent, curvature = _about_circles(cells, variance, cell_length)
    left_over = cells.mean_by_track(base.imag**2)
    gaps, pairs = _retraced(cells, base, curvature, cell_length)
    retraced = float(ratio(gaps.sum(), pairs.sum()))
    is_narrow = retraced < (0.6 * max(cell_length, width)) ** 2
    is_curved = bool(is_narrow and gaps.sum() < CURVED * pairs @ variance)
    if is_curved and gaps.sum() < CURVED * pairs @ left_over:
        base, bend = _about_curves(cells, base, curvature, cell_length)
        tangent = tangent * bend
        curvature = 0 * curvature
    is_curved |= bool(np.median(left_over - PLAINLY_A_CIRCLE * variance) < -1e-9 * cell_length**2)
    if is_curved:
        cells = cells.moved_to(base)
    else:
        tangent = cells.axis[cells.track]
        curvature = 0 * curvature
    is_lane = _keeps_to_lanes(cells, cell_length, width)
    return Lanes(cells, tangent, curvature, retraced, is_curved, is_lane)


def find_contacts(
    cells: Cells, cell_length: float, furthest: float, lanes: Lanes | None = None
) -> Contacts:
    """Search up to the distance `furthest` around the `cells` as filmed, within their `lanes`."""
    # Other frames and other fields lie out of reach along two further axes.
    places = np.column_stack([cells.position / furthest, 2 * cells.frame, 2 * cells.field])
    ranks = np.arange(2, 3 + NEIGHBOURS * bool(lanes))
    gaps, others = KDTree(places, balanced_tree=False).query(places, ranks, distance_upper_bound=1)
    if lanes:
        rows, columns = np.nonzero(np.isfinite(gaps))
        near = others[rows, columns]
        # A chord of a ring is parallel to the mean of the tangents at its ends.
        between = np.exp(0.5j * np.angle(lanes.tangent[rows] ** 2 + lanes.tangent[near] ** 2))
        offset = (cells.points[near] - cells.points[rows]) / between
        half_lane = max(0.7 * cell_length, 3.5 * float(np.median(np.abs(lanes.cells.across))))
        aside = np.abs(offset.imag) > half_lane + 0.03 * np.abs(offset.real)
        centres = cells.points + ratio(1j * lanes.tangent, lanes.curvature)
        bent = np.minimum(lanes.curvature[rows], lanes.curvature[near])
        aside |= np.abs(centres[rows] - centres[near]) * bent > 1  # on another ring
        gaps[rows[aside], columns[aside]] = np.inf
    gap = gaps.min(axis=1) * furthest
    is_close = gap < LONGEST_CELL * cell_length
    close = gap[is_close]
    if len(np.unique(cells.track[is_close])) < FEWEST_PAIRS:
        return Contacts(gap, cell_length, False)
    # Cells that never come closer than some distance touch at that distance.
    reach = max(cell_length, 1.2 * float(np.quantile(close, 0.01)))
    by_chance = 1 / 3 if lanes else 1 / 9
    overlap = np.sum(close < reach / 3) > by_chance / 2 * np.sum(close < reach)
    return Contacts(gap, reach, bool(overlap))


def _about_circles(
    cells: Cells, variance: np.ndarray, cell_length: float
) -> tuple[np.ndarray, ...]:
    """Each point as along + i across, the tangent there and the curvature.

    They refer to the track's circle if that beats its principal axis, which leaves `variance`.
    """
    points = cells.centred
    track = cells.track
    square = np.abs(points) ** 2
    # Kåsa's least-squares circle.
    size = cells.mean_by_track(square)
    stretch = cells.mean_by_track(points**2)
    skew = cells.mean_by_track(points * square)
    determinant = size**2 - np.abs(stretch) ** 2
    determinant[determinant < 1e-12 * size**2] = 0
    spokes = points - ratio(size * skew - stretch * skew.conj(), determinant)[track]
    radius = cells.mean_by_track(np.abs(spokes))[track]
    inwards = radius - np.abs(spokes)
    has_hole = cells.mean_by_track((inwards > radius / 2) | (radius < cell_length)) < 0.02
    is_round = (has_hole & (cells.mean_by_track(inwards**2) < CURVED * variance))[track]
    angle = np.unwrap(np.angle(spokes))
    angle -= cells.mean_by_track(angle)[track]
    base = np.where(is_round, radius * angle + 1j * inwards, cells.along + 1j * cells.across)
    tangent = np.where(is_round, 1j * np.exp(1j * np.angle(spokes)), cells.axis[track])
    return base, tangent, ratio(is_round, radius)


def _retraced(
    cells: Cells, base: np.ndarray, curvature: np.ndarray, cell_length: float
) -> tuple[np.ndarray, np.ndarray]:
    """By track, half the squared gaps between two passes of one place, summed, and their number."""
    retreats = np.full(cells.n_tracks, 2 * cell_length)
    turns = find_turns(cells.moved_to(base.real + 0j), retreats).reversals
    run = np.searchsorted(turns, np.arange(len(base)))
    lap = np.floor(base.real * curvature / (2 * np.pi))
    place = base.real - ratio(2 * np.pi * lap, curvature)
    order = np.lexsort([place, cells.track])
    is_pair = np.abs(np.diff(base.real[order])) > LONGEST_CELL * cell_length
    is_pair |= np.diff(run[order]) != 0
    is_pair &= (np.diff(cells.track[order]) == 0) & (np.diff(place[order]) < cell_length / 2)
    track = cells.track[order[1:][is_pair]]
    gaps = np.bincount(track, np.diff(base.imag[order])[is_pair] ** 2 / 2, cells.n_tracks)
    pairs = np.bincount(track, minlength=cells.n_tracks)
    return gaps * (pairs >= FEWEST_PAIRS), pairs * (pairs >= FEWEST_PAIRS)


def _about_curves(
    cells: Cells, base: np.ndarray, curvature: np.ndarray, cell_length: float
) -> tuple[np.ndarray, np.ndarray]:
    """`base` about a smooth curve through each track, and that curve's direction in it."""
    places = []
    bends = []
    for points, bent in zip(cells.by_track(base), curvature[cells.first], strict=True):
        along, across = points.real, points.imag
        extent = np.ptp(along)
        degree = int(min(extent / (SHORTEST_BEND * cell_length) + 1, len(points) / 5))
        if degree < 2:
            places.append(points)
            bends.append(np.ones(len(points)))
            continue
        curve, _ = Chebyshev.fit(along, across, degree, rcond=1e-2, full=True)
        grid = np.linspace(along.min(), along.max(), 10 * degree)
        slope = 1 - bent * curve(grid) + 1j * np.gradient(curve(grid), grid)
        arc = np.interp(along, grid, np.cumsum(np.abs(slope)) * (grid[1] - grid[0]))
        bends.append(np.exp(1j * np.interp(along, grid, np.angle(slope))))
        places.append(arc + 1j * (across - curve(along)) / bends[-1])
    return np.concatenate(places), np.concatenate(bends)


def _keeps_to_lanes(cells: Cells, cell_length: float, width: float) -> bool:
    """False if many moving cells go far sideways, also against how far they go along."""
    along = cells.mean_by_track(cells.along**2)
    steps = np.diff(cells.across)[cells.step_rows]
    jitter = cells.mean_by_track(steps**2, cells.step_rows) / 2
    across = cells.mean_by_track(cells.across**2) - jitter
    allowed = np.maximum(WIDEST_LANE**2 * along, max(cell_length / 4, 0.6 * width) ** 2)
    has_moved = along > (cell_length / 3) ** 2
    return bool(np.sum(has_moved & (across > allowed)) <= MOST_WANDERERS * has_moved.sum())
