"""The numbers behind the report, as CSV."""

import math
from pathlib import Path

import numpy as np
import pandas as pd

from velalign.base.files import atomic, spreadsheet_text
from velalign.tracks.cells import Cells
from velalign.tracks.inference import Inference, ends
from velalign.tracks.inference.adequacy import CheckedCurve
from velalign.tracks.inference.confined import ConfinedFit
from velalign.tracks.inference.selection import kind_of
from velalign.tracks.quantities import QUANTITIES

TABLE_FILES = ("estimates.csv", "curves.csv", "correlation.csv", "per_track.csv", "warnings.csv")
CURVE_COLUMNS = ("lag", "measured", "ci_low", "ci_high", "model")


def write_tables(result: Inference, out: Path) -> None:
    """Write each of `TABLE_FILES` in the folder `out`."""
    warnings = pd.DataFrame({"warning": result.warnings})
    tables = _estimates(result), _curves(result), _correlation(result), per_track(result), warnings
    for name, table in zip(TABLE_FILES, tables, strict=True):
        for column in table.select_dtypes(exclude=["number", "bool"]):
            table[column] = table[column].map(spreadsheet_text)
        with atomic(out / name) as partial:
            table.to_csv(partial, index=False)


def _estimates(result: Inference) -> pd.DataFrame:
    estimates = dict(result.estimates)
    for kind, measured in result.measured.items():
        estimates |= {f"measured.{kind}.{key}": it for key, it in measured.estimates.items()}
    estimates["measured.persistence_ratio"] = result.persistence_ratio
    rows = [
        (key, found.value, *found.ci, QUANTITIES[key].unit(result.length_unit, result.time_unit))
        for key, found in estimates.items()
        if key in result.withheld or not math.isnan(found.ci_low)
    ]
    return pd.DataFrame(rows, columns=["quantity", "value", "ci_low", "ci_high", "unit"])


def _curves(result: Inference) -> pd.DataFrame:
    tables = []
    for kind, measured in result.measured.items():
        for name, curve in measured.curves.items():
            columns = dict(zip(("lag", "value", "ci_low", "ci_high"), curve, strict=True))
            unit = f"{result.length_unit}²" if name == "msd" else ""
            units = {"lag_unit": result.time_unit, "unit": unit}
            tables.append(pd.DataFrame({"cells": kind, "curve": name, **columns, **units}))
    return pd.concat(tables)


def _correlation(result: Inference) -> pd.DataFrame:
    if result.model is None:
        return pd.DataFrame(columns=["cells", *CURVE_COLUMNS])
    tables = []
    for name, fit in result.model.main.fits.items():
        adequacy = fit.adequacy
        columns = {"cells": kind_of(name), **_columns(adequacy.correlation)}
        columns["lag_unit"] = result.time_unit
        columns["unit"] = f"({result.length_unit}/{result.time_unit})²"
        columns["fitted"] = adequacy.fitted
        if adequacy.msd:
            columns |= {f"msd_{key}": values for key, values in _columns(adequacy.msd).items()}
            columns["msd_unit"] = f"{result.length_unit}²"
        tables.append(pd.DataFrame(columns | _width(result, name)))
    return pd.concat(tables)


def _columns(curve: CheckedCurve) -> dict[str, object]:
    values = curve.lag, curve.measured, curve.low, curve.high, curve.model
    return dict(zip(CURVE_COLUMNS, values, strict=True))


def _width(result: Inference, name: str) -> dict[str, float]:
    """A column for the stated width, where there are several."""
    if len(set(result.widths)) == 1 or name == "free":
        return {}
    widths = dict(zip(result.modelled, sorted(set(result.widths)), strict=False))
    return {"width": widths[name]}


def per_track(result: Inference) -> pd.DataFrame:
    """A row for each track that was used. The pieces of a split track share its file and ID."""
    tables = []
    for name, tracks in result.modelled.items():
        table = _as_filmed(Cells.of(tracks), tracks.labels)
        table.insert(0, "cells", kind_of(name))
        if result.model and name in result.model.main.cells:
            cells, fit = result.model.main.cells[name], result.model.main.fits[name]
            table = table.loc[cells.origin[cells.first]]
            table["speed"] = cells.mean_by_track(fit.local_speeds)
            table["rest_share"] = result.model.rests[name].by_track
            if isinstance(fit, ConfinedFit):
                table = table.assign(**_in_lanes(cells, fit))
        tables.append(table.assign(**_width(result, name)))
    return pd.concat(tables).assign(length_unit=result.length_unit, time_unit=result.time_unit)


def _as_filmed(cells: Cells, labels: pd.DataFrame) -> pd.DataFrame:
    links = np.flatnonzero(np.diff(cells.track) == 0)
    lengths = np.hypot(*np.diff(cells.position, axis=0)[links].T)
    origins, starts = cells.origin[cells.first], cells.position[cells.first]
    columns = {
        "field": cells.field[cells.first],
        "first_frame": cells.frame[cells.first],
        "first_x": starts[:, 0],
        "first_y": starts[:, 1],
        "n_points": cells.n_points,
        "duration": cells.age[cells.last] * cells.frame_interval,
        "file": labels.loc[origins, "file"].to_numpy(),
        "track_id": labels.loc[origins, "track_id"].to_numpy(),
        "path_length": np.bincount(cells.track[links], lengths, cells.n_tracks),
        "net_displacement": np.hypot(*(cells.position[cells.last] - starts).T),
    }
    return pd.DataFrame(columns, index=origins)


def _in_lanes(cells: Cells, fit: ConfinedFit) -> dict[str, np.ndarray]:
    turns = fit.reversals.turns
    away_from_ends = turns[ends.inside(cells, fit.stripe.end_margin)[turns]]
    return {
        "axis_degrees": np.degrees(cells.axis_angle),
        "sideways_rms": np.sqrt(cells.mean_by_track(cells.across**2)),
        "turns": np.bincount(cells.track[turns], minlength=cells.n_tracks),
        "reversals": np.bincount(cells.track[away_from_ends], minlength=cells.n_tracks),
    }
