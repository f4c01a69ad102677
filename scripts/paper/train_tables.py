"""Snapshots, positions and order of trains, for Figure 5."""

from pathlib import Path

import numpy as np
import pandas as pd

from velalign import storage
from velalign.paper.tables import by_model, train_order, train_summaries
from velalign.pipeline.job import Job

MOST_ORDER_ROWS = 20_000


def positions(folder: Path, until: float) -> pd.DataFrame:
    """Every cell from the start of the record, with y from 0 to L."""
    model = storage.read_run(folder).model
    assert model.length
    names = ("time", "cell", "x", "y", "theta")
    parts = []
    for block in storage.sample_blocks(folder, *names):
        parts.append(
            pd.DataFrame({"tau": model.tau} | {name: block[name].ravel() for name in names})
        )
        if block["time"][-1, 0] >= until:
            break
    table = pd.concat(parts)
    table["y"] += model.length / 2
    if not model.ends:
        table["y"] %= model.length
    return table[table["time"] <= until].round({"x": 4, "y": 3, "theta": 3})


def snapshots(folder: Path, count: int, gap: float) -> pd.DataFrame:
    """The first of the record, never a chosen moment, each at the nearest stored sample."""
    table = positions(folder, (count - 1) * gap + storage.read_run(folder).sample_interval)
    times = table["time"].unique()
    nearest = [times[np.abs(times - index * gap).argmin()] for index in range(count)]
    return table[table["time"].isin(nearest)]


def main(job: Job) -> None:
    settings = job.params
    folders = {model.tau: group[0] for model, group in by_model(job.runs).items()}
    shown = [folders[tau] for tau in settings.tau]
    orders = [train_order(folder) for folder in shown]
    job.write(
        snapshots=snapshots(
            folders[settings.snapshot_tau], settings.snapshots, settings.snapshot_gap
        ),
        positions=pd.concat(positions(folder, settings.shown_time) for folder in shown),
        order=pd.concat(
            order[:: max(1, len(order) // MOST_ORDER_ROWS)].round({"order": 3}) for order in orders
        ),
        summary=train_summaries(shown),
    )
