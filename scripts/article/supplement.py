"""Typeset the supplement, and write its results as Markdown for `make docs`."""

import pandas as pd

from velalign.paper.article.documents import write_document
from velalign.paper.article.findings import findings
from velalign.pipeline.job import Job


def main(job: Job) -> None:
    files = dict(vars(job.input))
    figures = {path.stem: path for path in files.pop("figures")}
    figures |= dict(zip(["phases"], files.pop("phases"), strict=False))
    # A study named "NA" or "1e3" keeps its name.
    tables = {name: pd.read_csv(path, converters={"study": str}) for name, path in files.items()}
    found = findings(tables, job.params.settings, *job.params.shown_study)
    write_document("supplement", found, figures, job.output.supplement, job.output.summary)
