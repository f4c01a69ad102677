"""Samples of runs, thinned for analyses that cost much for each."""

import math
from collections.abc import Iterator

import numpy as np

from velalign import storage
from velalign.analysis.pooling import Pool
from velalign.storage import Block

MOST_SNAPSHOTS, FEWEST_SNAPSHOTS = 1024, 32


def _stored(pool: Pool) -> int:
    return sum(run.n_replicas * (run.steps // run.sample_steps + 1) for _, run in pool)


def snapshot_count(pool: Pool, most_cells: int) -> int:
    """About how many snapshots hold `most_cells` cells, over all the replicas."""
    wanted = max(most_cells // pool[0][1].model.cells, FEWEST_SNAPSHOTS)
    return min(wanted, MOST_SNAPSHOTS, _stored(pool))


def snapshots(pool: Pool, count: int, *names: str) -> Iterator[Block]:
    """About `count` in all, evenly spaced, in a block for each group of replicas.

    The named arrays have the shape (samples, replicas × cells).
    """
    spacing = pool[0][1].sample_steps * math.ceil(_stored(pool) / count)
    for group in storage.evenly_spaced([source for source, _ in pool], spacing, math.inf, *names):
        blocks = list(group)
        yield {name: np.concatenate([block[name] for block in blocks]) for name in names}
