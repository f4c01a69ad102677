"""One simulation: simulate.py RUN_AS_JSON FOLDER/trajectory.parquet"""

import gc
import json
import sys
import time
from pathlib import Path

from velalign.base.console import plain_errors
from velalign.base.errors import InputError
from velalign.model import Run
from velalign.pipeline.naming import run_name
from velalign.simulation.runner import simulate


def main(specification: str, output: str) -> None:
    run, folder = Run.from_dict(json.loads(specification)), Path(output).parent
    if folder.name != run_name(run, Path(__file__)):
        raise InputError(f"the code changed after {folder.name} was planned; start again")
    start = time.perf_counter()
    simulate(run, folder)
    print(
        f"{specification}\n{run.cell_steps:.3g} cell-steps in {time.perf_counter() - start:.1f} s"
    )


if __name__ == "__main__":
    with plain_errors():
        main(*sys.argv[1:])
    gc.freeze()  # collecting garbage on the way out would be a tenth of the job's overhead
