"""Each table of the studies, with the rows of all of them."""

import pandas as pd

from velalign.pipeline.job import Job


def main(job: Job) -> None:
    """A study that lacks one of the others' settings leaves it empty."""
    for name in vars(job.output):
        # As text, so that a study named "NA" or "1e3" keeps its name.
        parts = [
            pd.read_csv(path, dtype=str, keep_default_na=False) for path in getattr(job.input, name)
        ]
        job.write(**{name: pd.concat(parts or [pd.DataFrame(columns=["study"])])})
