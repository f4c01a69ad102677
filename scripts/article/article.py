"""Typeset the article, and write its results as Markdown for `make docs`."""

from velalign.paper.article.documents import write_document
from velalign.paper.article.findings import article_findings
from velalign.pipeline.job import Job


def main(job: Job) -> None:
    tables = {name: job.read(name) for name in vars(job.input) if name != "figures"}
    figures = {path.stem: path for path in job.input.figures}
    found = article_findings(tables, job.params.settings)
    write_document("article", found, figures, job.output.article, job.output.summary)
