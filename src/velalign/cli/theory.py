"""`velalign theory`: exact and asymptotic predictions for one cell."""

import argparse
import math
from dataclasses import asdict
from typing import TYPE_CHECKING

from velalign.base.console import print_rows, to_json
from velalign.base.errors import InputError
from velalign.cli import options
from velalign.model.points import SETTINGS

if TYPE_CHECKING:
    from velalign.theory.prediction import Prediction

SOLVED = ("tau", "kappa", "width", "law", "torque", "parameters", "angular_noise")
STRONG_FIELDS = ("mfpt", "steepest_descent", "diffusivity")
GENERAL_FIELDS = ("tail_time_up", "tail_time_down", "drift")  # for a typed law or torque
CONFINED_FIELDS = ("tail_time", "channel_diffusivity")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The settings that theory can take. The others are taken too, to refuse them with a reason."""
    options.add_model_options(parser, SOLVED)
    options.add_model_options(parser, [it for it in SETTINGS if it not in SOLVED], hidden=True)
    parser.description = (
        "Exact results for one cell in a channel. Without --kappa or --width it is strongly "
        "confined, and only then may the law be a formula, or the cell have a torque of theta."
    )


def _print_two_wells(result: "Prediction") -> None:
    rows = {
        "tail time, heading +y": result.tail_time_up,
        "tail time, heading -y": result.tail_time_down,
        "mean first-passage time": result.mfpt,
        "drift ⟨v_y⟩": result.drift,
        "diffusivity": result.diffusivity,
    }
    print("\nStrong confinement")
    print_rows({name: f"{value:.6g}" for name, value in rows.items() if not math.isnan(value)})


def run(arguments: argparse.Namespace) -> None:
    """Solve, and print."""
    from velalign.theory.prediction import predict

    given = options.given(arguments)
    for name in given.keys() - set(SOLVED):
        reason = "has no theory, which solves one cell in an open channel; simulate it instead"
        raise InputError(reason, name)
    if "tau" not in given:
        raise InputError("is needed: the alignment time, which is 0.3 in the paper", "tau")
    result = predict(**given)
    is_strong = result.kappa is None and result.width is None
    is_general = is_strong and math.isnan(result.steepest_descent)
    if arguments.json:
        strong_fields = [*STRONG_FIELDS, *CONFINED_FIELDS] if is_strong else STRONG_FIELDS
        fields = asdict(result)
        if not is_general:
            fields = {name: fields[name] for name in fields if name not in GENERAL_FIELDS}
        print(to_json({**fields, "for_strong_confinement": strong_fields}))
        return

    print(f"τ = {result.tau:g}, {result.law} law; times in P, diffusivity in v0² P")
    if is_general:
        _print_two_wells(result)
        return
    rows = {
        "mean first-passage time": f"{result.mfpt:.6g}",
        "steepest descent (τ → 0)": f"{result.steepest_descent:.6g}",
        "diffusivity": f"{result.diffusivity:.6g}",
    }
    tail = f"{result.tail_time:.6g}"
    if is_strong:
        print("\nStrong confinement")
        print_rows({"tail time 1/λ": tail, **rows})
        return
    if result.width is None:
        print(f"\nHarmonic trap, κ = {result.kappa:g}")
    else:
        print(f"\nHard walls, w = {result.width:g}")
    spread = f"{result.channel_diffusivity:.6g} ± {result.channel_diffusivity_error:.1g}"
    if math.isnan(result.channel_diffusivity):
        spread = "beyond the solver's reach at this τ"
    print_rows({"tail time 1/λ": f"{tail} ± {result.tail_time_error:.1g}", "diffusivity": spread})
    print("\nStrong confinement, for comparison")
    print_rows(rows)
