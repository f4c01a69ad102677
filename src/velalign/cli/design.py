"""`velalign design`: what to expect on a stripe, and the experiment that would show it."""

import argparse
import dataclasses
import math
from collections.abc import Iterator
from typing import Any

from velalign.base.console import print_rows, progress_bar, to_json
from velalign.model import LAWS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Lengths are in µm and times in hours, unless you give other units."
    add = parser.add_argument_group("the cells and their stripe").add_argument
    add("--speed", type=float, required=True, help="v0 of free cells")
    add("--persistence", type=float, required=True, help="the persistence time P of free cells")
    add("--alignment-time", type=float, required=True, help="T, which is τ times P")
    add("--width", type=float, help="the stripe's width minus the cell's (0)")
    add("--law", choices=LAWS, help="alignment law (arcsin)")
    add("--length-unit", metavar="UNIT", help="nm, um, mm...")
    add("--time-unit", metavar="UNIT", help="s, min, h...")
    add = parser.add_argument_group("a plan, which takes about a minute").add_argument
    add("--error", type=float, help="relative half-width of the 95%% intervals of τ and T")
    add("--versus", type=float, metavar="TIME", help="or a second alignment time, to tell apart")
    add("--power", type=float, help="the chance that the comparison gives p < 0.05 (0.8)")
    add("--day-variation", type=float, help="spread between days (0.15 with --versus, else 0)")
    add("--hours", type=float, help="how long you film (24 P, and at most 48 hours)")
    add("--frame-interval", type=float, help="time between frames (about P/10)")
    add("--noise", type=float, help="error of a tracked position (0.7 µm)")
    add("--wobble", type=float, help="wobble of a centroid as the cell changes shape (2.5 µm)")
    add("--seed", type=int, help="of the simulated experiments (0)")


def run(arguments: argparse.Namespace) -> None:
    from velalign.tracks.planning.design import Request, design

    options = {field.name: getattr(arguments, field.name) for field in dataclasses.fields(Request)}
    request = Request(**{name: value for name, value in options.items() if value is not None})
    with progress_bar("planning") as progress:
        found = design(request, progress)
    if arguments.json:
        print(to_json(found))
        return
    print_rows(_expectations(found) | (_plan(found, request.hour) if found.get("cells") else {}))
    for line in _remarks(found, request.error):
        print(f"\n{line}")


def _number(value: float) -> str:
    return "beyond the solver's reach" if math.isnan(value) else f"{float(f'{value:.3g}'):g}"


def _expectations(found: dict[str, Any]) -> dict[str, str]:
    def both(key: str, unit: str = "") -> str:
        values = [each[key] for each in (found, found["versus"]) if each]
        return " versus ".join(f"{_number(value)} {unit}".strip() for value in values)

    spread = f"{found['length_unit']}²/{found['time_unit']}"
    return {
        "τ = T/P": both("tau"),
        "width over v0 P": _number(found["scaled_width"]),
        "turnaround time": both("turnaround_time", found["time_unit"]),
        "diffusivity on the stripe": both("diffusivity", spread),
        "diffusivity of free cells": f"{_number(found['free_diffusivity'])} {spread}",
    }


def _plan(found: dict[str, Any], hour: float) -> dict[str, str]:
    minutes = 60 * hour * found["frame_interval"]
    every = f"{minutes:.3g} min" if minutes > 0.999 else f"{60 * minutes:.3g} s"
    days, each = found["replicates"], " in each condition" if found["versus"] else ""
    rows = {
        "cells": f"{found['cells']:,} on stripes and as many free{each}"
        + (", each day" if days > 1 else ""),
        "film": f"{found['hours']:g} hours, with a frame every {every}",
        "replicates": f"{days} days, which differ by {found['day_variation']:.0%}"
        if days > 1
        else "1, for these cells only; --day-variation 0.15 plans for a mean over days",
    }
    if found["versus"]:
        return rows | {"power": f"{found['power']:.0%} for the harder of τ and T, at p < 0.05"}
    errors = f"±{found['tau_error']:.1%} in τ and ±{found['alignment_time_error']:.1%} in T"
    return rows | {"error": f"{errors}, at 95% confidence"}


def _remarks(found: dict[str, Any], error: float | None) -> Iterator[str]:
    if problem := found["problem"]:
        yield f"No plan: {problem}." if "feasible" in found else f"To measure τ, {problem}."
    if (width := found["narrower_width"]) is not None:
        yield f"This stripe hides most of τ's effect. Up to --width {width:g}, over half shows."
    if problem and error and found["scaled_width"]:
        yield (
            "With any play, τ's interval spans what cells may do while they rest. That mostly "
            "cancels in a comparison (--versus), and is absent with no play (--width 0)."
        )
    elif problem and not found["too_wide"]:
        yield "A longer film (--hours) or a looser goal may bring it within reach."
    if error and (found["alignment_time_error"] or 0) > error:
        yield "The plan is for τ alone: T also carries the error of P, which cells hardly lower."
