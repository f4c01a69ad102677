"""Keep stored runs across a change of code, by renaming those that replay the same."""

from pathlib import Path

from velalign.base.errors import InputError
from velalign.base.files import write_text
from velalign.pipeline import replay, stock
from velalign.pipeline.naming import run_name
from velalign.pipeline.plan import WorkflowPlan
from velalign.simulation.engine.native import cpu
from velalign.storage import TRAJECTORY, read_run


def adopt(folder: Path, plan: WorkflowPlan) -> Path:
    """Give the run in `folder` the name that today's code gives it, and return its new folder.

    Raises InputError, with the reason, if it cannot be adopted. The folder then stays as it is.
    """
    run = read_run(folder, TRAJECTORY)
    target = folder.with_name(run_name(run, plan.simulate_script))
    if target == folder:
        return folder
    if (target / TRAJECTORY).exists():
        raise InputError("the same run is already stored under today's name")
    if reason := replay.difference(folder, run):
        made_on = stock.header(folder)["software"].get("cpu")
        if made_on != cpu()[0]:
            raise InputError(
                f"{reason}, but it was made on another kind of CPU ({made_on}), which may round "
                "differently; try again on one of those"
            )
        write_text(folder / stock.REFUSAL, target.name)
        raise InputError(reason)
    if target.exists():  # a simulation was started, and interrupted
        stock.delete_run(target)
    if target.exists():
        raise InputError(f"{target} is being written, or holds other files")
    folder.rename(target)
    for record in ("logs/simulate/{}.log", "benchmarks/{}.tsv"):
        if (file := plan.results / record.format(folder.name)).exists():
            file.replace(plan.results / record.format(target.name))
    return target
