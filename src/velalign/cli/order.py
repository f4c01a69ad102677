"""`velalign order`."""

import argparse
import math
from pathlib import Path

from velalign.base.console import print_rows, to_json
from velalign.base.estimate import Estimate
from velalign.base.result import Result

SHOWN_POINTS = 6
LABELS = {
    "polar_order": "polar order",
    "rotation": "rotation",
    "binder": "Binder's cumulant",
    "susceptibility": "susceptibility",
    "psi6": "local |ψ6|",
    "global_psi6": "global |ψ6|",
    "largest_cluster": "largest cluster's share",
}
# For each curve, its label and how a point is written, from its place and its value.
CURVES = {
    "time_series": ("order over time", "{1:.2f} at {0:.3g}"),
    "velocity_correlation": ("velocity correlation", "{1:.2f} at {0:.3g}"),
    "relative_velocity_correlation": ("the same without the drift", "{1:.2f} at {0:.3g}"),
    "relative_msd": ("MSD without the drift", "{1:.3g} at {0:.3g}"),
    "number_fluctuations": ("variance of the number", "{1:.3g} about {0:.3g}"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's options."""
    parser.epilog = "Times are in units of P. --json gives whole curves, with their intervals."
    add = parser.add_argument
    add("folders", nargs="+", type=Path, metavar="DIR", help="runs that differ only in seed")


def _reversal_time(found: Result) -> str:
    time = Estimate.from_fields(vars(found), "reversal_time")
    if not found.ordered:
        return "none, as there is no order to reverse"
    if time.status == "not measured":
        return "none, as the cells turn steadily and never reverse"
    return time.in_words()


def _rows(found: Result) -> dict[str, str]:
    rows = {}
    for name, label in LABELS.items():
        if not math.isnan(getattr(found, name)):
            rows[label] = Estimate.from_fields(vars(found), name).in_words()
    rows["reversal time"] = _reversal_time(found)
    rows["reversals"] = (
        f"{found.reversals:,} between ±{found.reversal_threshold:.2g}, in a time of "
        f"{found.total_time:g}"
    )
    for name, (label, form) in CURVES.items():
        if curve := getattr(found, name):
            shown = curve[:: math.ceil(len(curve) / SHOWN_POINTS)]
            rows[label] = ", ".join(form.format(*point) for point in shown)
    return rows


def run(arguments: argparse.Namespace) -> None:
    """Print the order of the runs."""
    from velalign.observables import order_summary

    found = order_summary.order(arguments.folders)
    if arguments.json:
        curves = {
            name: [point._asdict() for point in getattr(found, name)]
            for name in order_summary.CURVES
        }
        print(to_json(vars(found) | curves))
    else:
        print_rows(_rows(found))
