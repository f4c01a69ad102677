"""Verdicts follow the data: made-up tables that bear the paper out, then spoilt one at a time."""

import math

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from velalign.claims import verdicts
from velalign.claims.table import judge, page
from velalign.claims.verdicts import Interval


def measured(column, values, **others):
    value = pd.Series(values, dtype=float)
    return pd.DataFrame({**others, column: value, "ci_low": 0.99 * value, "ci_high": 1.01 * value})


def ideal_tables():
    time, mfpt = "turnaround_time", [1e20, 6000, 9, 1.5]
    msd = [2 * (9 + math.exp(-10)), 12, 50]
    return {
        "well_angles": pd.DataFrame(
            {
                "tau": 0.3,
                "theta": [1, 2],
                "density": 0.5,
                "error": 0.001,
                "boltzmann": 0.5,
                "replicas": 99,
            }
        ),
        "well_width": measured("standard_deviation", [0.1], tau=[0.1]),
        "theory": pd.DataFrame(
            {
                "tau": [0.02, 0.1, 0.3, 2],
                "mfpt": mfpt,
                "mfpt_quadrature": mfpt,
                "steepest_descent": [0.99e20, 5700, 8, 4],
            }
        ),
        "turnaround": measured(
            time,
            [6000, 9, 1.3] * 2,
            tau=[0.1, 0.3, 2] * 2,
            confinement=["harmonic"] * 3 + ["wall"] * 3,
        ),
        "barriers": pd.DataFrame(
            {"law": ["arcsin"], "barrier": 1.23, "error": 0.01, "theory": 1.234}
        ),
        "histogram_cutoffs": measured(time, [3.3, 3.3], cutoff=[1.5, 4], used=[True, False]),
        "convergence": measured(
            time,
            [9, 9],
            kappa=1000,
            dt=[1e-5, 1e-4],
            total_time=1e6,
            n_tail=1e5,
            n_intervals=[3e6, 1e6],
        ),
        "msd": pd.DataFrame(
            {"kappa": [0, 1, 1000], "lag": 10.0, "msd": msd, "error": 0.1, "replicas": 99}
        ),
        "msd_theory": pd.DataFrame({"strong_diffusivity": [6.8]}),
        "diffusivity": measured("diffusivity", [2, 5, 6], kappa=[10, 100, 1000]),
        "regimes": pd.DataFrame(
            {
                "tau": [0.1, 0.3, 1] * 2,
                "time": 1e4,
                "reversals": [0, 40, 1] * 2,
                "mean_abs_order": [0.95, 0.7, 0.15, 0.951, 0.701, 0.151],
            }
        ),
        "ends": measured(
            "time_at_end",
            [2, 4] * 2,
            cells=[1, 1, 5, 5],
            law=["arcsin", "none"] * 2,
            kappa_cell=100,
        ),
        "open_channel": measured(time, [9]),
        "speed": measured(time, [9, 9, 3], speed_spread=[0, 0.2, 1], share_near_zero=[0, 0, 0.03]),
    }


def verdict_of(tables, words):
    claims = judge(tables)
    (verdict,) = claims["verdict"][claims["claim"].str.contains(words, regex=False)]
    return verdict


SPOILERS = [
    ("Boltzmann", "well_angles", 1, "density", 1.2),
    ("standard deviation τ", "well_width", 0, "standard_deviation", 3),
    ("2F2", "theory", 2, "mfpt_quadrature", 2),
    ("Steepest descent", "theory", 0, "steepest_descent", 0.5),
    ("matches the MFPT, τ < 0.15", "turnaround", 0, "turnaround_time", 0.2),
    ("matches the MFPT, 0.15", "turnaround", 1, "turnaround_time", 2),
    ("overestimates", "turnaround", 2, "turnaround_time", 1.3),
    ("exp(B/τ)", "barriers", 0, "barrier", 0.8),
    ("trap's turnaround time, τ < 0.15", "turnaround", 3, "turnaround_time", 1.2),
    ("trap's turnaround time, τ ≥ 0.15", "turnaround", 4, "turnaround_time", 0.8),
    ("exponential tail", "histogram_cutoffs", 1, "turnaround_time", 1.3),
    ("short-time peak", "convergence", 0, "n_intervals", 1 / 3),
    ("short-time peak", "convergence", 0, "turnaround_time", 2),
    ("persistent random walker", "msd", 0, "msd", 1.2),
    ("non-monotonic", "msd", 1, "msd", 2),
    ("saturates", "diffusivity", 2, "diffusivity", 3),
    ("At τ = 0.1", "regimes", [0, 3], "mean_abs_order", 0.3),
    ("At τ = 0.3", "regimes", [1, 4], "reversals", 0),
    ("At τ = 1,", "regimes", [2, 5], "mean_abs_order", 5),
    ("A cell reverses", "ends", 0, "time_at_end", 10),
    ("A cell reverses", "ends", 1, "time_at_end", 0.3),
    ("train of 5", "ends", 2, "time_at_end", 10),
    ("fluctuating speed", "speed", 1, "turnaround_time", 0.7),
]


@pytest.mark.parametrize(("words", "table", "row", "column", "factor"), SPOILERS)
def test_wrong_data_flips_the_verdict(words, table, row, column, factor):
    tables = ideal_tables()
    assert verdict_of(tables, words) == "holds"
    frame = tables[table]
    with_limits = "ci_low" in frame and column != "n_intervals"
    frame.loc[row, [column, "ci_low", "ci_high"] if with_limits else column] *= factor
    assert verdict_of(tables, words) == "differs"


def test_every_claim_that_rests_on_a_table_is_spoilt_above():
    claims = judge(ideal_tables())["claim"]
    untouched = [claim for claim in claims if not any(case[0] in claim for case in SPOILERS)]
    assert all("reversals per hour" in claim for claim in untouched)


def test_the_papers_rate_does_not_invert_to_its_tau_but_its_error_allows_it():
    assert verdict_of(ideal_tables(), "0.08 reversals") == "differs"
    assert verdict_of(ideal_tables(), "0.08 ± 0.05") == "undecided"


def test_a_wide_interval_or_a_bound_is_undecided():
    tables = ideal_tables()
    tables["turnaround"].loc[1, "ci_high"] = 12
    tables["turnaround"].loc[0, ["turnaround_time", "ci_low", "ci_high"]] = math.nan, 100, math.nan
    for words in ("matches the MFPT, 0.15", "matches the MFPT, τ <", "turnaround time, τ < 0.15"):
        assert verdict_of(tables, words) == "undecided"


@given(st.floats(0.5, 1.5), st.floats(0, 0.3), st.floats(0, 0.3))
def test_widening_an_interval_never_decides_anything(value, reach, more):
    narrow, wide = (verdicts.agrees(Interval.around(value, r)) for r in (reach, reach + more))
    assert wide in (narrow, "undecided")


def test_relative_errors_of_a_ratio_add_in_quadrature():
    ratio = Interval.around(200, 0.6).over(Interval.around(100, 0.4))
    assert ratio == pytest.approx((2, 1.99, 2.01), abs=1e-4)


def test_the_page_shows_every_claim_as_text():
    claims = judge(ideal_tables())
    html = page(claims)
    assert html.count('<th scope="row">') == len(claims)
    assert "τ &lt; 0.15" in html
