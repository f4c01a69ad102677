"""`velalign clean`."""

import argparse
import shutil
from contextlib import suppress
from itertools import filterfalse
from pathlib import Path
from typing import TYPE_CHECKING

from velalign.base.console import to_json
from velalign.base.errors import InputError

if TYPE_CHECKING:
    from velalign.pipeline.query import PlanSummary


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's options."""
    parser.epilog = (
        "Run it beside the Snakefile. A run is kept if any rule of any target needs it, or would "
        "after `velalign adopt`, or starts from it. Only velalign's own files are deleted."
    )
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


def _plans(configs: list[list[Path]]) -> "tuple[list[PlanSummary], list[Path]]":
    """Every plan whose runs are kept, and the results folders to clean."""
    from velalign.pipeline.query import ask_workflow

    plans = [plan for overlays in configs for plan in ask_workflow(overlays)]
    homes = sorted({Path(plan.results) for plan in plans})
    # Files after one flag may be meant as separate configs, and deleting cannot be undone.
    for file in (file for overlays in configs if len(overlays) > 1 for file in overlays):
        with suppress(InputError):
            plans += ask_workflow([file])
    return plans, homes


def _print_listing(spare: dict[Path, int], adoptable: set[Path], deleted: bool) -> None:
    for folder, size in spare.items():
        print(f"{size / 1e6:9,.1f} MB  {folder}")
    amount = f"{len(spare):,} runs ({sum(spare.values()) / 1e6:,.1f} MB)"
    if len(spare) == 1:
        amount = amount.replace("runs", "run")
    if not spare:
        print("Every stored run is needed.")
    elif deleted:
        print(f"Deleted {amount}.")
    else:
        print(f"No longer needed: {amount}. Nothing is deleted unless you add --delete.")
    if adoptable:
        print(f"Kept for `velalign adopt`, as other code made them: {len(adoptable):,}.")


def run(arguments: argparse.Namespace) -> None:
    """List the stored runs that no config needs, and with --delete remove them."""
    from velalign.pipeline import stored

    plans, homes = _plans(arguments.configfile or [[]])
    needed = {name for plan in plans for name in plan.files}
    folders_read = {folder for plan in plans for folder in plan.folders_read()}
    adoptable = set()
    for plan in plans:
        earlier = stored.EarlierRuns(Path(plan.results), plan.files)
        for name in filterfalse(plan.is_stored, plan.files):
            adoptable.update(earlier.standing_in_for(name))
    spare = {
        folder: stored.size(folder)
        for home in homes
        for folder in stored.run_folders(home)
        if folder.name not in needed
        and folder not in adoptable
        and folder.resolve() not in folders_read
        and stored.is_removable(folder)
    }
    files = [file for home in homes for file in stored.spare_checkpoints(home, needed)]
    if arguments.delete:
        for file in files:
            file.unlink()
            shutil.rmtree(f"{file}.runs", ignore_errors=True)
        spare = {folder: size for folder, size in spare.items() if stored.delete_run(folder)}
        for home in homes:
            stored.list_runs(home)
    if arguments.json:
        listing = {
            "runs": list(map(str, spare)),
            "bytes": sum(spare.values()),
            "deleted": arguments.delete,
            "adoptable": sorted(map(str, adoptable)),
            "checkpoints": list(map(str, files)),
        }
        print(to_json(listing))
        return
    for file in files:
        print(f"Checkpoint of a measurement that is no longer needed: {file}")
    _print_listing(spare, adoptable, arguments.delete)
