"""How cells are arranged: hexatic order, clusters, and fluctuations in their number.

Places are x + iy, shaped (snapshots, cells).
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from velalign.analysis.pooling import Pool
from velalign.analysis.snapshots import snapshot_count, snapshots
from velalign.analysis.time_series import time_average
from velalign.base.estimate import Estimate
from velalign.model import Model
from velalign.model.velocity import nearest_image

MOST_CELLS = 50_000  # over all snapshots
NEIGHBOURS = 6
TOUCHING = 1.1  # times the distance of contact, as cells that push each other also jitter apart
DIVISIONS = (2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128)  # of a period, into windows


class ClusterShare(NamedTuple):
    """The `share` of cells that are in clusters of `size` to 2 × `size` - 1 cells."""

    size: int
    share: float
    ci_low: float
    ci_high: float


class NumberFluctuation(NamedTuple):
    """The `variance` of the number of cells in windows that hold `mean` on average."""

    mean: float
    variance: float
    ci_low: float
    ci_high: float


class Structure(NamedTuple):
    """Time averages with their 95% intervals. `largest_cluster` is a share of the cells."""

    psi6: Estimate = Estimate()
    global_psi6: Estimate = Estimate()
    largest_cluster: Estimate = Estimate()
    cluster_sizes: tuple[ClusterShare, ...] = ()
    number_fluctuations: tuple[NumberFluctuation, ...] = ()


def _wrapped(values: np.ndarray, period: float) -> np.ndarray:
    # The second % is for a tiny negative number, which the first rounds up to the period.
    return values % period % period if period else values


def _tree(model: Model, places: np.ndarray) -> KDTree:
    """One for all the snapshots, which lie far apart along a third axis."""
    periods, flat = model.pattern.periods, places.ravel()
    x, y = _wrapped(flat.real, periods[0]), _wrapped(flat.imag, periods[1])
    apart = 2 * (np.ptp(x) + np.ptp(y) + model.cutoff)
    layer = np.repeat(np.arange(len(places)) * apart, places.shape[1])
    return KDTree(np.column_stack([x, y, layer]), boxsize=[*periods, 0.0])


def psi6(model: Model, places: np.ndarray) -> np.ndarray:
    """Each cell's mean of exp(6iφ), over the directions φ to its six nearest neighbours."""
    tree, flat = _tree(model, places), places.ravel()
    _, nearest = tree.query(tree.data, k=NEIGHBOURS + 1)
    bonds = nearest_image(model, flat[nearest[:, 1:]] - flat[:, None])
    return np.exp(6j * np.angle(bonds)).mean(axis=1).reshape(places.shape)


def cluster_sizes(model: Model, places: np.ndarray) -> np.ndarray:
    """The size of each cell's cluster, in which cells touch or attract one another."""
    flat, radii = places.ravel(), np.resize(model.cell_radii(), places.size)
    attraction = model.attraction_reach or 0.0
    furthest = max(TOUCHING * 2 * radii.max(), attraction)
    one, other = _tree(model, places).query_pairs(furthest, output_type="ndarray").T
    reach = np.maximum(TOUCHING * (radii[one] + radii[other]), attraction)
    linked = np.abs(nearest_image(model, flat[other] - flat[one])) <= reach
    links = coo_array((np.ones(linked.sum()), (one[linked], other[linked])), (flat.size,) * 2)
    _, labels = connected_components(links, directed=False)
    return np.bincount(labels)[labels].reshape(places.shape)


def is_clear_of_the_edge(model: Model, places: np.ndarray) -> np.ndarray:
    """Whether each cell on a disc is more than half its radius from touching the edge."""
    return np.abs(places) + 1.5 * model.cell_radii() < (model.pattern_radius or math.inf)


def _windows(model: Model, divisions: int) -> int:
    return math.prod(divisions for period in model.pattern.periods if period)


def number_variance(model: Model, places: np.ndarray, divisions: int) -> np.ndarray:
    """For each snapshot, over the windows that cutting each period into `divisions` gives."""
    windows, index = _windows(model, divisions), np.arange(len(places))[:, None]
    for values, period in zip((places.real, places.imag), model.pattern.periods, strict=True):
        if period:
            index = (
                index * divisions + np.floor(values / period * divisions).astype(int) % divisions
            )
    counts = np.bincount(index.ravel(), minlength=len(places) * windows)
    return counts.reshape(-1, windows).var(axis=1)


def _of_snapshots(model: Model, places: np.ndarray) -> dict[tuple[str, float], np.ndarray]:
    """A value for each snapshot, by the field of Structure and the place on its curve."""
    found, sizes = {}, cluster_sizes(model, places)
    found["largest_cluster", 0.0] = sizes.max(axis=1) / model.cells
    for size in 2 ** np.arange(model.cells.bit_length()):
        found["cluster_sizes", int(size)] = ((size <= sizes) & (sizes < 2 * size)).mean(axis=1)
    if model.cells > NEIGHBOURS:
        local = psi6(model, places)
        found["psi6", 0.0] = np.abs(local).mean(axis=1)
        found["global_psi6", 0.0] = np.abs(local.mean(axis=1))
    for divisions in reversed(DIVISIONS):
        if 1 < (windows := _windows(model, divisions)) <= model.cells:
            variance = number_variance(model, places, divisions)
            found["number_fluctuations", model.cells / windows] = variance
    return found


def structure(pool: Pool) -> Structure:
    """That of runs of several cells."""
    model, series = pool[0][1].model, dict[tuple[str, float], list[np.ndarray]]()
    if model.cells == 1:
        return Structure()
    for block in snapshots(pool, snapshot_count(pool, MOST_CELLS), "x", "y"):
        places = block["x"] + 1j * block["y"]
        for key, values in _of_snapshots(model, places.reshape(-1, model.cells)).items():
            series.setdefault(key, []).extend(values.reshape(len(places), -1).T)
    numbers, shares, fluctuations = {}, [], []
    for (name, at), replicas in series.items():
        average = time_average(replicas)
        if name == "number_fluctuations":
            fluctuations.append(NumberFluctuation(at, *average.clipped(0, math.inf)))
        elif name == "cluster_sizes":
            shares.append(ClusterShare(int(at), *average.clipped(0, 1)))
        else:
            numbers[name] = average.clipped(0, 1)
    return Structure(**numbers, cluster_sizes=(*shares,), number_fluctuations=(*fluctuations,))
