"""Every replicate's and condition's estimates, in the units of the first, and the ratios."""

import json
import warnings
from collections.abc import Iterator
from typing import Any

import pandas as pd

from velalign.base.errors import AccuracyWarning, InputError
from velalign.base.files import spreadsheet_text
from velalign.pipeline.config.experiments import analysis_key
from velalign.pipeline.job import Job
from velalign.tracks.comparison.conditions import COMPARED, Condition, Replicate, average, compare
from velalign.tracks.comparison.statistics import Measured

UNITS = {
    "speed": "{length_unit}/{time_unit}",
    "persistence_time": "{time_unit}",
    "tau": "",
    "alignment_time": "{time_unit}",
    "reversal_rate": "1/{time_unit}",
}
COMPARISON_COLUMNS = (
    "condition against quantity ratio ci_low ci_high p_value n_replicates test bound note"
)
Summaries = dict[str, dict[str, dict[str, Any]]]  # by condition and replicate


def in_common_units(summaries: Summaries, first: dict[str, Any]) -> Iterator[Condition]:
    units = first["length_unit"], first["time_unit"]
    for condition, found in summaries.items():
        replicates = {}
        for name, summary in found.items():
            try:
                replicates[name] = Replicate.of(summary, *units)
            except InputError:
                raise InputError(
                    f"{analysis_key(condition, name)} cannot stand beside the first: it is in "
                    f"{summary['length_unit']} and {summary['time_unit']}, and that is in "
                    f"{' and '.join(units)}; calibrate pixels with `pixel_size`, and frames with "
                    "`frame_interval` and `time_unit`"
                ) from None
        yield Condition(condition, replicates)


def estimate_rows(
    conditions: dict[str, Condition], summaries: Summaries, first: dict[str, Any]
) -> tuple[list[dict[str, Any]], list[dict[str, Any]]]:
    """For the conditions, and for their replicates."""

    def columns(quantity: str, found: Measured, *behind: dict[str, Any]) -> dict[str, Any]:
        return {
            "quantity": quantity,
            "value": found.value,
            "ci_low": found.low,
            "ci_high": found.high,
            "unit": UNITS[quantity].format(**first),
            "bound": found.bound,
            "law": behind[0]["law"],
            "warnings": sum(len(each["warnings"]) for each in behind),
        }

    means, singles = [], []
    for name, condition in conditions.items():
        for quantity in UNITS:
            mean = average(condition, quantity)
            row = columns(quantity, mean.measured, *summaries[name].values())
            remarks = {"n_replicates": mean.n_replicates, "note": "; ".join(mean.notes)}
            means.append({"condition": name, **row, **remarks})
            for replicate, each in condition.replicates.items():
                row = columns(quantity, each.measured[quantity], summaries[name][replicate])
                singles.append({"condition": name, "replicate": replicate, **row})
    return means, singles


def comparison_rows(condition: Condition, against: Condition) -> Iterator[list[Any]]:
    noted: dict[str, list[str]] = {}
    for quantity in COMPARED:
        result = compare(condition, against, quantity)
        ratio, note = result.measured, "; ".join(result.notes)
        noted.setdefault(note, []).append(quantity)
        numbers = [ratio.value, ratio.low, ratio.high, result.p_value, result.n_replicates]
        yield [condition.name, against.name, quantity, *numbers, result.test, ratio.bound, note]
    for note, quantities in noted.items():
        if note:
            text = f"{condition.name} against {against.name} ({', '.join(quantities)}): {note}"
            warnings.warn(text, AccuracyWarning, stacklevel=1)


def main(job: Job) -> None:
    summaries: Summaries = {}
    for (name, replicate), path in zip(job.params.names, job.input.summaries, strict=True):
        summaries.setdefault(name, {})[replicate] = json.loads(path.read_text(encoding="utf-8"))
    if not summaries:
        raise InputError("the config has no conditions under `experiments:`")
    name, replicate = job.params.names[0]
    first = summaries[name][replicate]
    conditions = {each.name: each for each in in_common_units(summaries, first)}
    means, singles = estimate_rows(conditions, summaries, first)
    ratios = [
        row
        for name, against in job.params.against.items()
        for row in comparison_rows(conditions[name], conditions[against])
    ]
    tables = {
        "estimates": pd.DataFrame(means),
        "replicates": pd.DataFrame(singles),
        "comparisons": pd.DataFrame(ratios, columns=COMPARISON_COLUMNS.split()),
    }
    for name, table in tables.items():
        job.write(**{name: table.map(lambda x: spreadsheet_text(x) if isinstance(x, str) else x)})
