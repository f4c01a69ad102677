"""`velalign measure`."""

import argparse
import math

from velalign.base.console import print_rows, progress_bar, to_json
from velalign.base.estimate import Estimate
from velalign.base.result import Result
from velalign.cli.observe import KIND_HELP
from velalign.cli.options import add_model_options, model_from
from velalign.cli.turnaround import time_rows
from velalign.measurement.budget import DEFAULT_ERROR, DEFAULT_MAX_CPU


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's options."""
    add = parser.add_argument_group("the measurement").add_argument
    add(
        "--of",
        metavar="NAME",
        help="An observable that is a number, or a formula to average, such as 'x**2'. Default: "
        "the turnaround time of one cell in a channel, and otherwise the reversal time, or the "
        "order where nothing reverses.",
    )
    add("--kind", metavar="NAME", help=KIND_HELP)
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


def _number_rows(found: Result) -> dict[str, str]:
    if hasattr(found, "turnaround_time") and found.of in ("turnaround_time", "fixed_step_time"):
        return time_rows(found)
    rows = {
        found.of.replace("_", " ")
        if found.of.isidentifier()
        else found.of: found.estimate.in_words()
    }
    for name in ("rotation", "polar_order"):
        if hasattr(found, f"{name}_ci") and not math.isnan(getattr(found, name)):
            rows[name.replace("_", " ")] = Estimate.from_fields(vars(found), name).in_words()
    if found.of == "reversal_time":
        rows["reversal time"] += f", between ±{found.reversal_threshold:.2g}"
    elif not getattr(found, "ordered", True):
        rows["reversal time"] = "none, as there is no order to reverse"
    return rows


def _method_rows(found: Result, keeps_step: bool) -> dict[str, str]:
    rows = {}
    if hasattr(found, "starts"):
        rows["starts"] = f"{found.starts}, each after a burn-in of {found.burn_in:g}"
    rows["method"] = f"{found.method}, {found.cell_steps:.2g} cell-steps"
    if keeps_step:
        rows["time step"] = f"{found.dt:g}"
        rows["step bias"] = f"about {abs(found.step_bias):.1%}, not in the interval"
    else:
        rows["time step"] = f"{found.dt:g} at the shortest, and taken to the limit of 0"
        rows["step bias"] = f"at most {found.step_bias:.2%}, inside the interval"
    if math.isnan(found.step_bias):
        rows["step bias"] = "not known for this model"
    return rows


def run(arguments: argparse.Namespace) -> None:
    """Measure the model, and print the result."""
    model = model_from(arguments)
    names = ("of", "kind", "error", "seed", "dt", "max_cpu", "threads")
    options = {name: getattr(arguments, name) for name in names}
    from velalign.measurement.estimate import measure

    with progress_bar("measuring") as progress:
        found = measure(model, **options, progress=progress)
    if arguments.json:
        print(to_json(vars(found)))
    else:
        keeps_step = arguments.dt is not None or found.of == "fixed_step_time"
        print_rows(_number_rows(found) | _method_rows(found, keeps_step))
