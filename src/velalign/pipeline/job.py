"""Run a step's script, whose `main` takes a `Job`.

python -m velalign.pipeline.job STEP.json THREADS
"""

import gc
import runpy
import sys
import time
from pathlib import Path
from types import SimpleNamespace
from typing import TYPE_CHECKING

from velalign.base.console import plain_errors
from velalign.base.errors import InputError
from velalign.base.files import atomic
from velalign.pipeline.dependencies import FileLog
from velalign.pipeline.steps import Files, Step, flat

if TYPE_CHECKING:
    import pandas as pd


def _paths(files: Files) -> SimpleNamespace:
    paths = SimpleNamespace()
    for name, item in files.items():
        if isinstance(item, str):
            setattr(paths, name, Path(item))
        else:
            setattr(paths, name, list(map(Path, item)))
    return paths


class Job:
    """A rule's `input`, `output` and `params` by name, its `threads`, and its `runs`' folders."""

    def __init__(self, step: Step, threads: int = 1) -> None:
        self.input = _paths(step.input)
        self.output = _paths(step.output)
        self.params = SimpleNamespace(**step.params)
        self.runs = list(map(Path, step.runs))
        self.threads = threads

    def read(self, name: str) -> "pd.DataFrame":
        """The input of that name, as a table."""
        import pandas as pd

        return pd.read_csv(getattr(self.input, name))

    def write(self, **tables: "pd.DataFrame") -> None:
        """Each table to the output of its name."""
        for name, table in tables.items():
            with atomic(getattr(self.output, name)) as partial:
                table.to_csv(partial, index=False, float_format="%.12g")


def _run_script(step: Step, threads: int) -> FileLog:
    script = Path(step.script)
    log = FileLog(script, [*flat(step.input), *flat(step.output), *step.runs])
    sys.path += step.import_path
    try:
        main = runpy.run_path(step.script).get("main")
    except SyntaxError as error:
        raise InputError(f"{error.filename}, line {error.lineno}: {error.msg}") from None
    if main is None:
        raise InputError(f"{script} has no function main(job), which is what a step runs")
    main(Job(step, threads))
    # A helper of velalign's gives way to any copy that the user later puts beside the script.
    for helper in [file for file in log.read if str(file.parent) in step.import_path[1:]]:
        log.add(script.with_name(helper.name))
    log.stop()
    return log


def _run_step(file: str, threads: str = "1") -> None:
    start = time.perf_counter()
    step = Step.from_file(Path(file))
    step.check_inputs()
    given = step.given()
    step.sign(given, _run_script(step, int(threads)))
    print(f"Wrote {', '.join(flat(step.output))} in {time.perf_counter() - start:.1f} s")


if __name__ == "__main__":
    with plain_errors():
        _run_step(*sys.argv[1:])
    gc.freeze()  # collecting garbage on the way out is a tenth of a short job
