"""Judge each claim of the paper."""

from velalign.claims.table import judge, page
from velalign.files import write_text
from velalign.pipeline.job import Job, run, write_table


def main(job: Job) -> None:
    claims = judge({path.stem: job.read(path.stem) for path in job.tables})
    table_file, page_file = job.out
    write_table(claims, table_file)
    write_text(page_file, page(claims))


if __name__ == "__main__":
    run(main)
