"""All the claims, as a table and as a page."""

from pathlib import Path

import jinja2
import pandas as pd

from velalign.paper.claims import dispersal, single_cell, turnaround
from velalign.paper.claims.verdicts import Claim, Tables

CHECKS = (
    single_cell.angles,
    single_cell.closed_forms,
    turnaround.against_theory,
    turnaround.other_potentials,
    turnaround.interval_distribution,
    turnaround.short_time_peak,
    single_cell.inversion,
    dispersal.mean_squared_displacement,
    dispersal.saturation,
    dispersal.collective_regimes,
    dispersal.barriers,
    dispersal.fluctuating_speed,
)


def all_claims(tables: Tables) -> dict[str, Claim]:
    """Each claim with its verdict, by its key."""
    return {claim.key: claim for check in CHECKS for claim in check(tables)}


def judge(tables: Tables) -> pd.DataFrame:
    """A row for each claim."""
    return pd.DataFrame(all_claims(tables).values()).drop(columns="key")


def page(claims: pd.DataFrame) -> str:
    """The rows of `judge` as HTML."""
    source = Path(__file__).with_name("page.html.j2").read_text(encoding="utf-8")
    template = jinja2.Template(source, autoescape=True)
    return template.render(
        claims=claims.to_dict("records"), counts=claims["verdict"].value_counts()
    )
