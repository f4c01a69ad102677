"""`velalign design`: what to expect on a stripe, and the experiment that would show it."""

import argparse
import dataclasses
import math
from collections.abc import Iterator
from typing import Any

from velalign.base.console import print_rows, progress_bar, to_json
from velalign.model import LAWS

_NAMES = {"tau": "τ", "alignment_time": "T", "persistence_time": "P", "speed": "speed"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.epilog = "Lengths are in µm and times in hours, unless you give other units."
    add = parser.add_argument_group(
        "the cells and their stripe", "the first three are needed, unless you give --cells"
    ).add_argument
    add("--speed", type=float, help="v0 of free cells (with --cells, 36 µm/h)")
    add("--persistence", type=float, help="persistence time P of free cells (with --cells, 1 h)")
    add("--alignment-time", type=float, help="T, which is τ times P (with --cells, 0.3 P)")
    add("--width", type=float, help="the play: the stripe's width minus the cell's (0)")
    add("--law", choices=LAWS, help="alignment law (arcsin)")
    add("--length-unit", metavar="UNIT", help="nm, um, mm...")
    add("--time-unit", metavar="UNIT", help="s, min, h...")
    add = parser.add_argument_group("a budget or a goal, which takes under a minute").add_argument
    add("--cells", type=int, help="what you have: tracks on stripes, and as many free, each day")
    add("--days", type=int, help="and the days on which you film both conditions (3)")
    add("--error", type=float, help="or a goal: the relative half-width of 95%% intervals of τ, T")
    add("--versus", type=float, metavar="TIME", help="a second T to detect (with --cells, 1.5 T)")
    add("--power", type=float, help="the chance that the comparison should give p < 0.05 (0.8)")
    add("--day-variation", type=float, help="spread that pairing leaves (0.15; 0 with --error)")
    add("--hours", type=float, help="how long you film, in hours (24 P, and at most 48)")
    add("--frame-interval", type=float, help="time between frames (about P/10)")
    add("--noise", type=float, help="error of a tracked position (0.7 µm)")
    add("--wobble", type=float, help="wobble of a centroid as the cell changes shape (2.5 µm)")
    add("--seed", type=int, help="of the simulated experiments (0)")


def run(arguments: argparse.Namespace) -> None:
    """Print what theory expects, and what the budget buys or the goal needs."""
    from velalign.tracks.planning.design import design
    from velalign.tracks.planning.request import Request

    options = {field.name: getattr(arguments, field.name) for field in dataclasses.fields(Request)}
    request = Request(**{name: value for name, value in options.items() if value is not None})
    with progress_bar("planning") as progress:
        found = design(request, progress)
    if arguments.json:
        print(to_json(found))
        return
    rows = _expectations(found)
    if found.get("feasible"):
        rows |= _experiment(found, request.hour) | _promises(found)
    print_rows(rows)
    if found.get("power_table"):
        _print_powers(found)
    for line in (*_remarks(found, request.error), _widths(found)):
        print(f"\n{line}")


def _number(value: float) -> str:
    if math.isnan(value):
        return "beyond the solver's reach"
    return f"{float(f'{value:.3g}'):g}"


def _expectations(found: dict[str, Any]) -> dict[str, str]:
    def both(key: str, unit: str = "") -> str:
        values = [each[key] for each in (found, found["versus"]) if each]
        return " versus ".join(f"{_number(value)} {unit}".strip() for value in values)

    length = found["length_unit"]
    time = found["time_unit"]
    units = {"speed": f"{length}/{time}", "persistence": time, "alignment_time": time}
    rows = {
        f"assumed --{name.replace('_', '-')}": f"{_number(value)} {units[name]}"
        for name, value in found["assumed"].items()
    }
    return rows | {
        "τ = T/P": both("tau"),
        "width over v0 P": _number(found["scaled_width"]),
        "turnaround time": both("turnaround_time", time),
        "diffusivity on the stripe": both("diffusivity", f"{length}²/{time}"),
        "diffusivity of free cells": f"{_number(found['free_diffusivity'])} {length}²/{time}",
    }


def _experiment(found: dict[str, Any], hour: float) -> dict[str, str]:
    minutes = 60 * hour * found["frame_interval"]
    every = f"{minutes:.3g} min"
    if minutes < 0.999:
        every = f"{60 * minutes:.3g} s"
    cells = f"{found['cells']:,} on stripes and as many free"
    days = "1, for these cells only"
    if found["versus"]:
        cells += " in each condition"
    if found["replicates"] > 1:
        cells += ", each day"
        days = f"{found['replicates']} days, which differ by {found['day_variation']:.0%}"
    elif not found["day_variation"]:
        days += "; --day-variation 0.15 plans for a mean over days"
    film = f"{found['hours']:g} hours, with a frame every {every}"
    return {"cells": cells, "film": film, "replicates": days}


def _promises(found: dict[str, Any]) -> dict[str, str]:
    rows = {}
    if found["tau_error"] is not None:
        errors = found["tau_error"], found["alignment_time_error"]
        rows["error"] = "±{:.1%} in τ and ±{:.1%} in T, at 95% confidence".format(*errors)
        if math.inf in errors:
            rows["error"] = "unbounded: so few cells give only a bound on τ, or no answer"
    if "detectable_ratio" in found:
        ratios = found["detectable_ratio"]
        seen = [f"{ratio:g}× in {_NAMES[name]}" for name, ratio in ratios.items() if ratio]
        rows["smallest rise detected"] = "none up to 10×"
        if seen:
            chance = f"{found['wanted_power']:.0%} power at p < 0.05"
            rows["smallest rise detected"] = f"{', '.join(seen)}, with {chance}"
    elif found["versus"]:
        rows["power"] = f"{found['power']:.0%} for the harder of τ and T, at p < 0.05"
    return rows


def _print_powers(found: dict[str, Any]) -> None:
    ratio = found["versus"]["tau"] / found["tau"]
    print(f"\nPower to detect {ratio:.3g}× in the harder of τ and T, at p < 0.05:")
    rows = {"days": ""}
    for each in found["power_table"]:
        if each["cells"] == found["cells"]:
            rows["days"] += f"{each['days']:>6}"
        label = f"{each['cells']:,} cells"
        rows[label] = rows.get(label, "") + f"{each['power']:>6.0%}"
    print_rows(rows)


def _remarks(found: dict[str, Any], error: float | None) -> Iterator[str]:
    problem = found["problem"]
    has_budget = "power_table" in found
    if problem and "feasible" in found:
        yield f"No plan: {problem}."
    elif problem:
        yield f"To measure τ, {problem}."
    if (width := found["narrower_width"]) is not None:
        yield f"This stripe hides most of τ's effect. Up to --width {width:g}, over half shows."
    if problem and error and found["scaled_width"]:
        yield (
            "With any play, τ depends on what cells do while they rest, which tracks do not show. "
            "That matters less in a comparison (--versus), and not at all with --width 0."
        )
    elif problem and not found["too_wide"]:
        yield "A longer film (--hours) or a looser goal may bring it within reach."
    if error and (found["alignment_time_error"] or 0) > error:
        yield "The plan is for τ alone: T also carries the error of P, which cells hardly lower."
    if has_budget and found["replicates"] == 1:
        yield "One day cannot tell the effect of a condition from that of the dish."
    if found["versus"] and not has_budget and not found["too_wide"]:
        yield "To see what a smaller experiment can detect, give --cells and --days."


def _widths(found: dict[str, Any]) -> str:
    if not found["test_widths"]:
        return "No widths are advised for testing the mechanism: at this τ they would look alike."
    widths = " ".join(f"{width:g}" for width in found["test_widths"])
    times = ", ".join(f"{float(f'{time:.2g}'):g}" for time in found["test_decay_times"])
    return (
        f"To test the mechanism, film three stripes for `velalign infer --width {widths}` "
        f"({found['length_unit']} of play).\nWith alignment the velocity's decay time falls as "
        f"{times} {found['time_unit']}; without, it stays the same."
    )
