"""The polar order and the rotation of simulated runs over time, and their reversals."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from velalign import storage
from velalign.analysis.moments import Moments
from velalign.analysis.pooling import SAME_CLOCK, Pool, Runs, pooled
from velalign.analysis.switching import collective_order, reversals
from velalign.model import Model
from velalign.storage import Block


def from_radius(model: Model, block: Block) -> np.ndarray:
    """Each polarity's angle from the line that runs outwards from the centre of its own part."""
    places = block["x"] + 1j * block["y"]
    return block["theta"] - np.angle(places - model.pattern.centres(places))


def _of_block(model: Model, block: Block) -> tuple[np.ndarray, ...]:
    """The fields of OrderSeries, each shaped (samples, replicas)."""
    shape = (len(block["step"]), -1, model.cells)
    angle = block["theta"].reshape(shape)
    polar = collective_order(angle)
    if not model.pattern.has_axis:
        polar = np.cos(angle).mean(axis=-1, dtype=float) + 1j * polar
    if model.pattern.is_closed:
        angle = from_radius(model, block).reshape(shape)
    elif not model.pattern.has_axis:
        return polar, polar, np.ones(polar.shape)
    return polar, collective_order(angle), (np.sin(angle) ** 2).mean(axis=-1, dtype=float)


class OrderSeries(NamedTuple):
    """For each replica, values at every sample. They are signed, or are vectors as x + iy.

    `leading` is the order that reverses: the rotation where there is one, and else `polar`.
    `own_square` is the mean square of one cell's part in that.
    """

    cells: int
    polar: Sequence[np.ndarray]
    leading: Sequence[np.ndarray]
    own_square: Sequence[np.ndarray]

    @classmethod
    def of(cls, pool: Pool) -> "OrderSeries":
        """Read them from the runs."""
        sources, (run, *_) = zip(*pool, strict=True)
        names = ("theta", "x", "y") if run.model.pattern.is_closed else ("theta",)
        fields: list[list[np.ndarray]] = [[], [], []]
        for blocks in storage.evenly_spaced(sources, run.sample_steps, math.inf, *names):
            parts = zip(*(_of_block(run.model, block) for block in blocks), strict=True)
            for field, of_field in zip(fields, parts, strict=True):
                field.extend(np.concatenate(of_field).T)
        return cls(run.model.cells, *fields)

    def powers(self) -> list[np.ndarray]:
        """For each replica, what `Moments` averages, shaped (samples, 4)."""
        sizes = map(np.abs, self.leading)
        pairs = zip(sizes, self.own_square, strict=True)
        return [np.column_stack([size, size**2, size**4, own]) for size, own in pairs]

    @property
    def moments(self) -> Moments:
        """Of the leading order, over all samples."""
        return Moments(*np.concatenate(self.powers()).mean(axis=0).tolist())

    @property
    def is_ordered(self) -> bool:
        """Whether there is an order to reverse."""
        return self.moments.is_ordered(self.cells, is_vector=np.iscomplexobj(self.leading[0]))

    @property
    def threshold(self) -> float:
        """The size that the order must reach, on the other side, to complete a reversal."""
        return self.moments.threshold(self.cells, is_vector=np.iscomplexobj(self.leading[0]))

    def reversals(self, every: int = 1) -> list[np.ndarray]:
        """For each replica that reaches the threshold, whether each later sample completes one."""
        threshold = self.threshold
        found = (reversals(series[::every], threshold) for series in self.leading)
        return [events for events in found if events.size]

    def count_reversals(self, every: int = 1) -> int:
        """Over all replicas. This is the one count of a run, wherever it is shown."""
        return int(sum(events.sum() for events in self.reversals(every)))


def order_series(runs: Runs) -> pd.DataFrame:
    """The order of one run at every sample, or of several runs that differ only in seed.

    The columns are `seed`, `replica`, `time` (in P) and `polar_order`, which in a channel is the
    signed mean of sin θ. Elsewhere it is |mean p|, and its direction is the angle `heading`. A
    closed pattern also has the signed `rotation`, which is positive anticlockwise.

    >>> ring = velalign.Model(tau=0.3, geometry="ring", pattern_radius=5, kappa=100, cells=10)
    >>> series = velalign.order_series(velalign.simulate(velalign.Run(model=ring, time=20)))
    >>> list(series), len(series)
    (['seed', 'replica', 'time', 'polar_order', 'heading', 'rotation'], 11)
    """
    pool = pooled(runs, SAME_CLOCK)
    series, first, tables = OrderSeries.of(pool), pool[0][1], []
    names = [(run.seed, replica) for _, run in pool for replica in range(run.n_replicas)]
    for (seed, replica), polar, leading in zip(names, series.polar, series.leading, strict=True):
        time = np.arange(len(polar)) * first.sample_steps * first.dt
        columns = {"seed": seed, "replica": replica, "time": time, "polar_order": polar}
        if not first.model.pattern.has_axis:
            columns |= {"polar_order": np.abs(polar), "heading": np.angle(polar)}
        if first.model.pattern.is_closed:
            columns["rotation"] = leading
        tables.append(pd.DataFrame(columns))
    return pd.concat(tables, ignore_index=True)
