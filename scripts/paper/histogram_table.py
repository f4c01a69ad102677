"""Every finished interval at one point, on linear and logarithmic bins, with the fitted tail."""

import numpy as np
import pandas as pd

from velalign import storage
from velalign.analysis.tail import step_edges
from velalign.paper.turnaround_tables import cutoff_rows
from velalign.pipeline.job import Job
from velalign.pipeline.study_table import read_result

TAIL_TIMES_SHOWN = 12


def main(job: Job) -> None:
    _, fit = read_result(job.input.fit[0])
    sampled = storage.read_run(job.runs[0])
    dt = sampled.dt
    bins = job.params.bins
    tail = fit["fixed_step_time"]
    cutoff = fit["cutoff"]
    # Linear bins stop where the tail has faded. Logarithmic ones cover every possible interval.
    shown = np.fmin((cutoff + TAIL_TIMES_SHOWN * tail) / dt, sampled.steps)
    scales = {
        "linear": np.arange(bins + 1) * np.ceil(shown / bins) + 0.5,
        "log": step_edges(sampled.steps, per_decade=max(1, bins // 10)),
    }
    counts = {scale: np.zeros(len(edges) - 1, int) for scale, edges in scales.items()}
    for folder in job.runs:
        for batch in storage.interval_batches(folder):
            for scale, edges in scales.items():
                counts[scale] += np.histogram(batch["steps"][batch["finished"]], edges)[0]

    tables = []
    for scale, edges in scales.items():
        low, high = edges[:-1] * dt, edges[1:] * dt
        expected = fit["n_tail"] * (np.exp((cutoff - low) / tail) - np.exp((cutoff - high) / tail))
        per_count = 1 / max(fit["n_intervals"], 1) / (high - low)
        columns = {"count": counts[scale], "density": counts[scale] * per_count}
        table = pd.DataFrame({"scale": scale, "low": low, "high": high, **columns})
        tables.append(table.assign(fitted_density=expected * per_count))
    job.write(histogram=pd.concat(tables), cutoffs=cutoff_rows(job.input.fit))
