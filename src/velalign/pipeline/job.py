"""Run a step's script, whose `main` takes a `Job`: python -m velalign.pipeline.job STEP.json"""

import gc
import runpy
import sys
import time
from pathlib import Path
from types import SimpleNamespace
from typing import TYPE_CHECKING

from velalign.base.console import plain_errors
from velalign.base.files import atomic
from velalign.pipeline.steps import RUN_FILE, Files, Step, flat

if TYPE_CHECKING:
    import pandas as pd


def _paths(files: Files) -> SimpleNamespace:
    return SimpleNamespace(
        **{
            name: Path(it) if isinstance(it, str) else [*map(Path, it)]
            for name, it in files.items()
        }
    )


class Job:
    """A rule's named `input`, `output` and `params`, and the folders of the `runs` it reads."""

    def __init__(self, step: Step) -> None:
        self.input, self.output = _paths(step.input), _paths(step.output)
        self.params = SimpleNamespace(**step.params)
        folders = (Path(path).parent for path in flat(step.input) if RUN_FILE.search(path))
        self.runs = list(dict.fromkeys(folders))

    def read(self, name: str) -> "pd.DataFrame":
        """The input of that name, as a table."""
        import pandas as pd

        return pd.read_csv(getattr(self.input, name))

    def write(self, **tables: "pd.DataFrame") -> None:
        """Each table to the output of its name."""
        for name, table in tables.items():
            with atomic(getattr(self.output, name)) as partial:
                table.to_csv(partial, index=False, float_format="%.12g")


if __name__ == "__main__":
    with plain_errors():
        start, step = time.perf_counter(), Step.take(Path(sys.argv[1]))
        step.check_inputs()
        recipe = step.recipe()
        sys.path.append(str(Path(step.script).parent))
        runpy.run_path(step.script)["main"](Job(step))
        step.sign(recipe)
    print(f"Wrote {', '.join(flat(step.output))} in {time.perf_counter() - start:.1f} s")
    gc.freeze()  # collecting garbage on the way out is a tenth of a short job
