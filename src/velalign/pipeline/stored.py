"""The runs that a results folder holds, and `runs.csv`, which lists them."""

import csv
import dataclasses
import json
import re
from collections import defaultdict
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path
from typing import Any

from velalign.base.digests import digest
from velalign.base.errors import InputError
from velalign.base.files import atomic, remove_partial_files, spreadsheet_text
from velalign.model import Run, points
from velalign.pipeline.naming import LONGEST_SETTINGS, run_name
from velalign.simulation.runner import CHECKPOINT, SPOOL
from velalign.storage import INTERVALS, TRAJECTORY, read_run
from velalign.storage.reader import checked_header

SETTINGS = [*points.SETTINGS, *(field.name for field in dataclasses.fields(Run))]
COLUMNS = ["folder", *(name for name in SETTINGS if name != "model"), "bytes", "problem"]
REFUSAL = ".not-adopted"  # holds the name that a run would have had, if it had replayed the same
_NAME = re.compile(
    r"(cells\d+_)?tau(?P<tau>[^_]+)_[^_]+_seed(?P<seed>\d+)_"
    r"((?P<settings>.+)_)?(?P<digest>[0-9a-f]{12})"
)


def run_folders(results: Path) -> list[Path]:
    """Every folder in `results/runs`, the user's own included."""
    return sorted(folder for folder in (results / "runs").glob("*") if folder.is_dir())


def own_files(folder: Path) -> list[Path]:
    """The files in a run's folder that velalign wrote, an unfinished run's included."""
    files = (folder / name for name in (INTERVALS, TRAJECTORY, CHECKPOINT, SPOOL, REFUSAL))
    return list(filter(Path.is_file, files))


def size(folder: Path) -> int:
    """Of velalign's files in a run's folder, in bytes."""
    return sum(file.stat().st_size for file in own_files(folder))


def is_the_workflows(folder: Path) -> bool:
    """Whether some version of the workflow named this folder. Any other is the user's own."""
    name = _NAME.fullmatch(folder.name)
    if not name:
        return False
    if not name["settings"]:  # as the first release named runs, by a digest of their header
        with suppress(InputError, KeyError):
            stated = checked_header(folder, data_too=False)
            settings = json.dumps(stated["run"], sort_keys=True)
            return name["digest"] == digest(settings, stated["software"]["kernel"])
        return False
    if re.fullmatch(r"20\d\d[01]\d[0-3]\d{5}", name["digest"]):  # more likely a date and a time
        return (folder.parents[1] / "logs" / "simulate" / f"{folder.name}.log").exists()
    return bool(re.search(r"time\d", name["settings"])) or len(name["settings"]) >= LONGEST_SETTINGS


def is_removable(folder: Path) -> bool:
    """Whether `delete_run` would remove anything, in a folder that the workflow named."""
    has_only_others_files = any(folder.glob("[!.]*")) and not own_files(folder)
    return is_the_workflows(folder) and not has_only_others_files


def delete_run(folder: Path) -> bool:
    """Delete velalign's files in a run's folder, and the folder if that leaves it empty.

    A run that is being simulated is spared, and gives False.
    """
    if folder.is_symlink():
        folder.unlink()
        return True
    remove_partial_files(folder)
    if any(folder.glob(".*.writing")):
        return False
    for file in [*own_files(folder), *folder.glob(".*.partial")]:  # left where there are no locks
        file.unlink()
    with suppress(OSError):
        folder.rmdir()
    return True


def spare_checkpoints(results: Path, needed: Collection[str]) -> list[Path]:
    """The checkpoints of unfinished measurements whose names are not among those `needed`."""
    suffix = ".json.checkpoint"
    files = sorted((results / "measurements").glob(f".tau*{suffix}"))
    return [file for file in files if file.name[1:].removesuffix(suffix) not in needed]


class EarlierRuns:
    """The stored runs that other code made, and that `velalign adopt` has not turned down."""

    def __init__(self, results: Path, planned: Collection[str]) -> None:
        self._folders_for: dict[str, list[Path]] = defaultdict(list)
        # There may be thousands, so only those that could be the run in question are opened.
        self._unopened: dict[tuple[str, str], list[Path]] = defaultdict(list)
        for folder in run_folders(results):
            name = _NAME.fullmatch(folder.name)
            if name and folder.name not in planned:
                self._unopened[name["tau"], name["seed"]].append(folder)

    def standing_in_for(self, name: str) -> list[Path]:
        """The folders of the earlier runs that have the settings of the run `name`."""
        if parts := _NAME.fullmatch(name):
            for folder in self._unopened.pop((parts["tau"], parts["seed"]), []):
                self._open(folder)
        return self._folders_for.get(name, [])

    def _open(self, folder: Path) -> None:
        with suppress(InputError):
            name = run_name(read_run(folder, TRAJECTORY))
            if is_the_workflows(folder) and not was_refused(folder, name):
                self._folders_for[name].append(folder)


def was_refused(folder: Path, name: str) -> bool:
    """Whether `velalign adopt` found that the code behind `name` gives other numbers."""
    return (folder / REFUSAL).is_file() and (folder / REFUSAL).read_bytes() == name.encode()


def _settings_row(run: Run) -> dict[str, Any]:
    row = points.written(run.model) | vars(run)
    if isinstance(run.start, dict):
        row["start"] = "table"
    return row


def _row(folder: Path) -> dict[str, Any]:
    if (folder / SPOOL).exists() and not (folder / TRAJECTORY).exists():
        return {"problem": "unfinished"}
    try:
        return _settings_row(read_run(folder))
    except InputError as error:
        return {"problem": spreadsheet_text(str(error))}


def list_runs(results: Path) -> None:
    """Write `runs.csv`, if there are runs. Those that it lists already are not opened again."""
    if not (results / "runs").is_dir():
        return
    path = results / "runs.csv"
    listed = {}
    with suppress(OSError, ValueError, csv.Error), path.open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if list(row) == COLUMNS]
        listed = {(row["folder"], row["bytes"]): row for row in rows if row["problem"] == ""}
    with atomic(path) as partial, partial.open("w", encoding="utf-8") as file:
        table = csv.DictWriter(file, COLUMNS, extrasaction="ignore", lineterminator="\n")
        table.writeheader()
        for folder in filter(size, run_folders(results)):
            name = spreadsheet_text(folder.name)
            used = str(size(folder))
            table.writerow(
                listed.get((name, used)) or _row(folder) | {"folder": name, "bytes": used}
            )
