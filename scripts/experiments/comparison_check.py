"""False positives and power of comparisons between lifelike experiments."""

from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd

from velalign.pipeline.job import Job
from velalign.tracks import synthetic
from velalign.tracks.comparison.conditions import COMPARED
from velalign.tracks.planning.dish import Dish
from velalign.tracks.planning.trials import analyse_days, significant_share

COLUMNS = ["true_ratio", "quantity", "n_replicates", "test", "significant", "standard_error"]


def main(job: Job) -> None:
    """Write the share of experiments with p < 0.05, for each true ratio and design."""
    check = job.params
    rng = np.random.default_rng(1)
    usual = Dish(synthetic.LIFELIKE_SPEED, synthetic.PERSISTENCE, check.tau * synthetic.PERSISTENCE)
    days = {
        ratio: analyse_days(
            replace(usual, alignment_time=ratio * usual.alignment_time),
            check.variation,
            check.days,
            rng,
        )
        for ratio in sorted({1, *check.ratio})
    }
    designs = [(1, "cells only"), *product(check.replicates, ["paired", "unpaired"])]
    rows = []
    for ratio, treated in days.items():
        changed = COMPARED if ratio == 1 else ("tau", "alignment_time")
        for quantity, (count, test) in product(changed, designs):
            share = significant_share(treated, days[1], quantity, count, paired=test != "unpaired")
            rows.append([ratio, quantity, count, test, *share])
    job.write(shares=pd.DataFrame(rows, columns=COLUMNS))
