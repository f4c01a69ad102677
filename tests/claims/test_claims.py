"""Verdicts follow the data: made-up tables that bear the paper out, then spoilt one at a time."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from made_up import ideal_tables

from velalign.base.estimate import Estimate
from velalign.paper.claims import verdicts
from velalign.paper.claims.table import all_claims, judge, page


def verdict_of(tables, key):
    return all_claims(tables)[key].verdict


def scale(frame, rows, column, factor):
    with_limits = "ci_low" in frame and column != "n_intervals"
    frame[column] = frame[column].astype(float)
    frame.loc[rows, [column, "ci_low", "ci_high"] if with_limits else column] *= factor


SPOILERS = [
    ("boltzmann", "well_angles", 1, "density", 1.2),
    ("well_width", "well_width", 0, "standard_deviation", 3),
    ("closed_form", "theory", 2, "mfpt_quadrature", 1.09),
    ("closed_form", "theory", 2, "mfpt_quadrature", 1 + 1e-6),
    ("steepest_descent", "theory", 0, "steepest_descent", 0.97),
    ("mfpt", "precise", 0, "turnaround_time", 0.8),
    ("mfpt", "turnaround", 1, "turnaround_time", 2),
    ("mfpt", "turnaround", 2, "turnaround_time", 0.87),  # τ = 1.5 is below the paper's π/2
    ("shallow", "turnaround", 3, "turnaround_time", 1.3),
    ("shallow", "turnaround", 3, "turnaround_time", 1e-3),
    ("exponential", "barriers", 0, "barrier", 0.8),
    ("walls", "precise", 1, "turnaround_time", 1.2),
    ("walls", "turnaround", 5, "turnaround_time", 0.8),
    ("potential", "potentials", 1, "turnaround_time", 1.2),
    ("tail", "histogram_cutoffs", 1, "turnaround_time", 1.3),
    ("peak", "convergence", 0, "n_intervals", 0.4),
    ("peak", "convergence", 0, "turnaround_time", 2),
    ("free", "msd", 0, "msd", 1.2),
    ("dip", "msd", 1, "msd", 1.45),
    ("saturation", "diffusivity", 2, "diffusivity", 3),
    ("saturation", "msd_theory", 0, "strong_diffusivity", 3),
    ("flock", "regimes", [0, 3], "mean_abs_order", 0.7),
    ("trains", "regimes", [1, 4], "reversals", 0),
    ("transient", "regimes", [2, 5], "mean_abs_order", 3),
    ("barrier", "ends", 0, "time_at_end", 10),
    ("barrier", "ends", 1, "time_at_end", 0.3),
    ("barrier", "ends", 2, "time_at_end", 10),
    ("speed", "speed", 1, "turnaround_time", 0.7),
]


@pytest.mark.parametrize(("key", "table", "row", "column", "factor"), SPOILERS)
def test_wrong_data_flips_the_verdict(key, table, row, column, factor):
    tables = ideal_tables()
    assert verdict_of(tables, key) == "holds"
    scale(tables[table], row, column, factor)
    assert verdict_of(tables, key) == "differs"


@pytest.mark.parametrize(
    ("key", "table", "rows", "column", "values"),
    [
        ("saturation", "diffusivity", [0, 1, 2], "diffusivity", [1, 10, 90]),
        ("saturation", "diffusivity", [0, 1, 2], "diffusivity", [6.7, 6.7, 6.7]),
        ("trains", "regimes", [1, 4], "reversals", [10, 10]),
        ("trains", "regimes", [1, 4], "reversals", [480, 480]),
        ("barrier", "ends", [0, 1], "time_at_end", [8.0, 8.3]),
    ],
)
def test_data_that_meet_only_the_letter_of_a_claim_do_not_hold(key, table, rows, column, values):
    tables = ideal_tables()
    for row, value in zip(rows, values, strict=True):
        scale(tables[table], row, column, value / tables[table].loc[row, column])
    assert verdict_of(tables, key) != "holds"


def test_every_claim_that_rests_on_a_table_is_spoilt_above():
    assert all_claims(ideal_tables()).keys() - {case[0] for case in SPOILERS} == {"inversion"}


def test_the_papers_rate_is_judged_once_and_does_not_invert_to_its_tau():
    rows = judge(ideal_tables()).query("claim.str.contains('per hour')")
    assert list(rows["verdict"]) == ["differs"]
    assert "0.352" in rows["measured"].item()


def test_the_potentials_are_compared_only_where_both_are_strong():
    tables = ideal_tables()
    tables["potentials"].loc[0, "kappa"] = 1000
    assert verdict_of(tables, "potential") == "undecided"


def test_a_wide_interval_or_a_bound_is_undecided_until_it_is_measured():
    tables = ideal_tables()
    tables["turnaround"].loc[0, ["turnaround_time", "ci_low", "ci_high"]] = math.nan, 100, math.nan
    assert verdict_of(tables, "mfpt") == verdict_of(tables, "walls") == "holds"
    del tables["precise"]
    assert verdict_of(tables, "mfpt") == verdict_of(tables, "walls") == "undecided"
    tables = ideal_tables()
    tables["turnaround"].loc[1, "ci_high"] = 12
    assert verdict_of(tables, "mfpt") == "undecided"


@given(st.floats(0.5, 1.5), st.floats(0, 0.3), st.floats(0, 0.3))
def test_widening_an_interval_never_decides_anything(value, reach, more):
    narrow, wide = (verdicts.agrees(Estimate.around(value, r)) for r in (reach, reach + more))
    assert wide in (narrow, "undecided")


def test_relative_errors_of_a_ratio_add_in_quadrature():
    ratio = Estimate.around(200, 0.6).over(Estimate.around(100, 0.4))
    assert ratio == pytest.approx((2, 1.99, 2.01), abs=1e-4)


def test_the_page_shows_every_claim_as_text():
    claims = judge(ideal_tables())
    html = page(claims)
    assert html.count('<th scope="row">') == len(claims)
    assert "τ &lt; π/2" in html
