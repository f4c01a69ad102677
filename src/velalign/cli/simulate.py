"""`velalign simulate`."""

import argparse
import json
import time
from pathlib import Path

from velalign.base.console import print_rows, progress_bar, to_json
from velalign.cli import options
from velalign.model import Model, Run, starts

DEFAULT_TIME = 1e5


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The folder, and every setting of `Model` and `Run`."""
    parser.add_argument(
        "--out",
        type=Path,
        required=True,
        metavar="DIR",
        help="Folder to write. After a stop, the same command goes on from a checkpoint there.",
    )
    parser.add_argument(
        "--threads",
        type=int,
        metavar="N",
        help="Most cores to use. The numbers do not depend on it. Default: all.",
    )
    options.add_model_options(parser)
    options.add_run_options(parser)
    parser.set_defaults(time=DEFAULT_TIME)


def run(arguments: argparse.Namespace) -> None:
    """Simulate, and say what was written."""
    of_model = options.given(arguments)
    of_run = options.given(arguments, Run)
    if "start" in of_run and "density" not in of_model:  # a model may need its number of cells
        of_run["start"] = starts.read(of_run["start"], "start")
        of_model.setdefault("cells", starts.stored_cells(of_run["start"]))
    wanted = Run(model=Model(**of_model), **of_run)
    from velalign.simulation.runner import simulate
    from velalign.storage import read_run

    start = time.perf_counter()
    with progress_bar("simulating") as progress:
        simulate(wanted, arguments.out, progress=progress, threads=arguments.threads)
    seconds = time.perf_counter() - start
    made = read_run(arguments.out)
    outline = made.model.pattern.room(0.0)
    shape = {}
    if outline is not None:
        shape = {"area": outline.area, "parts": len(getattr(outline, "geoms", [outline]))}
    if arguments.json:
        described = {"out": str(arguments.out), "run": json.loads(made.to_json()), **shape}
        print(to_json({**described, "cell_steps": made.cell_steps, "seconds": seconds}))
        return
    rows = {"written to": str(arguments.out)}
    if shape:
        parts = "1 part" if shape["parts"] == 1 else f"{shape['parts']:,} parts"
        rows["shape"] = f"an area of {shape['area']:.5g} (v0 P)², in {parts}"
    rows["replicas"] = f"{made.replicas}, each {made.steps * made.dt:g} long"
    if mesh := made.model.mesh:
        pinned = f"{mesh.pinned.sum():,} pinned"
        rows["network"] = f"{made.model.cells:,} cells, {pinned}, {len(mesh.bonds):,} bonds"
    if made.auto_dt:
        shortened = f", as {made.auto_dt:g} proved too long" if made.dt < made.auto_dt else ""
        rows["time step"] = f"{made.dt:g}{shortened}"
    rows["work"] = f"{made.cell_steps:.3g} cell-steps in {seconds:.1f} s"
    print_rows(rows)
