"""`velalign order`."""

import argparse
import math
from pathlib import Path

from velalign.base.console import print_rows, to_json

SHOWN_DISTANCES = 6


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("folders", nargs="+", type=Path, metavar="DIR", help="runs that differ only in seed")


def _with_interval(value: float, interval: tuple[float, float]) -> str:
    if math.isnan(interval[0]):
        return f"{value:.4g} (no interval)"
    return f"{value:.4g} (95% interval {interval[0]:.4g} to {interval[1]:.4g})"


def run(arguments: argparse.Namespace) -> None:
    from velalign.analysis.order import order

    found = order(arguments.folders)
    if arguments.json:
        points = [point._asdict() for point in found.velocity_correlation]
        print(to_json({**vars(found), "velocity_correlation": points}))
        return
    rows = {"polar order": _with_interval(found.polar_order, found.polar_order_ci)}
    if not math.isnan(found.rotation):
        rows["rotation"] = _with_interval(found.rotation, found.rotation_ci)
    rows["reversal time"] = (
        f"more than {found.reversal_time_ci[0]:.4g} (a lower bound; simulate for longer)"
        if math.isnan(found.reversal_time)
        else _with_interval(found.reversal_time, found.reversal_time_ci)
    )
    rows["reversals"] = (
        f"{found.reversals:,} between ±{found.reversal_threshold:.2g}, in a time of "
        f"{found.total_time:g}"
    )
    if curve := found.velocity_correlation:
        shown = curve[:: math.ceil(len(curve) / SHOWN_DISTANCES)]
        rows["velocity correlation"] = ", ".join(
            f"{point.correlation:.2f} at {point.distance:.3g}" for point in shown
        )
    print_rows(rows)
