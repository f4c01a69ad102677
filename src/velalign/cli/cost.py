"""`velalign cost`."""

import argparse
from pathlib import Path

from velalign.base.console import to_json

NOTE = """
The simulations and measurements that each target still needs. Those that targets share count in
each. CPU times are for one recent core, to within a factor of 2. Figures, theory and the inference
check come on top."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's options."""
    parser.epilog = "Run it beside the Snakefile. It reads config/params.yaml, as snakemake does."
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


def run(arguments: argparse.Namespace) -> None:
    """Print what each target, and each collective study, has still to simulate."""
    from velalign.analysis.outlook import warn_of_bounds
    from velalign.pipeline import cost
    from velalign.pipeline.handover import ask_progress

    plan, progress = ask_progress(arguments.configfile)
    fit = plan.config.fit
    for key, sweep in plan.config.all_sweeps().items():
        if not sweep.error:
            warn_of_bounds(key, sweep.points(), sweep.time, fit.cutoff, fit.min_events)
    costs = {}
    for target, (needed, due) in progress.items():
        costs[target] = cost.total(plan, needed, due)
        for section, names in plan.names_of_section.items():
            if target == "collective" and section.startswith("collective."):
                costs[section] = cost.total(plan, names, names & due)
    if arguments.json:
        print(to_json(costs))
        return
    print(cost.describe_grid(plan.config), end="\n\n")
    _print_table(costs)
    print(NOTE)
