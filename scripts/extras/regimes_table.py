"""Order and reversals of trains, with a row for each τ and seed."""

import pandas as pd

from velalign.pipeline.job import Job
from velalign.pipeline.tables import order_series, order_summary


def main(job: Job) -> None:
    job.write(
        regimes=pd.DataFrame(order_summary(folder, order_series(folder)) for folder in job.runs)
    )
