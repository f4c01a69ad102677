"""`velalign adopt`."""

import argparse
from pathlib import Path

from velalign.base.console import progress_bar, to_json
from velalign.base.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's options."""
    parser.epilog = (
        "Run it beside the Snakefile, after an upgrade or an edit of the code. It simulates the "
        "start of each stored run again, and renames those whose numbers are the same bit for bit."
    )
    parser.add_argument(
        "--configfile",
        nargs="+",
        type=Path,
        default=[],
        metavar="FILE",
        help="overlays on config/params.yaml, if they name another results folder",
    )


def run(arguments: argparse.Namespace) -> None:
    """Adopt what can be adopted, and list the rest."""
    from velalign.pipeline import stock
    from velalign.pipeline.adoption import adopt
    from velalign.pipeline.handover import ask_workflow, forget_jobs

    plans = {plan.results: plan for plan in ask_workflow(arguments.configfile)}
    candidates = [
        (folder, plan)
        for results, plan in plans.items()
        for folder in filter(stock.is_the_workflows, stock.run_folders(results))
        if folder.name not in plan.run_named and any(folder.glob("*.parquet"))
    ]
    adopted: dict[str, str] = {}
    refused: dict[str, str] = {}
    with progress_bar("replaying") as progress:
        for done, (folder, plan) in enumerate(candidates):
            progress(done / len(candidates))
            try:
                if (target := adopt(folder, plan)) != folder:
                    adopted[str(folder)] = str(target)
            except InputError as error:
                refused[str(folder)] = error.reason
    forget_jobs([file for folder in adopted.values() for file in Path(folder).glob("*.parquet")])
    for results, plan in plans.items():
        if (results / "runs").is_dir():
            stock.list_runs(results, plan.run_named)

    if arguments.json:
        print(to_json({"adopted": adopted, "not_adopted": refused}))
        return
    for name, reason in refused.items():
        print(f"{name}: {reason}")
    if adopted or refused:
        print(f"Adopted {len(adopted):,} of {len(adopted) + len(refused):,} earlier runs.")
    else:
        print("No stored run is from other code.")
