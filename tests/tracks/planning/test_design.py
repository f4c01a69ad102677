import json
import math
import re
from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from velalign import InputError, predict
from velalign.base.estimate import Estimate
from velalign.cli import main
from velalign.tracks.planning import power, stripe
from velalign.tracks.planning.dish import Dish
from velalign.tracks.planning.request import Request
from velalign.tracks.planning.trials import analyse_days, significant_share
from velalign.tracks.quantities import as_fields

ONE_DAY = {
    "length_unit": "µm",
    "time_unit": "h",
    "tau_bound": None,
    "width": None,
    "n_free_tracks": 1,
}
CELLS = "--speed 30 --persistence 1.5 --alignment-time 0.45"


@pytest.fixture
def design(capsys):
    def design(options):
        main(["design", *options.split(), "--json"])
        return json.loads(capsys.readouterr().out)

    return design


@pytest.fixture
def ideal(monkeypatch):
    """In place of the inference, an estimator whose standard error is 1/√cells."""

    def install(bias=0.0, bound=None, floor=0.0):
        def inferred(dish, seed):
            error, rng = dish.cells**-0.5, np.random.default_rng(seed)
            found = {}
            for name, truth in dish.truth.items():
                value = truth * math.exp(bias + error * rng.standard_normal())
                reach = math.exp(math.hypot(1.96 * error, floor))
                found[name] = Estimate(value, value / reach, value * reach)
                if bound and dish.tau < bound:
                    found[name] = Estimate(1.3 * truth, 0, 1.3 * truth)
            summary = as_fields(found) | ONE_DAY
            return SimpleNamespace(estimates=found, summary=lambda: summary)

        monkeypatch.setattr(Dish, "inferred", inferred)
        monkeypatch.setattr(stripe, "widths_to_test", lambda dish: [])  # to spare the solver

    return install


@pytest.fixture
def many_pilots(monkeypatch):
    """So many that their own error is nothing."""
    monkeypatch.setattr(power, "FEWEST_PILOTS", 1000)
    monkeypatch.setattr(power, "MOST_PILOTS", 1000)


def paired_power(ratio, cells, days):
    """Exact, for the ideal estimator and days that differ by 15%."""
    effect = math.log(ratio) * math.sqrt(days / 2) / math.hypot(0.15, cells**-0.5)
    return stats.nct.sf(stats.t.ppf(0.975, days - 1), days - 1, effect)


def test_expectations_are_the_theorys_in_lab_units(design):
    strong = design(CELLS)
    assert strong["turnaround_time"] == approx(8.856045 * 1.5)  # 1/λ at τ = 0.3
    assert strong["diffusivity"] == approx(6.76042 * 30**2 * 1.5, rel=1e-5)
    walls, theory = design(f"{CELLS} --width 9"), predict(0.3, width=0.2)
    assert walls["turnaround_time"] == approx(theory.tail_time * 1.5)
    assert walls["diffusivity"] == approx(theory.channel_diffusivity * 30**2 * 1.5)
    other = design(
        "--speed 0.0005 --persistence 90 --alignment-time 27 --width 0.009 "
        "--length-unit mm --time-unit minutes"
    )
    assert other["turnaround_time"] == approx(60 * walls["turnaround_time"])
    assert other["diffusivity"] == approx(walls["diffusivity"] / 1e6 / 60)


@pytest.mark.slow
def test_a_stripe_that_is_too_wide_gets_no_plan_and_advice_that_works(design):
    wide = design(f"{CELLS} --width 45 --error 0.1")
    assert (wide["too_wide"], wide["feasible"], wide["cells"]) == (True, False, None)
    assert "too wide for any number of cells" in wide["problem"]
    # A far smaller τ does give the same spreading there.
    assert predict(0.1, width=1).channel_diffusivity == approx(wide["diffusivity"] / 1350, 0.02)
    assert not design(f"{CELLS} --width {wide['narrower_width']}")["too_wide"]


@pytest.mark.parametrize("error", [0.03, 0.1, 0.3])
def test_cells_for_an_error_follow_the_square_root_law(design, ideal, monkeypatch, error):
    ideal()
    monkeypatch.setattr(power, "MOST_CELLS", 10_000)  # The law holds past the limit on plans.
    plan = design(f"{CELLS} --error {error}")
    assert 1 < plan["cells"] / (1.96 / error) ** 2 < 1.45
    assert (plan["replicates"], plan["hours"], plan["frame_interval"]) == (1, 36, 1 / 6)


def test_a_floor_under_the_error_is_found_and_allowed_for(design, ideal):
    ideal(floor=0.08)
    assert 1 < design(f"{CELLS} --error 0.1")["cells"] / (1.96**2 / (0.1**2 - 0.08**2)) < 1.5
    assert "levels off near 8%" in design(f"{CELLS} --error 0.07")["problem"]
    assert design(f"{CELLS} --error 0.07 --width 9")["too_wide"]


def test_days_for_the_error_of_a_mean(design, ideal):
    ideal()
    plan = design(f"{CELLS} --error 0.15 --day-variation 0.15")
    days, spread = plan["replicates"], math.hypot(0.15, plan["cells"] ** -0.5)
    fewer, enough = (stats.t.ppf(0.975, n - 1) * spread / math.sqrt(n) for n in (days - 1, days))
    assert enough < 0.15 < fewer


@pytest.mark.slow
def test_promised_power_is_that_of_the_noncentral_t(design, ideal, many_pilots):
    ideal()
    plan = design(f"{CELLS} --versus 0.675")
    days, exact = plan["replicates"], partial(paired_power, 1.5, plan["cells"])
    assert exact(days - 1) < 0.8 < exact(days)
    assert plan["power"] == approx(exact(days), abs=0.02)
    rng = np.random.default_rng(5)
    fresh = [
        analyse_days(Dish(30, 1.5, t, cells=plan["cells"]), 0.15, 400, rng) for t in (0.45, 0.675)
    ]
    share, _ = significant_share(*fresh, "tau", days)
    assert share == approx(exact(days), abs=0.06)  # 3 standard errors of 400 days


def test_few_pilots_are_enough(design, ideal):
    ideal()
    found = design("--cells 100 --days 4")
    assert found["power"] == approx(paired_power(1.5, 100, 4), abs=0.1)


def test_days_without_an_answer_cost_power():
    sure, fickle = (power.Precision(100, 0.1, 0.2, share) for share in (1, 0.5))
    expected = sum(stats.binom.pmf(n, 6, 0.5) * paired_power(1.5, 100, n) for n in range(2, 7))
    assert power.power(sure, fickle, 1.5, 0.15, 6) == approx(expected)


@pytest.mark.slow
def test_a_budget_has_the_powers_of_the_noncentral_t(design, ideal, many_pilots):
    ideal()
    found = design("--cells 30 --days 4")
    assert found["assumed"] == {"speed": 36, "persistence": 1, "alignment_time": 0.3}
    assert (found["cells"], found["replicates"], found["versus"]["tau"]) == (30, 4, approx(0.45))
    sizes = [(each["cells"], each["days"]) for each in found["power_table"]]
    assert sizes == [(cells, days) for cells in (30, 60, 120) for days in (4, 6, 8, 12)]
    for each in found["power_table"]:
        exact = paired_power(1.5, each["cells"], each["days"])
        assert each["power"] == approx(exact, abs=0.02)
    assert set(found["detectable_ratio"]) == {"tau", "alignment_time", "persistence_time", "speed"}
    for ratio in found["detectable_ratio"].values():
        assert paired_power(ratio, 30, 4) == approx(0.8, abs=0.02)
        assert paired_power(ratio, 10**6, 4) != approx(0.8, abs=0.02)  # Cells do matter.


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fault", "days", "said"),
    [
        ({}, 4, r"smallest rise detected +1\.\d+× in τ.*\n\nPower to detect 1.5×.*\ndays +4 +6"),
        ({}, 1, "none up to 10×(.|\n)*One day cannot tell"),
        ({"bound": 100}, 4, r"error +unbounded.*\n.*none up to 10×"),
        ({"bias": 0.5}, 4, "No plan: .* miss the truth"),
    ],
)
def test_a_budget_in_words(ideal, capsys, fault, days, said):
    ideal(**fault)
    main(["design", "--cells", "100", "--days", str(days)])
    assert re.search(said, capsys.readouterr().out)


def test_what_is_assumed_is_in_the_users_units():
    request = Request(persistence=90, length_unit="mm", time_unit="min", cells=50)
    assert request.assumed() == approx({"speed": 0.0006, "alignment_time": 27})
    with pytest.raises(InputError, match="speed: is needed, unless --cells"):
        Request(persistence=90).assumed()


@pytest.mark.slow
def test_the_advised_widths_have_the_decay_times_of_simulated_cells(design):
    found = design(CELLS)
    widths, times = found["test_widths"], found["test_decay_times"]
    assert (np.divide(times[:-1], times[1:]) > 1.8).all()
    assert not design(f"{CELLS} --alignment-time 3")["test_widths"]
    rng, step, lags = np.random.default_rng(3), 0.005, (200, 600)  # P and 3 P
    for width, time in zip(widths, times, strict=True):
        # The paper's equations between hard walls, in units of v0 and P.
        x, angle, along = np.zeros(1000), rng.uniform(0, 7, 1000), []
        for _ in range(4000):
            moved = np.clip(x + step * np.cos(angle), -width / 90, width / 90)
            heading = np.arctan2(step * np.sin(angle), moved - x)
            turn = np.arcsin(np.sin(heading - angle)) / 0.3
            x, angle = moved, angle + step * turn + math.sqrt(2 * step) * rng.normal(size=1000)
            along.append(np.sin(angle))
        along = np.array(along[600:])
        early, late = (np.mean(along[lag:] * along[:-lag], axis=0) for lag in lags)
        rates = np.log(early.reshape(20, -1).mean(1) / late.reshape(20, -1).mean(1)) / 2
        # 10% for the time step, which blurs the walls, and for the faster decays that remain.
        assert abs(rates.mean() - 1.5 / time) < 3 * stats.sem(rates) + 0.1 * rates.mean()


@pytest.mark.parametrize(
    ("fault", "goal", "problem"),
    [
        ({"bias": 0.3}, "--error 0.1", "miss the truth"),
        ({"bound": 1}, "--error 0.1", "only a bound"),
        ({}, "--error 0.01", "over 3,000"),
        # An error of 0.02 would meet the limit on cells before the one on days.
        ({}, "--error 0.05 --day-variation 0.2", "20 days"),
    ],
)
def test_a_goal_out_of_reach_gets_the_reason(design, ideal, fault, goal, problem):
    ideal(**fault)
    plan = design(f"{CELLS} {goal}")
    assert (plan["feasible"], plan["too_wide"], plan["cells"]) == (False, False, None)
    assert problem in plan["problem"]


@pytest.mark.slow
def test_a_real_plan_meets_its_error_on_fresh_cells(design, monkeypatch):
    monkeypatch.setattr(power, "FEWEST_PILOTS", 2)
    monkeypatch.setattr(power, "MOST_PILOTS", 3)
    plan = design(f"{CELLS} --error 0.25")
    film = {key: plan[key] for key in ("cells", "hours", "frame_interval")}
    days = analyse_days(Dish(30, 1.5, 0.45, **film), 0, 3, np.random.default_rng(9))
    found = [day.measured["alignment_time"] for day in days]
    assert 0.15 < np.median([(each.ci_high - each.ci_low) / 2 / each.value for each in found]) < 0.3


def test_all_four_quantities_vary_as_stated():
    deviates = np.random.default_rng(1).standard_normal((4000, 3))
    truths = [list(Dish(30, 1.5, 0.4).varied(0.15, each).truth.values()) for each in deviates]
    assert np.log(truths).std(axis=0) == approx(0.15, rel=4 / math.sqrt(2 * 4000))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--speed 0", "--speed: must be greater than 0"),
        ("--width -1", "--width: must be 0 or more"),
        ("--persistence nan", "--persistence: must be a finite number"),
        ("--alignment-time 1e-5", "--alignment-time: must be from 0.015"),
        ("--error 10", "0.1 is 10%"),
        ("--versus 0.45", "must differ"),
        ("--versus 1 --error 0.1", "give one"),
        ("--error 0.1 --power 0.9", "give --versus too"),
        ("--days 4", "--days: needs --cells too"),
        ("--cells 3", "--cells: must be a whole number from 10 to 3,000"),
        ("--cells 100 --days 0", "--days: must be a whole number from 1"),
        ("--cells 100 --error 0.1", "--error: finds the cells"),
        ("--hours 24", "give --error or --versus too"),
        ("--error 0.1 --frame-interval 10", "--frame-interval: must be from 0.036 to 3.6"),
        ("--error 0.1 --persistence 90 --alignment-time 24", "check --time-unit"),
        ("--time-unit frames", "--time-unit: must be a physical unit"),
        ("--length-unit furlong", "--length-unit: 'furlong' is not a unit"),
    ],
)
def test_bad_input_names_the_flag(options, message, capsys):
    with pytest.raises(SystemExit):
        main(["design", *CELLS.split(), *options.split()])
    assert message in capsys.readouterr().err
