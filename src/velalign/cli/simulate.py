"""`velalign simulate`."""

import argparse
import dataclasses
import json
import time
from pathlib import Path
from typing import Any

from velalign.base.console import print_rows, progress_bar, to_json
from velalign.model import GEOMETRIES, LAWS, PRECISIONS, Model, Run


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Times are in units of P, and lengths in units of v0 P."
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="folder to write")
    add = parser.add_argument_group("the model").add_argument
    add("--tau", type=float, required=True, help="alignment time")
    add("--law", choices=(*LAWS, "none"), help="alignment law (arcsin)")
    add("--speed-spread", type=float, help="relative spread of a fluctuating speed (0)")
    add("--speed-time", type=float, help="correlation time of that speed (1)")
    add = parser.add_argument_group("the pattern").add_argument
    add("--geometry", choices=GEOMETRIES, help="a box is a periodic square (channel)")
    add("--kappa", type=float, help="stiffness of a channel's or ring's trap (1000); 0 is no trap")
    add("--width", type=float, help="distance between a channel's hard walls, in place of --kappa")
    add("--length", type=float, help="side of a box, or length of a channel with --cells or --ends")
    add("--ends", action="store_true", help="close the channel, which is otherwise periodic")
    add("--pattern-radius", type=float, help="radius of a disc or ring; ring 0 is a round trap")
    add = parser.add_argument_group("many cells").add_argument
    add("--cells", type=int, help="number of cells (1)")
    add(
        "--density",
        type=float,
        help="share of the area that cells cover, or of the length of a ring or narrow channel; "
        "in place of --cells or of the size",
    )
    add("--radius", type=float, help="radius of a cell (1)")
    add("--kappa-cell", type=float, help="stiffness of the repulsion by cells and edges (100)")
    add("--attraction", type=float, help="pull between two cells at the end of its reach (0)")
    add("--attraction-reach", type=float, help="that distance, between centres (2.4 radii)")
    add = parser.add_argument_group("the run").add_argument
    add("--time", type=float, default=1e5, help="simulated time, in total over replicas (1e5)")
    add("--dt", type=float, help="time step (1e-4)")
    add("--seed", type=int, help="runs with different seeds are independent (1)")
    add("--replicas", type=int, help="independent copies (1 of many cells, else up to 128)")
    add("--burn-in", type=float, help="unrecorded time at the start of each replica (10 or more)")
    add("--sample-interval", type=float, help="time between stored positions (2)")
    add("--precision", choices=PRECISIONS, help="of the angle and the noise (float32)")


def _given(arguments: argparse.Namespace, kind: Any) -> dict[str, Any]:
    values = {
        field.name: getattr(arguments, field.name, None) for field in dataclasses.fields(kind)
    }
    return {name: value for name, value in values.items() if value is not None}


def run(arguments: argparse.Namespace) -> None:
    wanted = Run(model=Model(**_given(arguments, Model)), **_given(arguments, Run))
    from velalign.simulation.runner import simulate

    start = time.perf_counter()
    with progress_bar("simulating") as progress:
        simulate(wanted, arguments.out, progress=progress)
    seconds = time.perf_counter() - start
    if arguments.json:
        work = {"cell_steps": wanted.cell_steps, "seconds": seconds}
        print(to_json({"out": str(arguments.out), "run": json.loads(wanted.to_json()), **work}))
        return
    print_rows(
        {
            "written to": str(arguments.out),
            "replicas": f"{wanted.replicas}, each {wanted.steps * wanted.dt:g} long",
            "work": f"{wanted.cell_steps:.3g} cell-steps in {seconds:.1f} s",
        }
    )
