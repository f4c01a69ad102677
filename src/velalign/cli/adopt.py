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
    from velalign.pipeline import stored
    from velalign.pipeline.adoption import adopt
    from velalign.pipeline.query import ask_workflow

    plans = ask_workflow(arguments.configfile)
    homes = sorted({Path(plan.results) for plan in plans})
    planned = {name for plan in plans for name in plan.files}
    folders_read = {folder for plan in plans for folder in plan.folders_read()}
    candidates = [
        folder
        for home in homes
        for folder in filter(stored.is_the_workflows, stored.run_folders(home))
        if folder.name not in planned and any(folder.glob("*.parquet"))
    ]
    adopted: dict[str, str] = {}
    refused: dict[str, str] = {}
    with progress_bar("replaying") as progress:
        for done, folder in enumerate(candidates):
            progress(done / len(candidates))
            try:
                target = adopt(folder, in_place=folder.resolve() in folders_read)
                if target != folder:
                    adopted[str(folder)] = str(target)
            except InputError as error:
                refused[str(folder)] = error.reason
    for home in homes:
        stored.list_runs(home)

    if arguments.json:
        print(to_json({"adopted": adopted, "not_adopted": refused}))
        return
    for name, reason in refused.items():
        print(f"{name}: {reason}")
    if adopted or refused:
        print(f"Adopted {len(adopted):,} of {len(adopted) + len(refused):,} earlier runs.")
    else:
        print("No stored run is from other code.")
