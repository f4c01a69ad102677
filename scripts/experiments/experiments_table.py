"""Every replicate's and condition's estimates, in the units of the first, and the ratios."""

import json
import warnings

import pandas as pd

from velalign.base.errors import AccuracyWarning, InputError
from velalign.base.files import spreadsheet_text
from velalign.pipeline.config.experiments import analysis_key
from velalign.pipeline.job import Job
from velalign.tracks.comparison.conditions import SHARED
from velalign.tracks.comparison.study import Analysed, TrackStudy, read_back

MAIN = ("speed", "direction_time", "straightness", "tau")


def check_units(study: TrackStudy) -> None:
    """Refuse pixels or frames beside physical units, naming the config's key."""
    for each in study.analyses:
        try:
            study.factors(each)
        except InputError:
            raise InputError(
                f"{analysis_key(each.condition, each.replicate)} cannot stand beside the first: it "
                f"is in {each.summary['length_unit']} and {each.summary['time_unit']}, and that is "
                f"in {' and '.join(study.units)}; calibrate pixels with `pixel_size`, and frames "
                "with `frame_interval` and `time_unit`"
            ) from None


def warn_of_notes(means: pd.DataFrame, ratios: pd.DataFrame, surfaces: pd.DataFrame) -> None:
    """Of copies among the replicates, and of what qualifies the ratios of the main measures."""
    copies = means["note"].str.extract(f"([^;]*{SHARED})")[0].dropna().str.strip()
    for note in copies.unique():
        warnings.warn(f"{note}; give each its own files", AccuracyWarning, stacklevel=1)
    surfaces = surfaces.assign(against="its free cells", quantity=surfaces["measure"])
    noted = pd.concat([ratios[ratios["quantity"] != "speed"], surfaces])  # that speed is v0
    noted = noted[noted["quantity"].str.split(".").str[-1].isin(MAIN) & (noted["test"] != "none")]
    for (name, against, note), rows in noted.groupby(["condition", "against", "note"], sort=False):
        if note:
            text = f"{name} against {against} ({', '.join(rows['quantity'])}): {note}"
            warnings.warn(text, AccuracyWarning, stacklevel=1)


def main(job: Job) -> None:
    """Write the study's tables."""
    if not job.params.names:
        raise InputError("the config has no conditions under `experiments:`")
    analyses = []
    for (condition, replicate), summary, curves, per_track in zip(
        job.params.names, job.input.summaries, job.input.curves, job.input.per_track, strict=True
    ):
        fields = json.loads(summary.read_text(encoding="utf-8"))
        tables = read_back(curves), read_back(per_track)
        analyses.append(Analysed(condition, replicate, fields, *tables))
    study = TrackStudy(analyses, job.params.against)
    check_units(study)
    results = {
        "estimates": study.means(),
        "replicates": study.replicates(),
        "comparisons": study.ratios(),
        "surfaces": study.surfaces(),
        "curves": study.curves(),
        "cells": study.cells(),
    }
    warn_of_notes(results["estimates"], results["comparisons"], results["surfaces"])
    for name, table in results.items():
        job.write(**{name: table.map(lambda x: spreadsheet_text(x) if isinstance(x, str) else x)})
