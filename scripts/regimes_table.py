"""Order and reversals of trains, with a row for each τ and seed."""

import pandas as pd

from velalign.pipeline.job import Job, run
from velalign.pipeline.tables import order_series, order_summary


def main(job: Job) -> None:
    job.write(pd.DataFrame(order_summary(folder, order_series(folder)) for folder in job.runs))


if __name__ == "__main__":
    run(main)
