"""Measure one point's turnaround time to a stated error."""

import json

from velalign import Model, measure
from velalign.files import write_text
from velalign.pipeline.job import Job


def main(job: Job) -> None:
    options = dict(job.params.request)
    found = measure(Model(**options.pop("model")), **options)
    write_text(job.output.measurement, json.dumps({"request": job.params.request, **vars(found)}))
