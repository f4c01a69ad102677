"""`velalign measure`."""

import argparse
import math
from typing import TYPE_CHECKING

from velalign.base.console import print_rows, progress_bar, to_json
from velalign.cli.options import add_model_options, model_from
from velalign.cli.order import with_interval
from velalign.measurement.budget import DEFAULT_ERROR, DEFAULT_MAX_CPU, QUANTITIES

if TYPE_CHECKING:
    from velalign.measurement.groups.estimate import GroupMeasurement
    from velalign.measurement.turnaround import Measurement


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's options."""
    add = parser.add_argument_group("the measurement").add_argument
    add(
        "--of",
        choices=QUANTITIES,
        help="What to measure. Default: the turnaround time of one cell in a channel, and "
        "otherwise the reversal time, or the order where nothing reverses.",
    )
    add(
        "--error",
        type=float,
        default=DEFAULT_ERROR,
        help="The most that the 95%% interval may reach to either side, as a share of the answer. "
        "Default: %(default)g.",
    )
    add("--seed", type=int, default=1, help="Different seeds are independent. Default: 1.")
    add(
        "--dt",
        type=float,
        help="Keep this time step, in place of the limit of short steps. One cell's turnarounds "
        "are then sought once a step, as in the paper.",
    )
    add(
        "--max-cpu",
        type=float,
        default=DEFAULT_MAX_CPU,
        metavar="SECONDS",
        help="Refuse to take more CPU time than this, or inf for no limit. Default: %(default)g.",
    )
    add(
        "--threads",
        type=int,
        metavar="N",
        help="The most cores to use. The numbers do not depend on it. Default: all.",
    )
    add_model_options(parser)
    parser.epilog = f"{parser.epilog} After a stop, the same command goes on from a checkpoint."


def _turnaround_rows(found: "Measurement", dt: float | None) -> dict[str, str]:
    times = {"turnaround time": (found.turnaround_time, found.ci_low, found.ci_high)}
    if math.isnan(found.turnaround_time):
        times = {
            "turnaround time, heading +y": (found.turnaround_up, *found.turnaround_up_ci),
            "turnaround time, heading -y": (found.turnaround_down, *found.turnaround_down_ci),
        }
    rows = {
        label: "{:.5g} (95% interval {:.5g} to {:.5g})".format(*time)
        for label, time in times.items()
    }
    rows["method"] = f"{found.method}, {found.cell_steps:.2g} cell-steps"
    if dt is None:
        rows["time step"] = f"{found.dt:g} and longer, extrapolated to 0"
        rows["step bias"] = f"at most {found.step_bias:.2%}, inside the interval"
    else:
        rows["time step"] = f"{found.dt:g}, looking for crossings once a step"
        rows["step bias"] = f"about {found.step_bias:+.1%}, not in the interval"
    if math.isnan(found.step_bias):
        rows["step bias"] = "not known for this model"
    return rows


def _group_rows(found: "GroupMeasurement", dt: float | None) -> dict[str, str]:
    rows = {}
    for name in (found.of, "rotation", "polar_order"):
        if not math.isnan(value := getattr(found, name)):
            rows[name.replace("_", " ")] = with_interval(value, getattr(found, f"{name}_ci"))
    if found.of == "reversal_time":
        rows["reversal time"] += f", between ±{found.reversal_threshold:.2g}"
    elif not found.ordered:
        rows["reversal time"] = "none, as there is no order to reverse"
    rows["starts"] = f"{found.starts}, each after a burn-in of {found.burn_in:g}"
    rows["method"] = f"{found.method}, {found.cell_steps:.2g} cell-steps"
    rows["time step"] = f"{found.dt:g}" if dt else f"{found.dt:g} at the shortest"
    place = "not in" if dt else "inside"
    rows["step bias"] = f"at most {found.step_bias:.2%}, {place} the interval"
    return rows


def run(arguments: argparse.Namespace) -> None:
    """Measure the model, and print the result."""
    model = model_from(arguments)
    names = ("of", "error", "seed", "dt", "max_cpu", "threads")
    options = {name: getattr(arguments, name) for name in names}
    from velalign.measurement.estimate import Measurement, measure

    with progress_bar("measuring") as progress:
        found = measure(model, **options, progress=progress)
    if arguments.json:
        print(to_json(vars(found)))
    elif isinstance(found, Measurement):
        print_rows(_turnaround_rows(found, arguments.dt))
    else:
        print_rows(_group_rows(found, arguments.dt))
