"""From a reversal rate to τ."""

import math
import warnings

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from velalign import AccuracyWarning, InputError, estimate_tau
from velalign.model import LAWS
from velalign.theory.inversion import reversal_rate


def test_the_measured_rate_of_desai_et_al():
    with pytest.warns(AccuracyWarning, match="how one counts"):
        estimate = estimate_tau(0.08, rate_error=0.05)
    assert [estimate.tau, estimate.tau_low, estimate.tau_high] == approx(
        [0.352, 0.245, 0.467], abs=5e-4
    )
    assert reversal_rate(0.3) == approx(0.055, abs=1e-4)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::velalign.AccuracyWarning")
@settings(max_examples=30)
@given(tau=st.floats(0.002, 1e4), persistence=st.floats(0.01, 100), law=st.sampled_from(LAWS))
def test_round_trip(tau, persistence, law):
    rate = reversal_rate(tau, persistence=persistence, law=law)
    assert rate * persistence == approx(reversal_rate(tau, law=law), rel=1e-12, abs=0)
    assert estimate_tau(rate, persistence=persistence, law=law).tau == approx(tau, rel=1e-8)


def test_ends_that_no_tau_gives_become_bounds():
    with warnings.catch_warnings():
        warnings.simplefilter("error")  # deep wells need no warning
        estimate = estimate_tau(0.01, rate_error=1)
    assert (estimate.tau_low, estimate.tau_high) == (0, math.inf)


@pytest.mark.parametrize(
    ("arguments", "option"),
    [
        ({"rate": 0}, "rate"),
        ({"rate": math.nan}, "rate"),
        ({"rate": 4 / math.pi**2}, "rate"),
        ({"rate": 0.08, "persistence": 60}, "rate"),
        ({"rate": 1e-320}, "rate"),
        ({"rate": 1e300, "persistence": 1e300}, "rate"),
        ({"rate": 0.08, "rate_error": -1}, "rate_error"),
        ({"rate": 0.08, "persistence": 0}, "persistence"),
        ({"rate": 0.08, "law": "none"}, "law"),
    ],
)
def test_bad_input_names_its_option(arguments, option):
    with pytest.raises(InputError) as raised:
        estimate_tau(**arguments)
    assert raised.value.option == option
