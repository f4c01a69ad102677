"""Typeset the supplement, and write its results as Markdown for `make docs`."""

from velalign.paper.article.documents import write_document
from velalign.paper.article.findings import findings
from velalign.pipeline.job import Job
from velalign.pipeline.study_table import read_table
from velalign.plotting.style import as_typed


def main(job: Job) -> None:
    files = dict(vars(job.input))
    figures = {path.stem: path for path in files.pop("figures")}
    figures |= dict(zip(["phases"], files.pop("phases"), strict=False))
    tables = {name: read_table(path) for name, path in files.items()}
    for rows in (tables["collective"], tables["collective_onset"], tables["collective_snapshots"]):
        rows["study"] = rows["study"].map(as_typed)
    found = findings(tables, job.params.settings, *job.params.shown_study)
    write_document("supplement", found, figures, job.output.supplement, job.output.summary)
