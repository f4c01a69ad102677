"""`velalign measure`."""

import argparse
import dataclasses
import math

from velalign.base.console import print_rows, progress_bar, to_json
from velalign.model import LAWS, Model


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Times are in units of P, and lengths in units of v0 P."
    add = parser.add_argument_group("one cell in an open channel").add_argument
    add("--tau", type=float, required=True, help="alignment time")
    add("--kappa", type=float, help="stiffness of the trap (1000); 0 is no trap")
    add("--width", type=float, help="distance between hard walls, in place of --kappa")
    add("--law", choices=(*LAWS, "none"), help="alignment law (arcsin)")
    add("--speed-spread", type=float, help="relative spread of a fluctuating speed (0)")
    add("--speed-time", type=float, help="correlation time of that speed (1)")
    # Taken over from a `simulate` command, these get a reason and not "unrecognized arguments".
    add("--ends", action="store_true", help=argparse.SUPPRESS)
    add("--length", type=float, help=argparse.SUPPRESS)
    add("--cells", type=int, help=argparse.SUPPRESS)
    add = parser.add_argument_group("the measurement").add_argument
    add("--error", type=float, default=0.02, help="relative half-width of the 95%% interval (0.02)")
    add("--seed", type=int, default=1, help="measurements with different seeds are independent (1)")
    add("--dt", type=float, help="keep this step, and look for crossings once a step, as the paper")
    add("--max-cpu", type=float, default=3600, metavar="SECONDS", help="refuse to cost more (3600)")


def run(arguments: argparse.Namespace) -> None:
    given = {name: value for name, value in vars(arguments).items() if value is not None}
    settings = {field.name for field in dataclasses.fields(Model)}
    model = Model(**{name: given[name] for name in settings & given.keys()})
    options = {name: getattr(arguments, name) for name in ("error", "seed", "dt", "max_cpu")}
    from velalign.measurement.estimate import measure

    with progress_bar("measuring") as progress:
        found = measure(model, **options, progress=progress)
    if arguments.json:
        print(to_json(vars(found)))
        return
    if arguments.dt is None:
        step = f"{found.dt:g} and longer, extrapolated to 0"
        bias = f"at most {found.step_bias:.2%}, inside the interval"
    else:
        step = f"{found.dt:g}, looking for crossings once a step"
        bias = f"about {found.step_bias:+.1%}, not in the interval"
    interval = f"95% interval {found.ci_low:.5g} to {found.ci_high:.5g}"
    print_rows(
        {
            "turnaround time": f"{found.turnaround_time:.5g} ({interval})",
            "method": f"{found.method}, {found.cell_steps:.2g} cell-steps",
            "time step": step,
            "step bias": "not known for this model" if math.isnan(found.step_bias) else bias,
        }
    )
