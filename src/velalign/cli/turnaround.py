"""`velalign turnaround`."""

import argparse
import math
from pathlib import Path

from velalign.base.console import print_rows, to_json


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("folders", nargs="+", type=Path, metavar="DIR", help="runs that differ only in seed")
    add("--cutoff", type=float, help="start of the fitted tail (1.5, or up to 4 for slow modes)")
    add("--resamples", type=int, default=2000, help="of the bootstrap (2000)")


def run(arguments: argparse.Namespace) -> None:
    from velalign.analysis.turnaround import turnaround

    fit = turnaround(arguments.folders, cutoff=arguments.cutoff, resamples=arguments.resamples)
    if arguments.json:
        print(to_json(vars(fit)))
        return
    if fit.n_tail:
        interval = f"95% interval {fit.ci_low:.4g} to {fit.ci_high:.4g}, {fit.ci_method}"
        result = f"{fit.turnaround_time:.4g} ({interval})"
    else:
        result = f"more than {fit.ci_low:.4g} (a lower bound; simulate for longer)"
    later = [f"{time:.4g} at {at:g}" for at, time, n in fit.by_cutoff if n and at > fit.cutoff]
    bias = "unknown" if math.isnan(fit.step_bias) else f"about {fit.step_bias:+.1%}"
    print_rows(
        {
            "turnaround time": result,
            "tail": f"{fit.n_tail:,} of {fit.n_intervals:,} intervals ended beyond {fit.cutoff:g}",
            "at later cutoffs": ", ".join(later) or "no events",
            "time step's bias": f"{bias}, which the interval leaves out",
        }
    )
