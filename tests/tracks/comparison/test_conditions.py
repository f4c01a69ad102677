import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from velalign.base.estimate import Estimate
from velalign.tracks.comparison.conditions import (
    Condition,
    Replicate,
    average,
    compare,
    confined_over_free,
)
from velalign.tracks.comparison.statistics import holm, is_known, reach
from velalign.tracks.quantities import MODELLED, QUANTITIES

CONTROL, DRUG = [0.30, 0.36, 0.25, 0.33], [0.41, 0.55, 0.33, 0.52]


def about(value, error=1e-4):
    return Estimate(value, value * math.exp(-1.96 * error), value * math.exp(1.96 * error))


def at_most(value):
    return Estimate(value, 0, value)


def condition(values, days="abcdefgh", error=1e-4, **fields):
    found = [each if isinstance(each, Estimate) else about(each, error) for each in values]
    replicates = [Replicate(dict.fromkeys(QUANTITIES, each), **fields) for each in found]
    return Condition("x", dict(zip(days, replicates, strict=False)))


@pytest.mark.parametrize(
    ("days", "test", "reference"),
    [
        ("abcd", "paired", stats.ttest_rel(np.log(DRUG), np.log(CONTROL))),
        ("cdyz", "paired", stats.ttest_rel(np.log(DRUG[:2]), np.log(CONTROL[2:]))),
        ("wxyz", "unpaired", stats.ttest_ind(np.log(DRUG), np.log(CONTROL), equal_var=False)),
        ("axyz", "unpaired", stats.ttest_ind(np.log(DRUG), np.log(CONTROL), equal_var=False)),
    ],
)
def test_names_choose_the_t_test(days, test, reference):
    result = compare(condition(DRUG, days), condition(CONTROL), "tau")
    ratio = result.measured
    assert (result.test, result.p_value) == (test, pytest.approx(reference.pvalue))
    assert [ratio.ci_low, ratio.ci_high] == pytest.approx(np.exp(reference.confidence_interval()))
    assert bool(result.notes) == (days != "abcd")


def test_pairs_go_by_name_and_not_by_order():
    in_order = compare(condition(DRUG), condition(CONTROL), "tau")
    shuffled = compare(condition(DRUG[::-1], "dcba"), condition(CONTROL), "tau")
    assert (shuffled.p_value, shuffled.n_replicates) == (pytest.approx(in_order.p_value), 4)


@pytest.mark.parametrize(("days", "control"), [("", [0.3]), ("a", [0.3]), ("a", CONTROL)])
def test_one_replicate_speaks_of_its_cells_only(days, control):
    drug = condition([0.6], days or [""], error=0.03)
    result = compare(drug, condition(control, (days and "abcd") or [""], error=0.04), "tau")
    assert (result.test, result.n_replicates) == ("cells only", 1)
    assert math.isnan(result.p_value)
    assert "these cells only" in result.notes[-1]
    assert result.measured.ci_high == pytest.approx(2 * math.exp(1.96 * 0.05))


def test_errors_that_replicates_share_stay_in_a_mean_and_between_unlike_stripes():
    drug, control = condition(DRUG, error=0.3), condition(CONTROL, error=0.4)
    assert reach(average(drug, "tau").measured) == pytest.approx([1.96 * 0.3] * 2)
    assert compare(drug, control, "tau").p_value < 0.01
    wider = compare(condition(DRUG, error=0.3, width=5), control, "tau")
    effect = np.log(DRUG).mean() - np.log(CONTROL).mean()
    assert wider.p_value == pytest.approx(2 * stats.norm.sf(effect / 0.5), rel=1e-3)
    assert "widths differ" in wider.notes[0]


def test_replicates_without_scatter_are_no_surer_than_their_cells():
    result = compare(condition([0.31] * 2, error=0.1), condition([0.3] * 2, error=0.1), "tau")
    # Each condition's 10% does not shrink with its replicates, since they may share it.
    error = math.hypot(0.1, 0.1)
    assert result.p_value == pytest.approx(2 * stats.norm.sf(math.log(31 / 30) / error), rel=1e-3)


def test_a_withheld_replicate_is_named_and_left_out_with_its_partner():
    result = compare(condition([*DRUG[:3], Estimate()]), condition(CONTROL), "tau")
    assert result.p_value == compare(condition(DRUG[:3]), condition(CONTROL[:3]), "tau").p_value
    assert (result.n_replicates, result.notes[0]) == (3, "no estimate from x/d")
    nothing = compare(condition([Estimate()] * 3), condition(CONTROL), "tau")
    assert (nothing.test, is_known(nothing.measured)) == ("none", False)


def test_bounds_give_a_bound_and_only_evidence_on_their_own_side():
    bounded = condition([at_most(0.15), at_most(0.16), 0.14, at_most(0.15)])
    result = compare(bounded, condition(CONTROL), "tau")
    assert (result.measured.bound, result.measured.ci_low) == ("upper", 0)
    assert result.measured.value == result.measured.ci_high < 1
    assert result.p_value < 0.01
    assert compare(condition(CONTROL), bounded, "tau").measured.ci_high == math.inf
    loose = condition([at_most(3 * value) for value in DRUG])
    assert math.isnan(compare(loose, condition(CONTROL), "tau").p_value)
    assert not is_known(compare(bounded, loose, "tau").measured)


def test_a_few_loose_bounds_do_not_undo_the_other_replicates():
    drug, control = [at_most(2), *DRUG, 0.5], [0.3, *CONTROL, at_most(2)]
    result = compare(condition(drug), condition(control), "tau")
    assert result.p_value == pytest.approx(stats.ttest_rel(np.log(DRUG), np.log(CONTROL)).pvalue)
    assert result.notes[0].endswith("may hide an extreme value: x/a, x/f")


def test_replicates_that_share_tracks_are_not_tested():
    copied = condition(DRUG, tracks={"confined": ["one file"]})
    for result in compare(copied, condition(CONTROL), "tau"), average(copied, "tau"):
        assert math.isnan(result.measured.ci_low)
        assert "share tracks" in result.notes[-1]
    assert compare(copied, condition(CONTROL), "speed").test == "paired"


def test_a_given_persistence_is_not_tested_and_speeds_are_like_for_like():
    def replicates(has_free):
        speeds = {"speed": about(50 if has_free else 30), "confined_speed": about(30)}
        found = dict.fromkeys(QUANTITIES, about(1)) | speeds
        return Condition("x", dict.fromkeys("abc", Replicate(found, has_free)))

    assert compare(replicates(False), replicates(True), "persistence_time").test == "none"
    assert compare(replicates(False), replicates(True), "speed").measured.value == pytest.approx(1)


def test_summaries_are_converted_and_their_open_ends_restored():
    summary = {"length_unit": "mm", "time_unit": "min", "tau_bound": "lower", "n_free_tracks": 9}
    summary["width"] = None
    for name in MODELLED:
        summary |= {name: 6, f"{name}_ci": [6, None]}
    summary |= {"speed_ci": [3, 9], "confined_speed": None, "confined_speed_ci": [None, None]}
    found = Replicate.of(summary, "µm", "h").measured
    assert found["speed"].ci_high == pytest.approx(9 * 60_000)
    assert found["alignment_time"] == Estimate(*[pytest.approx(0.1)] * 2, math.inf)
    assert found["reversal_rate"].value == pytest.approx(360)
    assert not is_known(found["confined_speed"])


def test_the_mean_is_geometric_with_students_interval():
    mean = average(condition(CONTROL), "tau").measured
    expected = np.exp(stats.ttest_1samp(np.log(CONTROL), 0).confidence_interval())
    assert [mean.value, mean.ci_low, mean.ci_high] == pytest.approx(
        [stats.gmean(CONTROL), *expected]
    )


@pytest.mark.parametrize(("count", "days"), [(3, "abc"), (5, "abcde"), (3, "xyz")])
def test_false_positives_stay_at_the_level_where_pooled_cells_do_not(count, days):
    rng, trials = np.random.default_rng(1), 600
    tested = pooled = 0
    for first, second in np.exp(rng.normal(0, math.hypot(0.15, 0.05), (trials, 2, count))):
        result = compare(condition(first, days, 0.05), condition(second, error=0.05), "tau")
        tested += result.p_value < 0.05
        pooled += abs(math.log(result.measured.value)) > 1.96 * 0.05 * math.sqrt(2 / count)
    assert tested / trials < 0.05 + 3 * math.sqrt(0.05 * 0.95 / trials) < 0.3 < pooled / trials


ESTIMATES = st.lists(
    st.one_of(
        st.builds(about, st.floats(0.01, 100), st.floats(0, 1)),
        st.builds(at_most, st.floats(0.01, 100)),
        st.just(Estimate()),
    ),
    min_size=1,
    max_size=5,
)


@settings(max_examples=150, derandomize=True, deadline=None)
@given(ESTIMATES, ESTIMATES, st.permutations("abcdefg"))
def test_swapping_inverts_the_ratio_and_p_agrees_with_the_interval(first, second, days):
    both = condition(first, days), condition(second)
    forward, backward = compare(*both, "tau"), compare(*both[::-1], "tau")
    assert forward.p_value == pytest.approx(backward.p_value, nan_ok=True)
    if forward.test != "none":
        assert forward.measured.ci_low == pytest.approx(1 / backward.measured.ci_high)
    if forward.test.endswith("paired"):
        assert (forward.p_value < 0.05) != (
            forward.measured.ci_low <= 1 <= forward.measured.ci_high
        )


def test_holms_adjustment_is_that_of_its_definition():
    found = holm(np.array([0.01, math.nan, 0.04, 0.03, 0.6]))
    assert found == pytest.approx([0.04, math.nan, 0.09, 0.09, 0.6], nan_ok=True)


def test_adjusting_keeps_false_positives_at_the_level_for_a_shared_control():
    rng, trials = np.random.default_rng(2), 300
    plain = adjusted = 0
    for control, *drugs in np.exp(rng.normal(0, 0.2, (trials, 6, 4))):
        found = np.array(
            [compare(condition(it), condition(control), "tau").p_value for it in drugs]
        )
        plain += found.min() < 0.05
        adjusted += holm(found).min() < 0.05
    assert adjusted / trials < 0.05 + 3 * math.sqrt(0.05 * 0.95 / trials) < plain / trials


def two_surfaces(confined, free, free_tracks="abcd"):
    replicates = {
        day: Replicate(
            dict.fromkeys(QUANTITIES, about(over)) | {"measured.free.speed": about(under)},
            tracks={"confined": [day.upper()], "free": [tracks]},
        )
        for day, over, under, tracks in zip("abcd", confined, free, free_tracks, strict=True)
    }
    return Condition("x", replicates)


def test_confined_cells_are_tested_against_the_free_ones_of_their_own_day():
    result = confined_over_free(two_surfaces(DRUG, CONTROL), "speed")
    reference = stats.ttest_rel(np.log(DRUG), np.log(CONTROL))
    assert (result.test, result.p_value) == ("paired", pytest.approx(reference.pvalue))
    copied = confined_over_free(two_surfaces(DRUG, CONTROL, "abbd"), "speed")
    assert math.isnan(copied.p_value)
    assert "x (free)/b, x (free)/c share tracks" in copied.notes[-1]
