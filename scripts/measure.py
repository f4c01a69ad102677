"""Measure one point to a stated error."""

import json
import math

from velalign import Model
from velalign.base.files import write_text
from velalign.measurement.estimate import carry_out
from velalign.measurement.request import plan_for
from velalign.pipeline.job import Job


def main(job: Job) -> None:
    """Warnings are kept in the file, and reach the table with their point."""
    options = {"max_cpu": math.inf} | job.params.request
    model, seed = Model(**options.pop("model")), options.pop("seed")
    # One point that is beyond reach must not cost a study all its others.
    found = carry_out(plan_for(model, **options), seed, or_bound=True)
    write_text(job.output.measurement, json.dumps({"request": job.params.request, **vars(found)}))
