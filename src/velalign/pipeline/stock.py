"""The runs that a results folder holds, and `runs.csv`, which lists them."""

import csv
import dataclasses
from collections.abc import Mapping
from pathlib import Path

from velalign.base.errors import InputError
from velalign.base.files import atomic, spreadsheet_text
from velalign.model import Model, Run

SETTINGS = [field.name for kind in (Model, Run) for field in dataclasses.fields(kind)]
COLUMNS = ["folder", *(name for name in SETTINGS if name != "model"), "bytes", "problem"]


def run_folders(results: Path) -> list[Path]:
    return sorted(folder for folder in (results / "runs").glob("*") if folder.is_dir())


def size(folder: Path) -> int:
    return sum(file.stat().st_size for file in folder.glob("*.parquet"))


def list_runs(results: Path, known: Mapping[str, Run]) -> None:
    """`known` spares opening the runs whose names already say what they hold."""
    from velalign.storage import read_run

    with atomic(results / "runs.csv") as partial, partial.open("w", encoding="utf-8") as file:
        table = csv.DictWriter(file, COLUMNS, extrasaction="ignore", lineterminator="\n")
        table.writeheader()
        for folder in filter(size, run_folders(results)):
            row = {"folder": spreadsheet_text(folder.name), "bytes": size(folder)}
            try:
                run = known.get(folder.name) or read_run(folder)
                table.writerow(row | vars(run.model) | vars(run))
            except InputError as error:
                table.writerow(row | {"problem": spreadsheet_text(str(error))})
