"""How close the inferred τ comes to the truth, and how often its interval covers it."""

import pandas as pd

from velalign.pipeline.job import Job, run


def summary(case: str, trials: pd.DataFrame) -> dict[str, object]:
    truth = trials["true_tau"]
    # An experiment that gives only a bound counts as a miss of unlimited size.
    error = (trials["tau"] / truth - 1).fillna(float("inf"))
    return {
        "case": case,
        "true_tau": truth.iloc[0],
        "experiments": len(trials),
        "median_error": error.abs().median(),
        "median_bias": error.median(),
        "coverage": truth.between(trials["tau_low"], trials["tau_high"]).mean(),
    }


def main(job: Job) -> None:
    cases = {case: job.read(case) for case in job.settings["cases"]}
    every_trial = pd.concat(trials.assign(case=case) for case, trials in cases.items())
    job.write(pd.DataFrame(map(summary, cases, cases.values())), every_trial)


if __name__ == "__main__":
    run(main)
