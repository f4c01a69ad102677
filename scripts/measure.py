"""Measure one point's turnaround time to a stated error."""

import json
import math
import warnings

from velalign import AccuracyWarning, Model, measure
from velalign.base.files import write_text
from velalign.pipeline.job import Job


def main(job: Job) -> None:
    options = dict(job.params.request)
    with warnings.catch_warnings(record=True) as doubts:  # they reach the table, with their point
        found = measure(Model(**options.pop("model")), **options, max_cpu=math.inf)
    texts = [str(doubt.message) for doubt in doubts if doubt.category is AccuracyWarning]
    fields = {"request": job.params.request, **vars(found), "warnings": texts}
    write_text(job.output.measurement, json.dumps(fields))
