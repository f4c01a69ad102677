"""Every condition's estimates in one table, in the units of the first."""

import json
import math
from typing import Any

import pandas as pd

from velalign.errors import InputError
from velalign.files import spreadsheet_text
from velalign.pipeline.job import Job
from velalign.tracks.reading.units import LENGTH, TIME

COLUMNS = [
    "condition",
    "quantity",
    "value",
    "ci_low",
    "ci_high",
    "unit",
    "bound",
    "law",
    "warnings",
]


def rows(name: str, found: dict[str, Any], length_unit: str, time_unit: str) -> list[list[Any]]:
    try:
        length = LENGTH.factor(found["length_unit"], length_unit)
        time = TIME.factor(found["time_unit"], time_unit)
    except InputError as error:
        raise InputError(f"experiments.{name} cannot stand beside the first: {error}") from None
    table = []
    for quantity, factor, unit in (
        ("speed", length / time, f"{length_unit}/{time_unit}"),
        ("persistence_time", time, time_unit),
        ("tau", 1, ""),
        ("alignment_time", time, time_unit),
        ("reversal_rate", 1 / time, f"1/{time_unit}"),
    ):
        numbers = [
            math.nan if n is None else n * factor
            for n in (found[quantity], *found[f"{quantity}_ci"])
        ]
        bound = None if quantity in ("speed", "persistence_time") else found["tau_bound"]
        remarks = [spreadsheet_text(unit), bound, found["law"], len(found["warnings"])]
        table.append([spreadsheet_text(name), quantity, *numbers, *remarks])
    return table


def main(job: Job) -> None:
    summaries = [json.loads(path.read_text(encoding="utf-8")) for path in job.input.summaries]
    table = []
    for name, found in zip(job.params.names, summaries, strict=True):
        table += rows(name, found, summaries[0]["length_unit"], summaries[0]["time_unit"])
    job.write(estimates=pd.DataFrame(table, columns=COLUMNS))
