"""How close the inferred τ comes to the truth, and how often its interval covers it."""

import numpy as np
import pandas as pd

from velalign.pipeline.job import Job


def summary(case: str, trials: pd.DataFrame) -> dict[str, object]:
    """One `case`'s error, coverage and share of withheld answers."""
    truth = trials["true_tau"]
    # An experiment that gives only a bound, or withholds τ, counts as a miss of unlimited size.
    error = (trials["tau"] / truth - 1).fillna(np.inf)
    return {
        "case": case,
        "true_tau": truth.iloc[0],
        "experiments": len(trials),
        "median_error": error.abs().median(),
        "median_bias": error.median(),
        "coverage": (
            truth.between(trials["tau_low"], trials["tau_high"]) & (error < np.inf)
        ).mean(),
        "median_half_width": ((trials["tau_high"] - trials["tau_low"]) / 2 / truth).median(),
        "withheld": trials["withheld"].mean(),
    }


def main(job: Job) -> None:
    """Write a row for each case, and all the trials in one table."""
    cases = {path.stem: pd.read_csv(path) for path in job.input.trials}
    every_trial = pd.concat(trials.assign(case=case) for case, trials in cases.items())
    job.write(summary=pd.DataFrame(map(summary, cases, cases.values())), trials=every_trial)
