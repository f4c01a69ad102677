"""The job that makes one run or measurement. It needs no config, and never repeats finished work.

python -m velalign.pipeline.task SPECIFICATION.json OUTPUT THREADS
"""

import gc
import json
import math
import sys
import time
from pathlib import Path
from typing import Any

from velalign.base import sources
from velalign.base.console import plain_errors
from velalign.base.errors import InputError
from velalign.base.files import sole_writer
from velalign.model import Model, Run
from velalign.model.points import spelled
from velalign.pipeline.steps import is_intact, write_sealed
from velalign.simulation.runner import CHECKPOINT, simulate_to_folder


def checkpoint_of(output: Path) -> Path:
    """Where the job keeps its state, given a run's trajectory or a measurement's file."""
    if output.suffix == ".json":
        return output.with_name(f".{output.name}.checkpoint")
    return output.with_name(CHECKPOINT)


def _with_longer_burn_in(folder: Path) -> Run | None:
    from velalign.observables.order import with_longer_burn_in  # which few jobs need

    return with_longer_burn_in(folder)


def _simulate(run: Run, output: Path, threads: int) -> None:
    from velalign.storage import read_run
    from velalign.storage.run_format import schemas

    if all(output.with_name(name).exists() for name in schemas(run)):
        print("It is stored already.")  # perhaps adopted, and so made by other code
        return
    is_resumed = checkpoint_of(output).exists()

    def note_where_it_resumes(done: float) -> None:
        nonlocal is_resumed
        if is_resumed:
            print(f"Going on from {done:.0%}", flush=True)
            is_resumed = False

    start = time.perf_counter()
    review = _with_longer_burn_in if run.auto_burn_in else None
    simulate_to_folder(run, output.parent, threads, note_where_it_resumes, review)
    seconds = time.perf_counter() - start
    run = read_run(output.parent)  # whose step may be shorter
    print(run.to_json())
    print(f"{run.cell_steps:.3g} cell-steps in {seconds:.1f} s, threads: {threads}")


def _measure(request: dict[str, Any], output: Path, threads: int) -> None:
    """Warnings are kept in the file, and reach the table with their point."""
    from velalign.measurement.estimate import carried_out
    from velalign.measurement.request import plan_for

    if output.exists() and is_intact(output):
        print("It is stored already.")
        return
    options: dict[str, Any] = {"max_cpu": math.inf} | request
    model = Model.stored(options.pop("model"))
    seed = options.pop("seed")
    plan = plan_for(model, **options)
    start = time.perf_counter()
    # One point that is beyond reach must not cost a study all its others.
    with carried_out(
        plan, seed, threads=threads, checkpoint=checkpoint_of(output), or_bound=True
    ) as found:
        write_sealed(output, json.dumps({"request": request, **vars(found)}))
    print(f"Measured in {time.perf_counter() - start:.1f} s, threads: {threads}")


def carry_out(file: Path, output: Path, threads: int) -> None:
    """Make `output` as `file` specifies, which holds what `WorkflowPlan.specification` gives."""
    specification = json.loads(file.read_bytes())
    is_run = "run" in specification
    codes = [sources.RUN] if is_run else [sources.MEASUREMENT, sources.OBSERVED]
    if not any(specification["code"] == code.digest() for code in codes):
        raise InputError(f"the code changed after {output} was planned; start again")
    settings = specification["run" if is_run else "request"]
    # A job may outlive the Snakemake that started it. The next one's job then waits for it.
    with sole_writer(file.with_suffix(".job")):
        try:
            if is_run:
                _simulate(Run.from_dict(settings), output, threads)
            else:
                _measure(settings, output, threads)
        except InputError as error:
            raise InputError(f"at {spelled(Model.stored(settings['model']))}: {error}") from None


if __name__ == "__main__":
    with plain_errors():
        carry_out(Path(sys.argv[1]), Path(sys.argv[2]), int(sys.argv[3]))
    gc.freeze()  # collecting garbage on the way out would be a tenth of the job's overhead
