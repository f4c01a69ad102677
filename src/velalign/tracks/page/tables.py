"""The numbers behind the report, as CSV."""

from pathlib import Path

import numpy as np
import pandas as pd

from velalign.files import atomic, spreadsheet_text
from velalign.tracks.inference import Inference

TABLE_FILES = ("estimates.csv", "correlation.csv", "per_track.csv", "warnings.csv")


def write_tables(result: Inference, out: Path) -> None:
    warnings = pd.DataFrame({"warning": result.warnings})
    tables = _estimates(result), _correlation(result), _tracks(result), warnings
    for name, table in zip(TABLE_FILES, tables, strict=True):
        for column in table.select_dtypes(exclude="number"):
            table[column] = table[column].map(spreadsheet_text)
        with atomic(out / name) as partial:
            table.to_csv(partial, index=False)


def _estimates(result: Inference) -> pd.DataFrame:
    rows = [
        (name, found.value, *found.ci, result.units[name])
        for name, found in result.estimates.items()
        if not np.isnan(found.low)
    ]
    return pd.DataFrame(rows, columns=["quantity", "value", "ci_low", "ci_high", "unit"])


def _correlation(result: Inference) -> pd.DataFrame:
    return pd.concat(
        pd.DataFrame(
            {
                "cells": name,
                "lag": comparison.lag,
                "measured": comparison.measured,
                "ci_low": comparison.low,
                "ci_high": comparison.high,
                "model": comparison.model,
                "lag_unit": result.time_unit,
                "unit": f"({result.units['speed']})²",
            }
        )
        for name, comparison in result.comparisons.items()
    )


def _tracks(result: Inference) -> pd.DataFrame:
    tables = []
    for name, cells in result.cells.items():
        table = pd.DataFrame(
            {
                "cells": name,
                "field": cells.field[cells.first],
                "first_frame": cells.frame[cells.first],
                "first_x": cells.position[cells.first, 0],
                "first_y": cells.position[cells.first, 1],
                "n_points": cells.n_points,
                "duration": cells.age[cells.last] * cells.frame_interval,
            }
        )
        if name == "confined" and result.confined:
            turns = cells.track[result.confined.reversals.turns]
            table["axis_degrees"] = np.degrees(cells.axis_angle)
            table["sideways_rms"] = np.sqrt(cells.mean_by_track(cells.across**2))
            table["turns"] = np.bincount(turns, minlength=cells.n_tracks)
        tables.append(table)
    return pd.concat(tables).assign(length_unit=result.length_unit, time_unit=result.time_unit)
