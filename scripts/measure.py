"""Measure one point to a stated error."""

import json
import math

from velalign import Model
from velalign.base.files import write_text
from velalign.measurement.estimate import carried_out
from velalign.measurement.request import plan_for
from velalign.pipeline.job import Job


def main(job: Job) -> None:
    """Warnings are kept in the file, and reach the table with their point."""
    options = {"max_cpu": math.inf} | job.params.request
    model, seed = Model(**options.pop("model")), options.pop("seed")
    plan, output = plan_for(model, **options), job.output.measurement
    checkpoint = output.with_name(f".{output.name}.checkpoint")
    # One point that is beyond reach must not cost a study all its others.
    with carried_out(
        plan, seed, threads=job.threads, checkpoint=checkpoint, or_bound=True
    ) as found:
        write_text(output, json.dumps({"request": job.params.request, **vars(found)}))
