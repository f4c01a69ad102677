"""How cells are arranged: hexatic order, clusters, and fluctuations in their number.

Places are x + iy, shaped (snapshots, cells).
"""

import math
from functools import partial
from typing import Any

import numpy as np
import scipy

from velalign.analysis.pooling import Pool, places_in
from velalign.analysis.time_series import DRIFT_PARTS, time_average
from velalign.base.result import Result
from velalign.model import Model
from velalign.model.velocity import nearest_image
from velalign.observables.observable import (
    Axis,
    Columns,
    Curve,
    Number,
    curve_of,
    needs_neighbours,
)
from velalign.observables.steady import steady_average

MOST_CELLS = 50_000  # over all snapshots
NEIGHBOURS = 6
TOUCHING = 1.1  # times the distance of contact, as cells that push each other also jitter apart
DIVISIONS = (2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128)  # of a period, into windows


def _wrapped(values: np.ndarray, period: float) -> np.ndarray:
    # The second % is for a tiny negative number, which the first rounds up to the period.
    return values % period % period if period else values


def neighbour_tree(model: Model, places: np.ndarray) -> Any:
    """One KDTree for all the snapshots, which lie far apart along a third axis."""
    periods = model.pattern.periods
    flat = places.ravel()
    x, y = _wrapped(flat.real, periods[0]), _wrapped(flat.imag, periods[1])
    apart = 2 * (np.ptp(x) + np.ptp(y) + max(model.cutoff, 2 * model.sizes.largest))
    layer = np.repeat(np.arange(len(places)) * apart, places.shape[1])
    return scipy.spatial.KDTree(np.column_stack([x, y, layer]), boxsize=[*periods, 0.0])


def psi6(model: Model, places: np.ndarray) -> np.ndarray:
    """Each cell's mean of exp(6iφ), over the directions φ to its six nearest neighbours."""
    tree = neighbour_tree(model, places)
    flat = places.ravel()
    _, nearest = tree.query(tree.data, k=NEIGHBOURS + 1)
    bonds = nearest_image(model, flat[nearest[:, 1:]] - flat[:, None])
    return np.exp(6j * np.angle(bonds)).mean(axis=1).reshape(places.shape)


def cluster_sizes(model: Model, places: np.ndarray, radii: np.ndarray) -> np.ndarray:
    """The size of each cell's cluster, in which cells touch or attract one another."""
    flat = places.ravel()
    radii = np.resize(radii, places.size)
    attraction = model.attraction_reach or 0.0
    furthest = max(TOUCHING * 2 * radii.max(), attraction)
    one, other = neighbour_tree(model, places).query_pairs(furthest, output_type="ndarray").T
    reach = np.maximum(TOUCHING * (radii[one] + radii[other]), attraction)
    linked = np.abs(nearest_image(model, flat[other] - flat[one])) <= reach
    links = scipy.sparse.coo_array(
        (np.ones(linked.sum()), (one[linked], other[linked])), (flat.size,) * 2
    )
    _, labels = scipy.sparse.csgraph.connected_components(links, directed=False)
    return np.bincount(labels)[labels].reshape(places.shape)


def _windows(model: Model, divisions: int) -> int:
    return math.prod(divisions for period in model.pattern.periods if period)


def number_variance(model: Model, places: np.ndarray, divisions: int) -> np.ndarray:
    """For each snapshot, over the windows that cutting each period into `divisions` gives."""
    windows = _windows(model, divisions)
    index = np.arange(len(places))[:, None]
    for values, period in zip((places.real, places.imag), model.pattern.periods, strict=True):
        if period:
            index = (
                index * divisions + np.floor(values / period * divisions).astype(int) % divisions
            )
    counts = np.bincount(index.ravel(), minlength=len(places) * windows)
    return counts.reshape(-1, windows).var(axis=1)


def _of_snapshots(pool: Pool, places: np.ndarray) -> dict[tuple[str, float], np.ndarray]:
    """A value for each snapshot, by the observable's name and the place on its curve."""
    model = pool.model
    own = places[:, pool.counted]
    found = {}
    sizes = cluster_sizes(model, own, model.cell_radii()[pool.counted])
    found["largest_cluster", 0.0] = sizes.max(axis=1) / pool.cells
    for size in 2 ** np.arange(pool.cells.bit_length()):
        found["cluster_sizes", int(size)] = ((size <= sizes) & (sizes < 2 * size)).mean(axis=1)
    if model.cells > NEIGHBOURS:
        local = psi6(model, places)[:, pool.counted]
        found["psi6", 0.0] = np.abs(local).mean(axis=1)
        found["global_psi6", 0.0] = np.abs(local.mean(axis=1))
    for divisions in reversed(DIVISIONS):
        if 1 < (windows := _windows(model, divisions)) <= pool.cells:
            variance = number_variance(model, own, divisions)
            found["number_fluctuations", pool.cells / windows] = variance
    return found


def _structure(pool: Pool) -> dict[str, dict[float, list[np.ndarray]]]:
    """By name and place, a series from each replica."""
    series: dict[str, dict[float, list[np.ndarray]]] = {"number_fluctuations": {}}
    count = pool.snapshot_count(MOST_CELLS)
    for block in pool.snapshots(count, "x", "y", fewest_each=DRIFT_PARTS):
        places = places_in(block).reshape(-1, pool.model.cells)
        at_once = max(1, MOST_CELLS // pool.model.cells)  # which bounds the memory
        parts = [
            _of_snapshots(pool, places[first : first + at_once])
            for first in range(0, len(places), at_once)
        ]
        for name, at in parts[0]:
            values = np.concatenate([part[name, at] for part in parts])
            by_replica = values.reshape(len(block["x"]), -1).T
            series.setdefault(name, {}).setdefault(at, []).extend(by_replica)
    return series


def _share(name: str, pool: Pool) -> Result:
    return steady_average(pool, name.replace("_", " "), pool.once(_structure)[name][0.0], (0, 1))


def _curve(name: str, x: str, y: str, most: float, pool: Pool) -> Columns:
    series = pool.once(_structure)[name]
    return curve_of(x, y, {at: time_average(it).clipped(0, most) for at, it in series.items()})


def _needs_six_neighbours(model: Model) -> str | None:
    return f"it needs more than {NEIGHBOURS} cells" if model.cells <= NEIGHBOURS else None


def _needs_a_period(model: Model) -> str | None:
    if not any(model.pattern.periods):
        return "its windows need a periodic box or channel"
    return needs_neighbours(model)


OBSERVABLES = [
    Number(
        name="psi6",
        meaning="Hexatic order, from each cell's six nearest neighbours of any kind: the mean of "
        "|ψ₆|.",
        label=r"local $|\psi_6|$",
        scale="fraction",
        compute=partial(_share, "psi6"),
        objection=_needs_six_neighbours,
    ),
    Number(
        name="global_psi6",
        meaning="|mean ψ₆|, which is near 1 in a crystal but not in a polycrystal.",
        label=r"global $|\psi_6|$",
        scale="fraction",
        compute=partial(_share, "global_psi6"),
        objection=_needs_six_neighbours,
    ),
    Number(
        name="largest_cluster",
        meaning="Its share of the cells. Two are linked within 1.1 times their distance of "
        "contact, or within the attraction's reach.",
        label="largest cluster's share",
        scale="fraction",
        compute=partial(_share, "largest_cluster"),
        objection=needs_neighbours,
    ),
    Curve(
        name="cluster_sizes",
        meaning="The `share` of cells that are in clusters of `size` to 2 × `size` − 1 cells.",
        columns=("size", "share", "ci_low", "ci_high"),
        x=Axis("size", "cells in the cluster, at least", "log"),
        y=Axis("share", "share of the cells", "fraction"),
        compute=partial(_curve, "cluster_sizes", "size", "share", 1),
        objection=needs_neighbours,
    ),
    Curve(
        name="number_fluctuations",
        meaning="In a periodic pattern, the `variance` of the number of cells in windows that "
        "hold `mean`.",
        columns=("mean", "variance", "ci_low", "ci_high"),
        x=Axis("mean", "mean number of cells", "log"),
        y=Axis("variance", "variance of the number", "log"),
        compute=partial(_curve, "number_fluctuations", "mean", "variance", math.inf),
        objection=_needs_a_period,
    ),
]
