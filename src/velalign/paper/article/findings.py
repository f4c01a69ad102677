"""What the templates may quote: the tables, the settings that made them, and the verdicts."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import pandas as pd

from velalign import __version__
from velalign.analysis.uncertainty import Z95
from velalign.base.estimate import Estimate
from velalign.paper.article import many_cells
from velalign.paper.article.wording import described_case
from velalign.paper.claims import dispersal, single_cell, turnaround, verdicts
from velalign.paper.claims.table import all_claims
from velalign.paper.claims.verdicts import DIFFERS, HOLDS, UNDECIDED, Tables, estimate_in

Settings = Mapping[str, Any]  # the config, as plain data

# The settings that the paper states. A longer run than the paper's is no departure from it.
PUBLISHED = {
    "simulation": {"dt": 1e-4, "kappa": 1000.0},
    "angles": {"time": 1e6},
    "turnaround": {"time": 1e6, "trace_tau": 0.1},
    "msd": {"tau": 0.3},
    "trains": {
        "cells": 25,
        "radius": 1.0,
        "length": 100.0,
        "kappa_cell": 100.0,
        "ends": False,
        "time": 1e4,
    },
    "histogram": {"tau": 0.5, "time": 1e6},
    "walls": {"width": 4e-4, "time": 1e6, "short_time": 1e5},
}


class Departure(NamedTuple):
    """A key of the config whose value is not the paper's."""

    key: str
    ours: float
    published: float


def departures(settings: Settings) -> list[Departure]:
    """An article with any of these is a draft."""
    return [
        Departure(f"{section}.{key}", ours, published)
        for section, keys in PUBLISHED.items()
        for key, published in keys.items()
        if (ours := settings[section][key]) != published
        and not (key.endswith("time") and ours > published)
    ]


def nearest(rows: pd.DataFrame, **wanted: float) -> pd.Series:
    """The row that comes closest in each column in turn, since a config may lack the point."""
    for column, value in wanted.items():
        gaps = (rows[column] - value).abs()
        rows = rows[gaps == gaps.min()]
    return rows.iloc[0]


def where(rows: pd.DataFrame, **wanted: Any) -> pd.DataFrame:
    """The rows that have these values."""
    for column, value in wanted.items():
        rows = rows[rows[column] == value]
    return rows


def article_findings(tables: Tables, settings: Settings) -> dict[str, Any]:
    """`findings`, with the verdict on each claim."""
    claims = all_claims(tables)
    that = {
        verdict: [claim for claim in claims.values() if claim.verdict == verdict]
        for verdict in (HOLDS, DIFFERS, UNDECIDED)
    }
    return findings(tables, settings) | {"claims": claims, "that": that}


def findings(tables: Tables, settings: Settings, shown_study: str = "") -> dict[str, Any]:
    """`shown_study` is the collective study whose phase diagram is the figure "phases"."""
    return {
        "version": __version__,
        "tables": tables,
        "config": settings,
        "shown_study": shown_study,
        "departures": departures(settings),
        "verdicts": verdicts,
        "turnaround": turnaround,
        "single_cell": single_cell,
        "dispersal": dispersal,
        "many_cells": many_cells,
        "math": math,
        "described_case": described_case,
        "nearest": nearest,
        "where": where,
        "rows": lambda table: table.to_dict("records"),
        "interval": estimate_in,
        "plus_minus": lambda value, error: Estimate.around(value, Z95 * error),
    }
