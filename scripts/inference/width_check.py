"""How often the test by widths rejects true alignment, and how often other mechanisms."""

from typing import Any

import numpy as np
import pandas as pd

from velalign.pipeline.job import Job
from velalign.tracks import synthetic
from velalign.tracks.inference import infer

VERDICTS = ("consistent", "undecided", "rejected")
FILM: dict[str, Any] = {"n_tracks": 100, "duration": 24.0, "frame_interval": 1 / 6}


def trial(mechanism: str, tau: float, widths: list[float], seed: int) -> dict[str, Any]:
    """One experiment's verdict, its τ, and its decay time at each width."""
    confined, free = synthetic.lanes(tau, widths, seed=seed, mechanism=mechanism, **FILM)
    result = infer(confined=confined, free=free, width=widths, quick=True)
    test = result.summary()["width_test"]
    found = result.estimates["tau"]
    # As in the other checks, a τ that is withheld or only bounded counts as a miss.
    return {
        "verdict": test["verdict"],
        "error": abs(found.value / tau - 1) if found.is_closed else np.inf,
        "covers": found.is_closed and found.ci_low <= tau <= found.ci_high,
        "half_width": (found.ci_high - found.ci_low) / 2 / tau,
        **{each["width"]: each["decay_time"] for each in test["widths"]},
    }


def main(job: Job) -> None:
    """Write a row of shares for each mechanism, and its decay times in h at widths in µm."""
    tau = job.params.tau
    widths = job.params.widths
    count = job.params.experiments
    summary = []
    decays = []
    for mechanism in synthetic.MECHANISMS:
        trials = pd.DataFrame(trial(mechanism, tau, widths, seed) for seed in range(1, count + 1))
        row = {"mechanism": mechanism, "experiments": count}
        row |= {verdict: (trials["verdict"] == verdict).mean() for verdict in VERDICTS}
        if mechanism == "alignment":
            row["true_tau"] = tau
            row["median_error"] = trials["error"].median()
            row["median_half_width"] = trials["half_width"].median()
            row["coverage"] = trials["covers"].mean()
        summary.append(row)
        decays += [
            [mechanism, width, *trials[width].quantile([0.5, 0.05, 0.95])] for width in widths
        ]
    columns = ["mechanism", "width", "decay_time", "low", "high"]
    job.write(summary=pd.DataFrame(summary), decays=pd.DataFrame(decays, columns=columns))
