"""`velalign clean`."""

import argparse
import shutil
from contextlib import suppress
from pathlib import Path

from velalign.base.console import to_json
from velalign.base.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Run it beside the Snakefile. A run is kept if any rule of any target needs it."
    parser.add_argument(
        "--configfile",
        action="append",
        nargs="*",
        type=Path,
        metavar="FILE",
        help="overlays on config/params.yaml; repeat the flag for each config whose runs you "
        "keep, and give it no file for params.yaml alone (the default)",
    )
    parser.add_argument("--delete", action="store_true", help="delete the runs that are listed")


def run(arguments: argparse.Namespace) -> None:
    from velalign.pipeline import stock
    from velalign.pipeline.handover import ask_workflow
    from velalign.pipeline.steps import RUN_FILE

    configs = arguments.configfile or [[]]
    plans = [plan for overlays in configs for plan in ask_workflow(overlays)]
    needed = {name: run for plan in plans for name, run in plan.run_named.items()}
    # Files after one flag may be meant as separate configs, and deleting cannot be undone.
    for file in (file for overlays in configs if len(overlays) > 1 for file in overlays):
        with suppress(InputError):
            needed |= {
                name: run for plan in ask_workflow([file]) for name, run in plan.run_named.items()
            }
    homes = sorted({plan.results for plan in plans if (plan.results / "runs").is_dir()})
    spare = {
        folder: stock.size(folder)
        for home in homes
        for folder in stock.run_folders(home)
        # A folder that the workflow did not name is the user's own.
        if folder.name not in needed and RUN_FILE.search(f"{folder.name}/any.parquet")
    }
    if arguments.delete:
        for folder in spare:
            folder.unlink() if folder.is_symlink() else shutil.rmtree(folder)
        for home in homes:
            stock.list_runs(home, needed)
    total = sum(spare.values())
    if arguments.json:
        print(to_json({"runs": [*map(str, spare)], "bytes": total, "deleted": arguments.delete}))
        return
    for folder, size in spare.items():
        print(f"{size / 1e6:9,.1f} MB  {folder}")
    amount = f"{len(spare):,} {'run' if len(spare) == 1 else 'runs'} ({total / 1e6:,.1f} MB)"
    if not spare:
        print("Every stored run is needed.")
    elif arguments.delete:
        print(f"Deleted {amount}.")
    else:
        print(f"No longer needed: {amount}. Nothing is deleted unless you add --delete.")
