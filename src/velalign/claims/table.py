"""All the claims, as a table and as a page."""

from pathlib import Path

import jinja2
import pandas as pd

from velalign.claims import dispersal, single_cell

CHECKS = (
    single_cell.angles,
    single_cell.closed_forms,
    single_cell.turnaround_times,
    single_cell.interval_distribution,
    single_cell.inversion,
    dispersal.mean_squared_displacement,
    dispersal.saturation,
    dispersal.collective_regimes,
    dispersal.barriers,
    dispersal.fluctuating_speed,
)


def judge(tables: single_cell.Tables) -> pd.DataFrame:
    return pd.DataFrame([claim for check in CHECKS for claim in check(tables)])


def page(claims: pd.DataFrame) -> str:
    source = Path(__file__).with_name("page.html.j2").read_text(encoding="utf-8")
    template = jinja2.Template(source, autoescape=True)
    return template.render(
        claims=claims.to_dict("records"), counts=claims["verdict"].value_counts()
    )
