"""`velalign cost`."""

import argparse
from pathlib import Path

from velalign.base.console import to_json

# Start-up of a simulation, and its share of the fits and tables that follow.
SECONDS_PER_JOB = 0.7


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Run it beside the Snakefile. It reads config/params.yaml, as snakemake does."
    parser.add_argument(
        "--configfile", nargs="+", type=Path, default=[], metavar="FILE", help="overlay files"
    )


def run(arguments: argparse.Namespace) -> None:
    from velalign.analysis.outlook import warn_of_bounds
    from velalign.measurement.design import SECONDS_PER_STEP
    from velalign.pipeline import cost
    from velalign.pipeline.handover import ask_workflow

    plan, costs = ask_workflow(arguments.configfile)[0], {}
    for key, sweep in plan.config.all_sweeps().items():
        if not sweep.error:
            fit = plan.config.fit
            warn_of_bounds(key, sweep.points(), sweep.time, fit.cutoff, fit.min_events)
    for target in dict.fromkeys(["paper", "sweep", "extras", *plan.names_of_target]):
        names = sorted(plan.names_of_target[target] & plan.run_named.keys())
        runs = [plan.run_named[name] for name in names if not Path(plan.run_file(name)).exists()]
        asked = sorted(plan.names_of_target[target] & plan.request_named.keys())
        due = [name for name in asked if not Path(plan.measurement_file(name)).exists()]
        measuring = sum(cost.measuring_seconds(plan.request_named[name]) for name in due)
        costs[target] = {
            "simulations": len(names) + len(asked),
            "to_run": len(runs) + len(due),
            "cell_steps": sum(run.cell_steps for run in runs) + round(measuring / SECONDS_PER_STEP),
            "cpu_seconds": cost.cpu_seconds(runs) + SECONDS_PER_JOB * len(runs) + measuring,
            "disk_bytes": round(sum(map(cost.disk_bytes, runs))),
        }
    if arguments.json:
        print(to_json(costs))
        return
    print(cost.describe_grid(plan.config), end="\n\n")
    print(f"{'target':12}{'to run':>16}{'cell-steps':>12}{'CPU time':>14}{'disk':>12}")
    for target, row in costs.items():
        print(
            f"{target:12}{row['to_run']:>7} of {row['simulations']:<5}{row['cell_steps']:>12.2g}"
            f"{row['cpu_seconds'] / 60:>10,.1f} min{row['disk_bytes'] / 1e6:>9,.0f} MB"
        )
    print(
        "\nEstimates for the simulations still to run, timed on this machine. Runs that targets "
        "share count in each.\nMeasurements to an error are reckoned for one recent core, to "
        "within a factor of 2.\nFigures, theory and the inference check come on top."
    )
