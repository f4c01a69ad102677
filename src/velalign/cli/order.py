"""`velalign order`."""

import argparse
import math
from pathlib import Path
from typing import TYPE_CHECKING

from velalign.base.console import print_rows, to_json

if TYPE_CHECKING:
    from velalign.analysis.order import Order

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


def with_interval(value: float, interval: tuple[float, float]) -> str:
    """A number as commands print it."""
    if math.isnan(interval[0]):
        return f"{value:.4g} (no interval)"
    return f"{value:.4g} (95% interval {interval[0]:.4g} to {interval[1]:.4g})"


def _reversal_time(found: "Order") -> str:
    if not found.ordered:
        return "none, as there is no order to reverse"
    if math.isnan(found.reversal_time):
        return f"more than {found.reversal_time_ci[0]:.4g} (a lower bound; simulate for longer)"
    return with_interval(found.reversal_time, found.reversal_time_ci)


def _rows(found: "Order") -> dict[str, str]:
    rows = {}
    for name, label in LABELS.items():
        if not math.isnan(value := getattr(found, name)):
            rows[label] = with_interval(value, getattr(found, f"{name}_ci"))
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
    from velalign.analysis import order

    found = order.order(arguments.folders)
    if arguments.json:
        curves = {name: [it._asdict() for it in getattr(found, name)] for name in order.CURVES}
        print(to_json(vars(found) | curves))
    else:
        print_rows(_rows(found))
