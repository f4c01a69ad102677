"""`velalign estimate-tau`: τ from the reversal rate of a strongly confined cell."""

import argparse
import math
from dataclasses import asdict

from velalign.base.console import print_rows, to_json
from velalign.model import LAWS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The rate, its error, P and the law."""
    parser.add_argument("--rate", type=float, required=True, help="reversals per unit time")
    parser.add_argument("--rate-error", type=float, default=0.0, help="the ± on the rate")
    parser.add_argument(
        "--persistence",
        type=float,
        default=1.0,
        help="the free cell's persistence time P, in the rate's unit of time (default: 1)",
    )
    parser.add_argument(
        "--law", choices=LAWS, default="arcsin", help="the alignment law (%(default)s)"
    )


def _interval(low: float, high: float) -> str:
    if high == math.inf:
        return "no bound on either side" if low == 0 else f"{low:.3g} or more; no upper bound"
    return f"{high:.3g} or less; no lower bound" if low == 0 else f"{low:.3g} to {high:.3g}"


def run(arguments: argparse.Namespace) -> None:
    """Invert the rate, and print τ."""
    from velalign.theory.inversion import estimate_tau

    inputs = {name: vars(arguments)[name] for name in ("rate", "rate_error", "persistence", "law")}
    estimate = estimate_tau(**inputs)
    if arguments.json:
        print(to_json({**asdict(estimate), **inputs}))
        return
    rows = {"τ": f"{estimate.tau:.3g}"}
    if arguments.rate_error:
        rows["from the rate's error"] = _interval(estimate.tau_low, estimate.tau_high)
    rows["alignment time τP"] = f"{estimate.tau * arguments.persistence:.3g} (in the unit of P)"
    rows["assumes"] = f"strong confinement, the {arguments.law} law, P = {arguments.persistence:g}"
    print_rows(rows)
