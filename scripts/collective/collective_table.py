"""The tables of all the collective studies as one, their onsets, and how cells lie on discs."""

from itertools import takewhile

import numpy as np
import pandas as pd

from velalign import storage
from velalign.analysis.onset import onsets
from velalign.base.estimate import Estimate
from velalign.base.files import spreadsheet_text
from velalign.model import points
from velalign.observables.order_summary import NUMBERS
from velalign.pipeline.job import Job
from velalign.pipeline.study_table import read_table

CLEAR_OF_THE_EDGE = 1.5  # radii, from a cell's centre
SNAPSHOT_COLUMNS = ["study", "tau", "geometry", "cells", "pattern_radius", "x", "y", "cell_radius"]
# Those that the supplement reads, which a study of other observables lacks.
USUAL_COLUMNS = [
    *("study", "tau", "geometry", "cells", "density", "method", "settled", "replicas"),
    *("reversal_time_status", "reversal_threshold", "one_cell_reversal_time"),
    *(column for name in NUMBERS for column in Estimate().columns(name)),
]


def snapshot(study: str, folder: storage.Source) -> pd.DataFrame:
    """Where the cells of a run with one replica are after the burn-in."""
    model = storage.read_run(folder).model
    block = next(storage.sample_blocks(folder, "x", "y"))
    cells = {"x": block["x"][0], "y": block["y"][0], "cell_radius": model.cell_radii()}
    settings = points.columns(model, ["geometry", "cells", "pattern_radius"])
    return pd.DataFrame({"study": study, **settings, **cells})


def setting_columns(rows: pd.DataFrame) -> list[str]:
    """Those of a study's table that stand before its numbers."""
    before = takewhile(lambda name: f"{name}_ci_low" not in rows, rows.columns)
    return [name for name in before if name != "filling"]


def main(job: Job) -> None:
    """A study that lacks one of the others' columns leaves it empty."""
    names = map(spreadsheet_text, job.params.studies)
    tables = list(zip(names, map(read_table, job.input.points), strict=True))
    table = pd.concat([rows.assign(study=name) for name, rows in tables] or [pd.DataFrame()])
    table = table.reindex(columns=[*dict.fromkeys(["study", *table, *USUAL_COLUMNS])])
    settings = ["study", *(name for _, rows in tables for name in setting_columns(rows))]
    settings = [*dict.fromkeys(settings)]

    sketched = zip(map(spreadsheet_text, job.params.sketched), job.input.snapshots, strict=True)
    parts = [snapshot(name, file.parent) for name, file in sketched]
    cells = pd.concat(parts or [pd.DataFrame()]).reindex(columns=SNAPSHOT_COLUMNS)
    reach = np.hypot(cells["x"], cells["y"]) + CLEAR_OF_THE_EDGE * cells["cell_radius"]
    cells["is_inner"] = reach < cells["pattern_radius"]
    job.write(points=table, onset=onsets(table, settings), snapshots=cells)
