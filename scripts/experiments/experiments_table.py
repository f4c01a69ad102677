"""Every replicate's and condition's estimates, in the units of the first, and the ratios."""

import json
import warnings

import pandas as pd

from velalign.base.errors import AccuracyWarning, InputError
from velalign.base.files import spreadsheet_text
from velalign.pipeline.config.experiments import analysis_key
from velalign.pipeline.job import Job
from velalign.tracks.comparison.conditions import SHARED
from velalign.tracks.comparison.study import Analysed, TrackStudy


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


def warn_of_notes(study: TrackStudy, means: pd.DataFrame, ratios: pd.DataFrame) -> None:
    """One warning for all the quantities that share a note."""
    has_value = ratios["quantity"].isin(means["quantity"][means["value"].notna()])
    subjects = ratios["condition"] + " against " + ratios["against"]
    noted = ratios.assign(subject=subjects)[has_value & (ratios["note"] != "")]
    compared = means["condition"].isin([*study.against, *study.against.values()])
    copies = means.assign(subject=means["condition"])[
        ~compared & means["note"].str.contains(SHARED)
    ]
    for (subject, note), rows in pd.concat([noted, copies]).groupby(
        ["subject", "note"], sort=False
    ):
        text = f"{subject} ({', '.join(rows['quantity'])}): {note}"
        warnings.warn(text, AccuracyWarning, stacklevel=1)


def main(job: Job) -> None:
    """Write the study's four tables."""
    if not job.params.names:
        raise InputError("the config has no conditions under `experiments:`")
    analyses = []
    for names, summary, curves in zip(
        job.params.names, job.input.summaries, job.input.curves, strict=True
    ):
        condition, replicate = names
        fields = json.loads(summary.read_text(encoding="utf-8"))
        analyses.append(Analysed(condition, replicate, fields, pd.read_csv(curves)))
    study = TrackStudy(analyses, job.params.against)
    check_units(study)
    tables = {
        "estimates": study.means(),
        "replicates": study.replicates(),
        "comparisons": study.ratios(),
        "curves": study.curves(),
    }
    warn_of_notes(study, tables["estimates"], tables["comparisons"])
    for name, table in tables.items():
        job.write(**{name: table.map(lambda x: spreadsheet_text(x) if isinstance(x, str) else x)})
