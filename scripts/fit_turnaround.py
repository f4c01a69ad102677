"""Fit one point's turnaround time, over its seeds."""

import json
import warnings

from velalign import AccuracyWarning, storage
from velalign.base.files import write_text
from velalign.observables.turnaround import turnaround
from velalign.pipeline.job import Job


def main(job: Job) -> None:
    warnings.simplefilter("ignore", AccuracyWarning)  # they reach the table, with their point
    fit = turnaround(job.runs, cutoff=job.params.cutoff, resamples=job.params.resamples)
    run = json.loads(storage.read_run(job.runs[0]).to_json())
    fields = {"run": run, "min_events": job.params.min_events, **vars(fit)}
    write_text(job.output.fit, json.dumps(fields))
    print(f"{fit.n_tail} intervals in the tail give {fit.turnaround_time:.5g}")
