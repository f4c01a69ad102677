"""The numbers behind the report, as CSV."""

from pathlib import Path

import numpy as np
import pandas as pd

from velalign.base.files import atomic, spreadsheet_text
from velalign.tracks.inference import Inference, ends
from velalign.tracks.inference.adequacy import CheckedCurve
from velalign.tracks.inference.confined import ConfinedFit
from velalign.tracks.reading.units import LENGTH

TABLE_FILES = ("estimates.csv", "correlation.csv", "per_track.csv", "warnings.csv")


def write_tables(result: Inference, out: Path) -> None:
    warnings = pd.DataFrame({"warning": result.warnings})
    tables = _estimates(result), _correlation(result), per_track(result), warnings
    for name, table in zip(TABLE_FILES, tables, strict=True):
        for column in table.select_dtypes(exclude=["number", "bool"]):
            table[column] = table[column].map(spreadsheet_text)
        with atomic(out / name) as partial:
            table.to_csv(partial, index=False)


def _estimates(result: Inference) -> pd.DataFrame:
    rows = [
        (name, found.value, *found.ci, result.units[name])
        for name, found in result.estimates.items()
        if name in result.withheld or not np.isnan(found.low)
    ]
    return pd.DataFrame(rows, columns=["quantity", "value", "ci_low", "ci_high", "unit"])


def _correlation(result: Inference) -> pd.DataFrame:
    tables = []
    for name, fit in result.analysis.fits.items():
        curve, msd = fit.adequacy.correlation, fit.adequacy.msd
        columns = {"cells": name, **_columns(curve), "lag_unit": result.time_unit}
        columns |= {"unit": f"({result.units['speed']})²", "fitted": fit.adequacy.fitted}
        if msd:
            columns |= {f"msd_{key}": values for key, values in _columns(msd).items()}
            columns["msd_unit"] = f"{result.length_unit}²"
        tables.append(pd.DataFrame(columns))
    return pd.concat(tables)


def _columns(curve: CheckedCurve) -> dict[str, object]:
    values = curve.lag, curve.measured, curve.low, curve.high, curve.model
    return dict(zip(("lag", "measured", "ci_low", "ci_high", "model"), values, strict=True))


def per_track(result: Inference) -> pd.DataFrame:
    """A row for each track that was used. The pieces of a split track share its file and ID."""
    tables = []
    for name, fit in result.analysis.fits.items():
        cells, tracks = result.analysis.cells[name], result.tracks[name]
        origins = cells.origin[cells.first]
        labels, starts = tracks.labels.loc[origins], tracks.points.groupby("track").first()
        scale = LENGTH.factor(tracks.length_unit, next(iter(result.tracks.values())).length_unit)
        table = pd.DataFrame(
            {
                "cells": name,
                "field": cells.field[cells.first],
                "first_frame": cells.frame[cells.first],
                "first_x": scale * starts["x"][origins].to_numpy(),
                "first_y": scale * starts["y"][origins].to_numpy(),
                "n_points": cells.n_points,
                "duration": cells.age[cells.last] * cells.frame_interval,
                "file": labels["file"].to_numpy(),
                "track_id": labels["track_id"].to_numpy(),
                "speed": cells.mean_by_track(fit.local_speeds),
                "rest_share": result.rests[name].by_track,
            }
        )
        if isinstance(fit, ConfinedFit):
            turns = fit.reversals.turns
            own = turns[ends.inside(cells, fit.stripe.end_margin)[turns]]
            table["axis_degrees"] = np.degrees(cells.axis_angle)
            table["sideways_rms"] = np.sqrt(cells.mean_by_track(cells.across**2))
            table["turns"] = np.bincount(cells.track[turns], minlength=cells.n_tracks)
            table["reversals"] = np.bincount(cells.track[own], minlength=cells.n_tracks)
        tables.append(table)
    return pd.concat(tables).assign(length_unit=result.length_unit, time_unit=result.time_unit)
