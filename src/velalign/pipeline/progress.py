"""Which runs and measurements a target still needs, as Snakemake will find when it is run."""

from collections.abc import Iterable
from pathlib import Path

from velalign.pipeline.handover import TargetProgress
from velalign.pipeline.plan import WorkflowPlan
from velalign.pipeline.steps import Step, flat


def target_progress(plan: WorkflowPlan, target: str, steps: Iterable[Step]) -> TargetProgress:
    """`steps` are those behind the target, each after the steps that make its inputs."""
    measurement_at = {plan.measurement_file(name): name for name in plan.request_named}
    remade: set[str] = set()
    needed = set(plan.names_of_target[target])
    read_before: set[str] = set()
    read_again: set[str] = set()
    for step in steps:
        outputs, runs = flat(step.output), {Path(folder).name for folder in step.runs}
        needed |= runs | {measurement_at[path] for path in outputs if path in measurement_at}
        if remade.isdisjoint(flat(step.input)) and step.is_current():
            read_before |= runs
        else:
            read_again |= runs
            remade.update(outputs)
    # A deleted run is not simulated again while all that was made from it is current.
    wanted_runs = (needed & plan.run_named.keys()) - (read_before - read_again)
    due = {name for name in wanted_runs if not plan.is_stored(name)}
    due |= {measurement_at[path] for path in remade & measurement_at.keys()}
    return TargetProgress(needed, due)
