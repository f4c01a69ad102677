"""Pairs of cells over the distance between them: how many there are, and how alike they move."""

import math
from functools import partial

import numpy as np

from velalign.analysis.pooling import Pool, places_in
from velalign.analysis.time_series import time_average
from velalign.base.estimate import Estimate
from velalign.model import Model
from velalign.model.velocity import STATE, nearest_image, velocities
from velalign.observables.observable import Axis, Columns, Curve, curve_of, needs_neighbours
from velalign.observables.structure import neighbour_tree

# Snapshots, and the cells in each that are paired with all others, are thinned to about these.
MOST_PAIRS = 2_000_000
MOST_CELLS = 200_000
FEWEST_PAIRS = 100  # in a bin that is reported
BIN_GROWTH = 1.2
# g(r) reaches this many diameters, and its reference is this many cells placed at random.
DIAMETERS = 6
BINS = 60
SCATTERED = 2000
DISTANCE = Axis("distance", "distance ($v_0 P$)")


def _spacing(model: Model) -> float:
    """The usual distance between neighbours: a diameter, or the length of a bond."""
    return float(model.mesh.rest_lengths.mean()) if model.mesh else 2 * model.sizes.mean


def _edges(model: Model) -> np.ndarray:
    """Bins a diameter wide for near shells and wider beyond, as far as cells can be apart."""
    pattern = model.pattern
    diameter = _spacing(model)
    furthest = max(pattern.periods) / 2 or 2 * max(half or math.inf for half in pattern.extent)
    furthest = min(furthest, 4 * diameter * model.cells)
    shells = np.unique(np.round(BIN_GROWTH ** np.arange(100)))
    edges = diameter * (shells + 0.5)
    return np.array([0, *edges[edges < furthest], furthest])


def _pair_sums(
    model: Model, places: np.ndarray, velocity: np.ndarray, chosen: np.ndarray, edges: np.ndarray
) -> np.ndarray:
    """For one snapshot, each bin's sums of 1, the distance, v·v′ and the mean of v² and v′².

    The last two come again, with the mean velocity taken out.
    """
    distance = np.abs(nearest_image(model, places - places[chosen, None]))
    bins = np.searchsorted(edges[1:], distance)
    bins[np.arange(len(chosen)), chosen] = len(edges) - 1  # a cell and itself are no pair
    terms = [np.ones_like(distance), distance]
    for vectors in (velocity, velocity - velocity.mean()):
        squares = np.abs(vectors) ** 2
        terms.append((vectors * vectors[chosen, None].conj()).real)
        terms.append((squares + squares[chosen, None]) / 2)
    return np.array([np.bincount(bins.ravel(), term.ravel(), len(edges))[:-1] for term in terms])


def _replica_sums(pool: Pool) -> list[np.ndarray]:
    """For each replica, `_pair_sums` at evenly spaced times."""
    model = pool.model
    count = pool.snapshot_count(MOST_CELLS)
    edges = _edges(model)
    random = np.random.default_rng(0)
    paired = np.clip(MOST_PAIRS // (count * pool.cells), 1, pool.cells)
    replicas: list[np.ndarray] = []
    for block in pool.snapshots(count, *STATE):
        vectors = np.array([pool.own(places_in(block)), pool.own(velocities(model, block))])
        sums = []
        for places, velocity in vectors.reshape(2, -1, pool.cells).swapaxes(0, 1):
            chosen = random.choice(pool.cells, paired, replace=False)
            sums.append(_pair_sums(model, places, velocity, chosen, edges))
        replicas.extend(np.reshape(sums, (len(block["x"]), -1, *sums[0].shape)).swapaxes(0, 1))
    return replicas


def _velocity_correlation(rows: list[int], pool: Pool) -> Columns:
    """From four `rows` of the sums. A bin with few pairs of cells is left out."""
    replicas = [one[:, rows] for one in pool.once(_replica_sums)]
    means = np.concatenate(replicas).mean(axis=0)
    points = {}
    for index, (pairs, distance, product, square) in enumerate(means.T):
        if pairs * sum(map(len, replicas)) >= FEWEST_PAIRS and square:
            ratio = product / square
            # To first order, the ratio's error is that of the mean of these.
            misses = [(one[:, 2, index] - ratio * one[:, 3, index]) / square for one in replicas]
            reach = time_average(misses).half_width
            points[distance / pairs] = Estimate.around(ratio, reach).clipped(-1, 1)
    return curve_of("distance", "correlation", points)


def _pair_shares(model: Model, places: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """The share of all pairs of these places that lies in each bin of distance."""
    if model.pattern.has_axis:
        places = 1j * places.imag
    within = neighbour_tree(model, places[None])
    return np.diff(within.count_neighbors(within, edges)) / (len(places) * (len(places) - 1))


def _ideal_shares(model: Model, edges: np.ndarray) -> np.ndarray:
    """The same for cells that are spread evenly over their pattern, and ignore each other."""
    if model.pattern.has_axis:
        return 2 * np.diff(edges) / model.pattern.periods[1]
    if any(model.pattern.periods):
        return math.pi * np.diff(edges**2) / math.prod(model.pattern.periods)
    import shapely

    room = model.pattern.room(model.sizes.mean)
    if room is None:
        room = shapely.Point(0, 0).buffer((model.pattern_radius or 0) - model.sizes.mean, 64)
    random = np.random.default_rng(0)
    scattered = np.empty(0, complex)
    while len(scattered) < SCATTERED:
        x, y = random.uniform(room.bounds[:2], room.bounds[2:], (50 * SCATTERED, 2)).T
        scattered = np.append(scattered, (x + 1j * y)[shapely.contains_xy(room, x, y)])
    return _pair_shares(model, scattered[:SCATTERED], edges)


def _radial_distribution(pool: Pool) -> Columns:
    model = pool.model
    periods = pool.model.pattern.periods
    furthest = min(DIAMETERS * _spacing(model), max(periods) / 2 or math.inf)
    edges = np.linspace(0, furthest, BINS + 1)
    replicas: list[np.ndarray] = []
    for block in pool.snapshots(pool.snapshot_count(MOST_CELLS), "x", "y"):
        for snapshots in pool.own(places_in(block)).swapaxes(0, 1):
            replicas.append(np.array([_pair_shares(model, it, edges) for it in snapshots]))
    points = {}
    for index, ideal in enumerate(_ideal_shares(model, edges)):
        if ideal * SCATTERED**2 >= FEWEST_PAIRS or any(periods):
            share = time_average([one[:, index] for one in replicas]).clipped(0, 1)
            points[edges[index : index + 2].mean()] = share.scaled(1 / ideal)
    return curve_of("distance", "radial_distribution", points)


def _needs_an_area(model: Model) -> str | None:
    if any(model.pattern.periods) or model.geometry in ("disc", "shape"):
        return needs_neighbours(model)
    return "it needs a mean density, as in a box, a periodic channel, a disc or a shape"


OBSERVABLES = [
    Curve(
        name="velocity_correlation",
        meaning="⟨v·v′⟩/⟨v²⟩ as `correlation`, over the `distance` between two cells.",
        columns=("distance", "correlation", "ci_low", "ci_high"),
        x=DISTANCE,
        y=Axis("correlation", "velocity correlation"),
        compute=partial(_velocity_correlation, [0, 1, 2, 3]),
        objection=needs_neighbours,
    ),
    Curve(
        name="relative_velocity_correlation",
        meaning="The same, with the motion of the centre of mass taken out.",
        columns=("distance", "correlation", "ci_low", "ci_high"),
        x=DISTANCE,
        y=Axis("correlation", "correlation of relative velocities"),
        compute=partial(_velocity_correlation, [0, 1, 4, 5]),
        objection=needs_neighbours,
    ),
    Curve(
        name="radial_distribution",
        meaning="g(r): the pairs at each `distance` up to six diameters, over those of cells that "
        "are spread at random. In a channel, distances are along it.",
        columns=("distance", "radial_distribution", "ci_low", "ci_high"),
        x=DISTANCE,
        y=Axis("radial_distribution", "$g(r)$"),
        compute=_radial_distribution,
        objection=_needs_an_area,
    ),
]
