"""One simulation: simulate.py RUN.json FOLDER/trajectory.parquet THREADS"""

import gc
import json
import sys
import time
from pathlib import Path

from velalign.base.console import plain_errors
from velalign.base.errors import InputError
from velalign.model import Run
from velalign.pipeline.naming import run_name
from velalign.simulation.runner import CHECKPOINT, simulate


def main(specification: str, output: str, threads: str) -> None:
    run = Run.from_dict(json.loads(Path(specification).read_bytes()))
    folder = Path(output).parent
    if folder.name != run_name(run, Path(__file__)):
        raise InputError(f"the code changed after {folder.name} was planned; start again")
    is_resumed = (folder / CHECKPOINT).exists()

    def note_where_it_resumes(done: float) -> None:
        nonlocal is_resumed
        if is_resumed:
            print(f"Going on from {done:.0%}", flush=True)
            is_resumed = False

    start = time.perf_counter()
    simulate(run, folder, threads=int(threads), progress=note_where_it_resumes)
    seconds = time.perf_counter() - start
    print(
        f"{run.to_json()}\n{run.cell_steps:.3g} cell-steps in {seconds:.1f} s, threads: {threads}"
    )


if __name__ == "__main__":
    with plain_errors():
        main(*sys.argv[1:])
    gc.freeze()  # collecting garbage on the way out would be a tenth of the job's overhead
