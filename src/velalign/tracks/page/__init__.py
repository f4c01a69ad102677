"""The report of an analysis: one self-contained HTML page, and its tables and figures."""

import base64
import math
from pathlib import Path

import jinja2
import pandas as pd

from velalign import __version__
from velalign.base.files import atomic, spreadsheet_text, write_text
from velalign.plotting import style
from velalign.tracks import quantities, wording
from velalign.tracks.inference import Inference
from velalign.tracks.inference.model import REPEATS
from velalign.tracks.inference.selection import kind_of
from velalign.tracks.page import figures

DOTS_PER_INCH = 180
MOST_ROWS = 500
TABLE_FILES = ("estimates.csv", "curves.csv", "correlation.csv", "per_track.csv", "warnings.csv")


def write_report(result: Inference, out: Path, title: str = "Cell tracks") -> None:
    """Write report.html under this `title` in the folder `out`, with its tables and figures."""
    out = Path(out)
    per_track = write_tables(result, out)["per_track.csv"]
    drawn = figures.draw_all(result)
    images = {}
    for name in figures.NAMES:
        path = out / f"figure_{name}.svg"
        if name in drawn:
            style.save(drawn[name], [path], DOTS_PER_INCH)
            images[name] = base64.b64encode(path.read_bytes()).decode()
        else:  # that of an earlier analysis would pass for this one's
            path.unlink(missing_ok=True)
    if "widths" in drawn:
        style.save(drawn["widths"], [out / "widths.png"], DOTS_PER_INCH)
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader(__name__, "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    page = templates.get_template("report.html.j2").render(
        title=title,
        result=result,
        images=images,
        per_track=per_track.head(MOST_ROWS).to_dict("records"),
        most_rows=MOST_ROWS,
        most_tracks=figures.MOST_TRACKS,
        table_files=TABLE_FILES,
        repeats=REPEATS,
        version=__version__,
        quantities=quantities,
        amount=wording.amount,
        in_words=wording.in_words,
    )
    write_text(out / "report.html", page)


def write_tables(result: Inference, out: Path) -> dict[str, pd.DataFrame]:
    """Write each of `TABLE_FILES` in the folder `out`, and return them by name."""
    warnings = pd.DataFrame([it[:2] for it in result.findings], columns=["warning", "about"])
    made = _estimates(result), _curves(result), _correlation(result), result.per_track(), warnings
    tables = dict(zip(TABLE_FILES, made, strict=True))
    for name, table in tables.items():
        texts = table.select_dtypes(exclude=["number", "bool"]).map(spreadsheet_text)
        with atomic(out / name) as partial:
            table.assign(**texts).to_csv(partial, index=False)
    return tables


def _estimates(result: Inference) -> pd.DataFrame:
    """By the path to each in the JSON."""
    found = [(key, quantities.MODELLED[key], each) for key, each in result.estimates.items()]
    groups = {f"measured.{kind}": each for kind, each in result.measured.items()}
    by_width = [each for name, each in result.groups.items() if name not in result.measured]
    groups |= {f"measured.widths.{index}": each for index, each in enumerate(by_width)}
    for path, group in groups.items():
        for key, each in group.estimates.items():
            found.append((f"{path}.{key}", quantities.MODEL_FREE[key], each))
        if group.width is not None:
            key = f"{path.removesuffix('.confined')}.persistence_ratio"
            found.append((key, quantities.PERSISTENCE_RATIO, result.persistence_ratio(group)))
    rows = [
        (key, *each, quantity.unit(result.length_unit, result.time_unit))
        for key, quantity, each in found
        if key in result.withheld or not math.isnan(each.ci_low)
    ]
    return pd.DataFrame(rows, columns=["quantity", "value", "ci_low", "ci_high", "unit"])


def _curves(result: Inference) -> pd.DataFrame:
    tables = []
    for name, group in result.groups.items():
        for key, curve in group.curves.items():
            columns = dict(zip(("lag", "value", "ci_low", "ci_high"), curve, strict=True))
            unit = f"{result.length_unit}²" if key == "msd" else ""
            table = pd.DataFrame({"cells": kind_of(name), "curve": key, **columns})
            tables.append(table.assign(lag_unit=result.time_unit, unit=unit, width=group.width))
    return pd.concat(tables, ignore_index=True).astype({"width": float})


def _correlation(result: Inference) -> pd.DataFrame:
    if result.model is None:
        return pd.DataFrame(columns=["cells", "lag", "measured", "ci_low", "ci_high", "model"])
    tables = []
    for name, fit in result.model.fits.items():
        curve = fit.adequacy
        columns = {
            "cells": kind_of(name),
            "lag": curve.lag,
            "measured": curve.measured,
            "ci_low": curve.low,
            "ci_high": curve.high,
            "model": curve.model,
            "lag_unit": result.time_unit,
            "unit": f"({result.length_unit}/{result.time_unit})²",
            "fitted": curve.fitted,
            "width": result.groups[name].width,
        }
        tables.append(pd.DataFrame(columns).astype({"width": float}))
    return pd.concat(tables, ignore_index=True)
