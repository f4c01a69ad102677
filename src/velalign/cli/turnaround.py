"""`velalign turnaround`."""

import argparse
import math
from pathlib import Path

from velalign.base.console import print_rows, to_json


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The runs, and the fit's options."""
    add = parser.add_argument
    add("folders", nargs="+", type=Path, metavar="DIR", help="runs that differ only in seed")
    add("--cutoff", type=float, help="start of the fitted tail (1.5, or up to 4 for slow modes)")
    add("--resamples", type=int, default=2000, help="size of the bootstrap (2000)")


def _with_interval(time: float, low: float, high: float, method: str) -> str:
    if math.isnan(time):
        return f"more than {low:.4g} (a lower bound; simulate for longer)"
    return f"{time:.4g} (95% interval {low:.4g} to {high:.4g}, {method})"


def run(arguments: argparse.Namespace) -> None:
    """Fit, and print."""
    from velalign.analysis.turnaround import turnaround

    fit = turnaround(arguments.folders, cutoff=arguments.cutoff, resamples=arguments.resamples)
    if arguments.json:
        print(to_json(vars(fit)))
        return
    times = {"turnaround time": (fit.turnaround_time, fit.ci_low, fit.ci_high)}
    if math.isnan(fit.ci_low):
        times = {
            "turnaround time, heading +y": (fit.turnaround_up, *fit.turnaround_up_ci),
            "turnaround time, heading -y": (fit.turnaround_down, *fit.turnaround_down_ci),
        }
    later = [
        f"{time:.4g} at {at:g}" for at, time, _ in fit.by_cutoff if time > 0 and at > fit.cutoff
    ]
    bias = "unknown" if math.isnan(fit.step_bias) else f"about {fit.step_bias:+.1%}"
    print_rows(
        {
            **{name: _with_interval(*time, fit.ci_method) for name, time in times.items()},
            "tail": f"{fit.n_tail:,} of {fit.n_intervals:,} intervals ended beyond {fit.cutoff:g}",
            "at later cutoffs": ", ".join(later) or "none to show",
            "time step's bias": f"{bias}, which the interval leaves out",
        }
    )
