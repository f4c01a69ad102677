"""`velalign cost`."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from velalign.base.console import to_json
from velalign.base.errors import InputError

if TYPE_CHECKING:
    from velalign.pipeline.query import PlanSummary

NOTE = """
The simulations and measurements that each target still needs. Those that targets share count in
each. CPU times are for one recent core, to within a factor of 2. Only a pilot can tell what a
group's measurement takes, which may be ten times more. Figures, theory and the inference check come
on top."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's options."""
    parser.epilog = "Run it beside the Snakefile. It reads config/params.yaml, as snakemake does."
    parser.add_argument(
        "targets",
        nargs="*",
        metavar="NAME",
        help="a study, or any other target of Snakemake; by default, each target and each study",
    )
    parser.add_argument(
        "--configfile",
        nargs="+",
        type=Path,
        default=[],
        metavar="FILE",
        help="overlays on config/params.yaml",
    )


def _print_table(costs: dict[str, dict[str, float]]) -> None:
    width = max(12, *(len(target) + 1 for target in costs))
    print(f"{'target':{width}}{'to run':>16}{'cell-steps':>12}{'CPU time':>14}{'disk':>12}")
    for target, row in costs.items():
        print(
            f"{target:{width}}{row['to_run']:>7} of {row['simulations']:<5}"
            f"{row['cell_steps']:>12.2g}{row['cpu_seconds'] / 60:>10,.1f} min"
            f"{row['disk_bytes'] / 1e6:>9,.0f} MB"
        )


def _tasks_due(plan: "PlanSummary", target: str) -> dict[str, bool]:
    """For each run and measurement of a rule or a section, whether it is still to be made."""
    if target in plan.due:
        return plan.due[target]
    found = {name: is_due for tasks in plan.due.values() for name, is_due in tasks.items()}
    names = plan.names_of_target.get(target) or plan.names_of_section.get(target, [])
    return {name: found.get(name, not plan.is_stored(name)) for name in names}


def _targets(plan: "PlanSummary", wanted: list[str]) -> list[str]:
    """The rules and sections to list. A study may be given without its section."""
    studies = [key for key in plan.names_of_section if key.startswith(("sweeps.", "collective."))]
    with_tasks = [target for target, names in plan.names_of_target.items() if names]
    every = list(dict.fromkeys(["paper", "sweep", "extras", *with_tasks, *studies]))
    known = {study.partition(".")[2]: study for study in studies}
    known |= {name: name for name in [*every, *plan.rules]}
    if unknown := [name for name in wanted if name not in known]:
        raise InputError(f"{unknown[0]} is no rule or study; choose among {', '.join(every)}")
    return [known[name] for name in wanted] or every


def run(arguments: argparse.Namespace) -> None:
    """Print what each target and each study has still to simulate."""
    from velalign.analysis.forecast import warn_of_bounds
    from velalign.pipeline import cost
    from velalign.pipeline.config.own import split
    from velalign.pipeline.config.study import has_turnaround
    from velalign.pipeline.query import ask_workflow

    plan = ask_workflow(arguments.configfile, arguments.targets)[0]
    targets = _targets(plan, arguments.targets)
    config, _ = split(plan.config, {})
    fit = config.fit
    for key, study in config.studies().items():
        section, _, name = key.partition(".")
        is_asked = {key, name, section.replace("sweeps", "sweep")} & set(targets)
        if is_asked and not study.error and study.turnaround_numbers:
            models = [model for model in study.points if has_turnaround(model)]
            warn_of_bounds(key, models, study.sampling()["time"], fit.cutoff, fit.min_events)
    costs: dict[str, dict[str, float]] = {}
    for target in targets:
        tasks = _tasks_due(plan, target)
        due = [plan.costs[name] for name, is_due in tasks.items() if is_due and name in plan.costs]
        costs[target] = {"simulations": len(tasks), "to_run": len(due)}
        for column in ("cell_steps", "cpu_seconds", "disk_bytes"):
            costs[target][column] = sum(task[column] for task in due)
    if arguments.json:
        print(to_json(costs))
        return
    if not arguments.targets:
        print(cost.describe_grid(config), end="\n\n")
    _print_table(costs)
    print(NOTE)
