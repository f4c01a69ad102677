"""Judge each claim of the paper."""

from velalign.base.files import write_text
from velalign.paper.claims.table import judge, page
from velalign.pipeline.job import Job


def main(job: Job) -> None:
    claims = judge({name: job.read(name) for name in vars(job.input)})
    job.write(claims=claims)
    write_text(job.output.page, page(claims))
