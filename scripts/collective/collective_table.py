"""Every study's rows in one table."""

import pandas as pd

from velalign.pipeline.job import Job


def main(job: Job) -> None:
    for name in ("points", "correlation"):
        # As text, so that a study named "NA" or "1e3" keeps its name.
        parts = [
            pd.read_csv(path, dtype=str, keep_default_na=False) for path in getattr(job.input, name)
        ]
        job.write(**{name: pd.concat(parts or [pd.DataFrame(columns=["study"])])})
