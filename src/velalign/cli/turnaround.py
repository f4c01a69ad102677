"""`velalign turnaround`."""

import argparse
from pathlib import Path

from velalign.base.console import print_rows, to_json
from velalign.base.estimate import Estimate
from velalign.base.result import Result


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The runs, and the fit's options."""
    add = parser.add_argument
    add("folders", nargs="+", type=Path, metavar="DIR", help="runs that differ only in seed")
    add("--cutoff", type=float, help="start of the fitted tail (1.5, or up to 4 for slow modes)")
    add("--resamples", type=int, default=2000, help="size of the bootstrap (2000)")


def time_rows(found: Result) -> dict[str, str]:
    """The turnaround time of a fit or a measurement, or one for each heading."""
    if found.status != "two times":
        return {"turnaround time": found.estimate.in_words()}
    return {
        f"turnaround time, heading {way}": Estimate.from_fields(vars(found), name).in_words()
        for name, way in (("turnaround_up", "+y"), ("turnaround_down", "-y"))
    }


def run(arguments: argparse.Namespace) -> None:
    """Fit, and print."""
    from velalign.observables.turnaround import turnaround

    fit = turnaround(arguments.folders, cutoff=arguments.cutoff, resamples=arguments.resamples)
    if arguments.json:
        print(to_json(vars(fit)))
        return
    rows = time_rows(fit)
    rows["time step's bias"] = f"{fit.step_bias:+.1%}, which has been taken out"
    if fit.status != "two times":
        rows["at the fixed step"] = Estimate.from_fields(vars(fit), "fixed_step_time").in_words()
    later = [
        f"{time:.4g} at {at:g}" for at, time, _ in fit.by_cutoff if time > 0 and at > fit.cutoff
    ]
    rows["that at later cutoffs"] = ", ".join(later) or "none to show"
    rows["tail"] = (
        f"{fit.n_tail:,} of {fit.n_intervals:,} intervals ended beyond {fit.cutoff:g}; the "
        f"interval is by the {fit.ci_method} method"
    )
    print_rows(rows)
