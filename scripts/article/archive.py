"""Pack the results, under the default folders' names wherever they lie."""

from pathlib import Path

from velalign.paper.article.archive import write_archive
from velalign.pipeline.job import Job
from velalign.pipeline.steps import by_products


def main(job: Job) -> None:
    config = job.params.config
    output = job.params.config["output"]
    homes = {name: Path(output[name]) for name in ("results", "figures")}
    runs = [file for folder in job.runs for file in sorted(folder.glob("*.parquet"))]
    undeclared = sorted({file for path in job.input.files for file in by_products(path)})
    files = {}
    for path in [*job.input.files, *undeclared, *runs]:
        # One of the two folders may lie within the other.
        inside = {name: path.relative_to(it) for name, it in homes.items() if it in path.parents}
        name = min(inside, key=lambda name: len(inside[name].parts))
        files[f"{name}/{inside[name].as_posix()}"] = path
    write_archive(job.output.archive, files, config | {"output": output | {it: it for it in homes}})
