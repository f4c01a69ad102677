"""Runs that are written by hand, so that the answer is known."""

import io
import math

import numpy as np

from velalign import Run
from velalign.storage import Recording
from velalign.storage.run_format import schemas
from velalign.storage.writer import RunWriter


def written(model, places, theta):
    """From the unwrapped θ, shaped (samples, replicas, cells), with samples 1 apart."""
    samples, replicas, cells = theta.shape
    time = (samples - 1) * replicas
    run = Run(model=model, time=time, dt=1e-3, replicas=replicas, sample_interval=1)
    files = {name: io.BytesIO() for name in schemas(run)}
    replica, cell = np.indices((replicas, cells))
    turns = np.round(theta / math.tau)
    angles = {"theta": theta - math.tau * turns, "turns": turns.astype(int)}
    columns = {"x": places.real, "y": places.imag, "speed": 1.0, **angles}
    writer = RunWriter(run, io.BytesIO())
    writer.add_samples(
        np.arange(samples) * 1000,
        **{
            name: np.broadcast_to(values, theta.shape).reshape(samples, -1)
            for name, values in {**columns, "replica": replica, "cell": cell}.items()
        },
    )
    if model.pattern.has_axis:  # whose intervals must add up to the run's time
        whole = {"steps": np.full(replica.size, run.steps), "first": np.full(replica.size, True)}
        finished = np.full(replica.size, False)
        writer.add_intervals(replica=replica.ravel(), cell=cell.ravel(), finished=finished, **whole)
    writer.finish(files, {})
    return Recording({name: file.getvalue() for name, file in files.items()})
