"""Autocorrelations and MSDs against closed forms, limits and sum rules."""

import math

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from velalign import InputError
from velalign.model import LAWS
from velalign.theory import strong
from velalign.theory.correlations import free_msd, msd_along, velocity_autocorrelation

LAGS = np.array([0, 0.01, 0.1, 0.5, 2, 10, 100])
every_law = pytest.mark.parametrize("law", LAWS)


@pytest.mark.parametrize("lag", [0, 1e-12, 1e-5, 0.0099, 0.0101, 1, 10, 1e200])
def test_free_msd_is_exact_at_any_lag(lag):
    with mpmath.workdps(60):
        expected = float(2 * (lag + mpmath.expm1(-lag)))
    assert free_msd(lag) == approx(expected, rel=1e-13, abs=0)


@pytest.mark.parametrize("width", [None, 0.01, 1, 30])
def test_without_alignment_the_cell_is_free_along_the_channel(width):
    assert velocity_autocorrelation(LAGS, 1e9, width=width) == approx(np.exp(-LAGS) / 2, abs=1e-5)
    assert msd_along(LAGS, 1e9, width=width) == approx(free_msd(LAGS) / 2, rel=1e-4)


@every_law
@pytest.mark.parametrize("tau", [0.01, 0.3, 3])
def test_strong_sum_rules(tau, law):
    theta = np.linspace(0, 2 * math.pi, 20001)
    mean_square = np.trapezoid(np.sin(theta) ** 2 * strong.boltzmann(theta, tau, law=law), theta)
    start, soon = velocity_autocorrelation([0, 1e-6], tau, law=law)
    assert start == approx(mean_square, rel=1e-4)
    assert (start - soon) / 1e-6 == approx(1 - mean_square, rel=2e-3)  # -C'(0) = ⟨cos²θ⟩
    late = 1e6 * strong.tail_time(tau, law=law)
    assert msd_along(late, tau, law=law) / (2 * late) == approx(
        strong.diffusivity(tau, law=law), rel=1e-4
    )


@every_law
@pytest.mark.parametrize("tau", [0.03, 0.3])
def test_narrow_walls_are_strong_confinement(tau, law):
    lags = np.append(LAGS, strong.tail_time(tau, law=law))
    assert velocity_autocorrelation(lags, tau, width=1e-6, law=law) == approx(
        velocity_autocorrelation(lags, tau, law=law), abs=3e-4
    )


def test_the_effect_of_distant_walls_falls_as_one_over_the_width():
    excess = [
        width * (velocity_autocorrelation(1, 0.3, width=width) - math.exp(-1) / 2)
        for width in (50, 99, 1e4)
    ]
    assert excess == approx([excess[1]] * 3, rel=0.01)


@settings(max_examples=30)
@given(
    tau=st.floats(-9, 3).map(lambda power: 10**power),
    width=st.none() | st.floats(-9, 3).map(lambda power: 10**power),
    law=st.sampled_from(LAWS),
)
def test_msd_is_the_double_integral_of_a_bounded_autocorrelation(tau, width, law):
    lags = np.linspace(0, 3, 601)
    correlation = velocity_autocorrelation(lags, tau, width=width, law=law)
    assert np.all((correlation > 0) & (correlation < 1 + 1e-5))
    integral = 2 * np.trapezoid((3 - lags) * correlation, lags)
    assert msd_along(3, tau, width=width, law=law) == approx(integral, rel=1e-4)


def test_the_shape_of_the_lags_is_kept():
    assert msd_along(np.ones((2, 3)), 0.3, width=1).shape == (2, 3)
    assert velocity_autocorrelation([], 0.3).shape == (0,)


@pytest.mark.parametrize("lags", [[-1], [math.nan], [math.inf], "soon"])
def test_bad_lags_are_refused(lags):
    with pytest.raises(InputError, match="lags"):
        msd_along(lags, 0.3)
