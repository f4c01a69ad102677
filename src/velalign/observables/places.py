"""Where cells stay: a map of their time, and their hops between regions."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from velalign.analysis.pooling import Pool, places_in
from velalign.analysis.regions import NOWHERE, as_counted, region_indices
from velalign.analysis.tail import step_edges
from velalign.analysis.uncertainty import mean_time
from velalign.base.estimate import Estimate
from velalign.base.result import Result
from velalign.model.velocity import nearest_image
from velalign.observables.observable import (
    CURVE_ERRORS,
    Axis,
    Breakdown,
    Columns,
    Curve,
    Map,
    mean_curve,
    ratio_by_replica,
)
from velalign.observables.steady import NOT_SETTLED, steady_average

BINS_ALONG_LONGER_SIDE = 96
HOP_INTERVAL = 0.1  # between samples; a cell seldom crosses a gap and returns within it
MISSED_HOPS = 0.03  # the share that half as many samples may miss, before a warning
DWELL_BINS_PER_DECADE = 5


def _wrapped_places(pool: Pool) -> Iterator[np.ndarray]:
    for blocks in pool.groups("x", "y"):
        for block in blocks:
            yield nearest_image(pool.model, pool.own(places_in(block)).ravel())


def _bin_edges(pool: Pool) -> list[np.ndarray]:
    """Over all places that were visited. Bins are square, unless the pattern is a thin strip."""
    corners = []
    for places in _wrapped_places(pool):
        corners += [(pick(places.real), pick(places.imag)) for pick in (np.min, np.max)]
    low, high = np.min(corners, axis=0), np.max(corners, axis=0)
    high = np.maximum(high, low + 1e-9 * np.maximum(np.abs(low), 1))
    counts = BINS_ALONG_LONGER_SIDE * np.maximum((high - low) / (high - low).max(), 0.25)
    return [np.linspace(low[axis], high[axis], round(counts[axis]) + 1) for axis in (0, 1)]


def _occupancy(pool: Pool) -> Columns:
    edges = _bin_edges(pool)
    counts = np.zeros([len(side) - 1 for side in edges])
    for places in _wrapped_places(pool):
        counts += np.histogram2d(places.real, places.imag, edges)[0]
    x, y = np.meshgrid(*((side[1:] + side[:-1]) / 2 for side in edges), indexing="ij")
    density = counts / counts.sum() / math.prod(side[1] - side[0] for side in edges)
    return {"x": x.ravel(), "y": y.ravel(), "occupancy": density.ravel()}


class _Visits:
    """For each cell: its hops from each region to each other, and how long it stayed.

    `stays` counts those that ran from one hop to the next, between each two of the `edges`.
    `counts` has blocks of the number of cells in each region, shaped (samples, replicas, regions).
    """

    def __init__(self, cells: int, regions: int, edges: np.ndarray) -> None:
        self.counts: list[np.ndarray] = []
        self.hops = np.zeros((cells, regions, regions))
        self.stays = np.zeros((cells, regions, len(edges) - 1))
        self.waiting = np.zeros(cells)  # steps between samples at which a cell could hop
        self.count = 0
        self._edges = edges
        self._latest = np.full(cells, NOWHERE)  # the region that each cell was last in
        self._arrival = np.full(cells, -1)  # the sample of its last hop

    def add(self, indices: np.ndarray, samples: int) -> None:
        """From region indices shaped (samples, cells), out of so many `samples` in all."""
        indices = np.vstack([self._latest, indices])
        last_inside = np.maximum.accumulate((indices != NOWHERE) * np.arange(len(indices))[:, None])
        latest = np.take_along_axis(indices, last_inside, axis=0)
        has_come_from = latest[:-1] != NOWHERE
        has_hopped = (latest[1:] != latest[:-1]) & has_come_from
        row, cell = np.nonzero(has_hopped)
        np.add.at(self.hops, (cell, latest[row, cell], latest[row + 1, cell]), 1)
        self.waiting += has_come_from.sum(axis=0)

        now = self.count + np.arange(len(has_hopped))[:, None]
        arrivals = np.maximum.accumulate(np.vstack([self._arrival, np.where(has_hopped, now, -1)]))
        row, cell = np.nonzero(has_hopped & (arrivals[:-1] >= 0))
        length = self.count + row - arrivals[row, cell]
        # A long stay is less likely to lie wholly within the run, so it counts for more.
        weight = samples / (samples - length)
        bins = np.searchsorted(self._edges, length) - 1
        np.add.at(self.stays, (cell, latest[row, cell], bins), weight)
        self._latest = latest[-1]
        self._arrival = arrivals[-1]
        self.count += len(has_hopped)


def _longest_replica(pool: Pool) -> int:
    return max(run.steps // run.sample_steps for run in pool.runs) + 1


def _visits(pool: Pool, rest_is_a_region: bool = False) -> list[_Visits]:
    """Of each group of replicas. Warns if every other sample would miss many of the hops."""
    samples = _longest_replica(pool)
    regions = len(pool.regions) + rest_is_a_region
    edges = step_edges(samples, DWELL_BINS_PER_DECADE)
    every = []
    every_other = []
    for blocks in pool.groups("x", "y"):
        for block in blocks:
            places = as_counted(pool.model, pool.own(places_in(block)))
            indices = region_indices(pool.regions, places.reshape(len(places), -1))
            if rest_is_a_region:
                indices[indices == NOWHERE] = regions - 1
            if not block["time"][0]:
                every.append(_Visits(indices.shape[1], regions, edges))
                every_other.append(_Visits(indices.shape[1], regions, edges))
            every_other[-1].add(indices[every[-1].count % 2 :: 2], samples)
            every[-1].add(indices, samples)
            by_replica = indices.reshape(places.shape)
            counts = [(by_replica == region).sum(axis=2) for region in range(regions)]
            every[-1].counts.append(np.stack(counts, axis=2).astype(np.min_scalar_type(pool.cells)))
    seen, seen_by_half = (sum(it.hops.sum() for it in visits) for visits in (every, every_other))
    if seen and (missed := 1 - seen_by_half / seen) > MISSED_HOPS:
        pool.doubt(
            "sampling",
            f"samples twice as far apart would miss {missed:.0%} of the hops, so these miss some "
            "too; shorten sample_interval, or leave a gap between the regions",
        )
    return every


def _per_replica(pool: Pool, per_cell: list[np.ndarray]) -> np.ndarray:
    """Cells that meet are not independent, so errors come from whole replicas."""
    joined = np.concatenate(per_cell)
    return joined.reshape(-1, pool.cells, *joined.shape[1:]).sum(axis=1)


def _rate(exposure: np.ndarray, counts: np.ndarray) -> Estimate:
    if not exposure.any():
        return Estimate()
    wait = mean_time(exposure, counts)
    return Estimate(float(counts.sum() / exposure.sum()), 1 / wait.ci_high, 1 / wait.ci_low)


def _share(pool: Pool, visits: list[_Visits], region: int, name: str) -> Result:
    """The share of the time that cells spend in a region, as a steady average."""
    by_group = (np.concatenate([counts[..., region] for counts in it.counts]) for it in visits)
    series = [one / pool.cells for group in by_group for one in group.T]
    found = steady_average(pool, f"share of {name}", series, limits=(0, 1))
    if found.status != NOT_SETTLED and not any(map(np.ptp, series)):
        pool.doubt("too short", f"no cell came to {name} or left it, so its share has no interval")
        return Result.from_estimate(Estimate(found.value))
    return found


def _regions(pool: Pool) -> Columns:
    names = list(pool.regions)
    visits = _visits(pool)
    shares = [_share(pool, visits, index, name) for index, name in enumerate(names)]
    hops = _per_replica(pool, [it.hops for it in visits])
    exposure = _per_replica(pool, [it.waiting * pool.interval for it in visits])
    in_all = _rate(exposure, hops.sum(axis=(1, 2))).columns("all_hops_rate")
    rows: list[dict[str, Any]] = []
    for origin, name in enumerate(names):
        value, low, high = shares[origin].estimate
        share = {"region": name, "share": value, "ci_low": low, "ci_high": high}
        for target in [index for index in range(len(names)) if index != origin] or [origin]:
            counts = hops[:, origin, target]
            hopping = {"to": names[target], "hops": int(counts.sum())}
            rows.append(share | hopping | _rate(exposure, counts).columns("hop_rate") | in_all)
    table: Columns = {column: [row[column] for row in rows] for column in rows[0]}
    if any(share.status == NOT_SETTLED for share in shares):
        spoilt = ("ci_low", "ci_high")
        # Without a single hop, the rates' upper bounds hold wherever the cells started.
        ends = [name for name in table if name.endswith(spoilt)] if hops.any() else spoilt
        table |= dict.fromkeys(ends, math.nan)
    return table


def _dwell_times(pool: Pool) -> Columns:
    visits = _visits(pool, rest_is_a_region=len(pool.regions) == 1)
    stays = _per_replica(pool, [it.stays for it in visits])
    edges = pool.interval * step_edges(_longest_replica(pool), DWELL_BINS_PER_DECADE)
    parts = []
    for index, name in enumerate(pool.regions):
        bins = np.flatnonzero(stays[:, index].any(axis=0))
        if not len(bins):
            reason = f"no cell both came to {name} and went on, so it has no dwell times"
            pool.doubt("too short", f"{reason}; raise the time, or use fewer replicas")
        counts = stays[:, index, bins]
        total = counts.sum(axis=1, keepdims=True)
        densities = ratio_by_replica(counts, total) / np.diff(edges)[bins]
        where = {"region": np.full(len(bins), name), "time": (edges[bins] + edges[bins + 1]) / 2}
        parts.append(where | mean_curve("dwell_density", densities))
    return {column: np.concatenate([part[column] for part in parts]) for column in parts[0]}


OBSERVABLES = [
    Map(
        name="occupancy",
        meaning="The probability density of a cell's centre, in the bin about `x`, `y`.",
        columns=("x", "y", "occupancy"),
        value=Axis("occupancy", "probability density", "log"),
        compute=_occupancy,
        is_steady=False,
    ),
    Breakdown(
        name="regions",
        meaning="Each `region`'s `share` of the time, and a cell's `hop_rate` `to` each other one. "
        "`all_hops_rate` is their sum. A hop is an arrival in a region other than the last.",
        columns=(
            *("region", "share", "ci_low", "ci_high", "to", "hops"),
            *Estimate().columns("hop_rate"),
            *Estimate().columns("all_hops_rate"),
        ),
        numbers=(
            (Axis("share", "share of the time"), ("region",)),
            (Axis("hop_rate", "hops of a cell ($1/P$)"), ("region", "to")),
        ),
        compute=_regions,
        sample_interval=HOP_INTERVAL,
        needs_regions=True,
    ),
    Curve(
        name="dwell_times",
        meaning="For each `region`, the probability density of the `time` from a hop into it to "
        "the next hop, as `dwell_density`. A lone region is left as soon as the cell is outside.",
        columns=("region", "time", "dwell_density", *CURVE_ERRORS),
        x=Axis("time", "dwell time ($P$)", "log"),
        y=Axis("dwell_density", "probability density ($1/P$)", "log"),
        by="region",
        compute=_dwell_times,
        sample_interval=HOP_INTERVAL,
        needs_regions=True,
    ),
]
