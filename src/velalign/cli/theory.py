"""`velalign theory`: exact and asymptotic predictions for one cell."""

import argparse
import math
from dataclasses import asdict

from velalign.base.console import print_rows, to_json
from velalign.model import LAWS

STRONG_FIELDS = ("mfpt", "steepest_descent", "diffusivity")
CONFINED_FIELDS = ("tail_time", "channel_diffusivity")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--tau", type=float, required=True, help="alignment time over P")
    parser.add_argument("--kappa", type=float, help="solve for a trap this stiff")
    parser.add_argument("--width", type=float, help="or between walls this far apart, in v0 P")
    parser.add_argument("--law", choices=LAWS, default="arcsin", help="default: %(default)s")


def run(arguments: argparse.Namespace) -> None:
    from velalign.theory.prediction import predict

    result = predict(arguments.tau, kappa=arguments.kappa, width=arguments.width, law=arguments.law)
    is_strong = result.kappa is None and result.width is None
    if arguments.json:
        strong_fields = [*STRONG_FIELDS, *CONFINED_FIELDS] if is_strong else STRONG_FIELDS
        print(to_json({**asdict(result), "for_strong_confinement": strong_fields}))
        return

    print(f"τ = {result.tau:g}, {result.law} law; times in P, diffusivity in v0² P")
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
