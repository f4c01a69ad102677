"""Typeset the article, and write its results as Markdown for `make docs`."""

import pandas as pd

from velalign.base.files import atomic, write_text
from velalign.paper.article.documents import article_source, summary, typeset
from velalign.paper.article.findings import findings
from velalign.pipeline.job import Job


def main(job: Job) -> None:
    files = dict(vars(job.input))
    figures = {path.stem: path for path in files.pop("figures")}
    figures |= dict(zip(["phases"], files.pop("phases"), strict=False))
    # A study named "NA" or "1e3" keeps its name.
    tables = {name: pd.read_csv(path, converters={"study": str}) for name, path in files.items()}
    found = findings(tables, job.params.settings, *job.params.shown_study)
    pdf = typeset(article_source(found), figures)
    with atomic(job.output.article) as partial:
        partial.write_bytes(pdf)
    write_text(job.output.summary, summary(found))
