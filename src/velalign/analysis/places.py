"""Where cells go and stay: their drift, a map of their time, and their hops between regions."""

import math
import warnings
from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from velalign import storage
from velalign.analysis.pooling import SAME_CLOCK, Runs, pooled
from velalign.analysis.regions import NOWHERE, on_pattern, region_indices
from velalign.analysis.uncertainty import mean_interval, mean_time
from velalign.base.errors import AccuracyWarning, InputError
from velalign.model import Model

BINS_ALONG_LONGER_SIDE = 96
MISSED_HOPS = 0.03  # the share that half as many samples may miss, before a warning
FEWEST_HOPS = 20  # of each cell, for the shares to have forgotten where it started


def _groups(given: Runs) -> Iterator[Iterator[storage.Block]]:
    sources, runs = zip(*pooled(given, SAME_CLOCK), strict=True)
    return storage.evenly_spaced(sources, runs[0].sample_steps, math.inf, "x", "y")


def _per_replica(model: Model, per_cell: np.ndarray) -> np.ndarray:
    """Cells that meet are not independent, so errors come from whole replicas."""
    return per_cell.reshape(-1, model.cells, *per_cell.shape[1:]).sum(axis=1)


def drift(given: Runs, after: float = 0.0) -> dict[str, float]:
    """The mean velocity along y and along x from the time `after` on, in v0, with 95% intervals."""
    run, velocities = pooled(given)[0][1], []
    for blocks in _groups(given):
        ends = []  # the first and last sample of each block, as (step, places)
        for block in blocks:
            rows = np.flatnonzero(block["step"] * run.dt >= after)
            for row in (*rows[:1], *rows[-1:]):
                ends.append((block["step"][row], block["x"][row] + 1j * block["y"][row]))
        if len(ends) < 2 or ends[0][0] == ends[-1][0]:
            raise InputError("a drift needs two samples; raise the time, or lower sample_interval")
        (first_step, first), (last_step, last) = ends[0], ends[-1]
        time = (last_step - first_step) * run.dt
        velocities.append(_per_replica(run.model, last - first) / run.model.cells / time)
    pooled_velocities = np.concatenate(velocities)
    values = *mean_interval(pooled_velocities.imag), *mean_interval(pooled_velocities.real)
    names = ("drift", "ci_low", "ci_high", "drift_x", "drift_x_ci_low", "drift_x_ci_high")
    return dict(zip(names, values, strict=True))


def _bin_edges(given: Runs, model: Model) -> list[np.ndarray]:
    """Over all places that were visited. Bins are square, unless the pattern is a thin strip."""
    corners = []
    for blocks in _groups(given):
        for block in blocks:
            places = on_pattern(model, block["x"], block["y"])
            corners += [(pick(places.real), pick(places.imag)) for pick in (np.min, np.max)]
    low, high = np.min(corners, axis=0), np.max(corners, axis=0)
    high = np.maximum(high, low + 1e-9 * np.maximum(np.abs(low), 1))
    counts = BINS_ALONG_LONGER_SIDE * np.maximum((high - low) / (high - low).max(), 0.25)
    return [np.linspace(low[axis], high[axis], round(counts[axis]) + 1) for axis in (0, 1)]


def occupancy(given: Runs) -> pd.DataFrame:
    """The probability density of a cell's centre, as `occupancy` in the bin about `x`, `y`.

    Along an endless channel it shows only how far the cells have spread.
    """
    model = pooled(given)[0][1].model
    edges = _bin_edges(given, model)
    counts = np.zeros([len(side) - 1 for side in edges])
    for blocks in _groups(given):
        for block in blocks:
            places = on_pattern(model, block["x"], block["y"]).ravel()
            counts += np.histogram2d(places.real, places.imag, edges)[0]
    x, y = np.meshgrid(*((side[1:] + side[:-1]) / 2 for side in edges), indexing="ij")
    density = counts / counts.sum() / math.prod(side[1] - side[0] for side in edges)
    return pd.DataFrame({"x": x.ravel(), "y": y.ravel(), "occupancy": density.ravel()})


class _Visits:
    """For each cell, its samples in each region, and its hops from each region to each other."""

    def __init__(self, cells: int, regions: int) -> None:
        self.samples, self.hops = np.zeros((cells, regions)), np.zeros((cells, regions, regions))
        self.latest = np.full(cells, NOWHERE)  # the region that each cell was last in
        self.count = 0
        self.waiting = np.zeros(cells)  # steps between samples at which a cell could hop

    def add(self, indices: np.ndarray) -> None:
        """From region indices shaped (samples, cells)."""
        self.count += len(indices)
        for region in range(self.samples.shape[1]):
            self.samples[:, region] += np.count_nonzero(indices == region, axis=0)
        indices = np.vstack([self.latest, indices])
        last_inside = np.maximum.accumulate((indices != NOWHERE) * np.arange(len(indices))[:, None])
        latest = np.take_along_axis(indices, last_inside, axis=0)
        has_come_from = latest[:-1] != NOWHERE
        sample, cell = np.nonzero((latest[1:] != latest[:-1]) & has_come_from)
        np.add.at(self.hops, (cell, latest[sample, cell], latest[sample + 1, cell]), 1)
        self.waiting += has_come_from.sum(axis=0)
        self.latest = latest[-1]


def _visits(given: Runs, regions: Mapping[str, str]) -> tuple[list[_Visits], float]:
    """Of each group of replicas, and the share of hops that every other sample would miss."""
    run = pooled(given)[0][1]
    every, every_other = [], []
    for blocks in _groups(given):
        for index, block in enumerate(blocks):
            if not index:
                every.append(_Visits(block["x"].shape[1], len(regions)))
                every_other.append(_Visits(block["x"].shape[1], len(regions)))
            indices = region_indices(regions, on_pattern(run.model, block["x"], block["y"]))
            every[-1].add(indices)
            every_other[-1].add(indices[block["step"] % (2 * run.sample_steps) == 0])
    seen, seen_by_half = (sum(it.hops.sum() for it in visits) for visits in (every, every_other))
    return every, 1 - seen_by_half / seen if seen else 0.0


def region_table(given: Runs, regions: Mapping[str, str]) -> pd.DataFrame:
    """A row for each `region` and each other region `to` which a cell can hop.

    `share` is the part of the time spent in `region`. A hop is an arrival in `to` of a cell that
    was last in `region`, and `hop_rate` counts them for each cell in unit time. `all_hops_rate`
    does so for hops between any two regions. Each has a 95% interval from the replicas.
    """
    run = pooled(given)[0][1]
    model, interval, (visits, missed) = (
        run.model,
        run.sample_steps * run.dt,
        _visits(given, regions),
    )
    if missed > MISSED_HOPS:
        warnings.warn(
            f"samples twice as far apart would miss {missed:.0%} of the hops, so these miss some "
            "too; shorten sample_interval, or leave a gap between the regions",
            AccuracyWarning,
            stacklevel=2,
        )
    shares = np.vstack([_per_replica(model, it.samples / it.count) / model.cells for it in visits])
    hops = np.vstack([_per_replica(model, it.hops) for it in visits])
    exposure = np.hstack([_per_replica(model, it.waiting * interval) for it in visits])
    if len(regions) > 1 and (each := hops.sum() / len(hops) / model.cells) < FEWEST_HOPS:
        warnings.warn(
            f"a cell hops only {each:.2g} times in its replica, so the shares still depend on "
            "where cells start; raise the time, or use fewer replicas",
            AccuracyWarning,
            stacklevel=2,
        )

    def rate(name: str, counts: np.ndarray) -> dict[str, float]:
        if not exposure.any():
            return dict.fromkeys((name, f"{name}_ci_low", f"{name}_ci_high"), math.nan)
        wait = mean_time(exposure, counts)
        value = float(counts.sum() / exposure.sum())
        return {name: value, f"{name}_ci_low": 1 / wait.ci_high, f"{name}_ci_high": 1 / wait.ci_low}

    rows, names, in_all = [], list(regions), rate("all_hops_rate", hops.sum(axis=(1, 2)))
    for origin, name in enumerate(names):
        share = dict(
            zip(("share", "ci_low", "ci_high"), mean_interval(shares[:, origin]), strict=True)
        )
        for target in [index for index in range(len(names)) if index != origin] or [origin]:
            counts = hops[:, origin, target]
            hopping = {"to": names[target], "hops": int(counts.sum()), **rate("hop_rate", counts)}
            rows.append({"region": name, **share, **hopping, **in_all})
    return pd.DataFrame(rows)
