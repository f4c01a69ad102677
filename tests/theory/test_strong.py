"""Strong confinement against reference values, closed forms, limits and adaptive quadrature."""

import math

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy.integrate import quad

from velalign import InputError
from velalign.model import LAWS
from velalign.theory import strong

TIMES = [
    strong.mfpt,
    strong.mfpt_quadrature,
    strong.steepest_descent,
    strong.tail_time,
    strong.diffusivity,
]
every_law = pytest.mark.parametrize("law", LAWS)


@pytest.mark.parametrize(
    ("tau", "mfpt", "steepest", "tail"),
    [
        (0.1, 6022.057296, 5752.193327, 6021.909954),
        (0.3, 9.082852618, 8.009149759, 8.856045337),
        (0.5, 3.507803844, 3.326394474, 3.270734841),
        (2, 1.535278913, 4.181958566, 1.298558026),
    ],
)
def test_reference_times(tau, mfpt, steepest, tail):
    """The values are the paper's 2F2 and asymptotic form, and the first root of 1F1."""
    assert strong.mfpt(tau) == approx(mfpt, rel=1e-9)
    assert strong.steepest_descent(tau) == approx(steepest, rel=1e-9)
    assert strong.tail_time(tau) == approx(tail, rel=1e-9)


def test_reference_diffusivities():
    assert [strong.diffusivity(0.1), strong.diffusivity(0.3)] == approx([5448.94, 6.76042], 1e-6)


@pytest.mark.parametrize("tau", [0.0018, 0.01, 0.05, 0.3, 1, 100, 1e9])
def test_quadrature_matches_2f2(tau):
    assert strong.mfpt_quadrature(tau) == approx(strong.mfpt(tau), rel=1e-11)


@pytest.mark.parametrize("tau", [0.005, 0.02, 0.05, 0.7, 30])
def test_tail_rate_is_a_root_of_1f1(tau):
    rate = 1 / strong.tail_time(tau)
    with mpmath.workdps(200):
        below, above = (
            mpmath.hyp1f1(-rate * factor * tau / 2, 0.5, math.pi**2 / (8 * tau))
            for factor in (1 - 1e-10, 1 + 1e-10)
        )
    assert below > 0 > above


@every_law
def test_mfpt_matches_the_papers_double_integral(law):
    def scaled(theta):
        return float(strong.potential(theta, law=law)) / 0.4

    def outer(z):
        return math.exp(scaled(z)) * quad(lambda y: math.exp(-scaled(y)), 0, z)[0]

    expected = quad(outer, 0, math.pi)[0] / 2 - quad(outer, 0, math.pi / 2)[0]
    assert strong.mfpt(0.4, law=law) == approx(expected, rel=1e-8)


@every_law
def test_potential_gives_the_torque_of_a_cell_with_no_sideways_velocity(law):
    theta = np.linspace(-7, 7, 100)
    sine = np.cos(theta) * np.sign(np.sin(theta))
    torque = {"arcsin": np.arcsin(sine), "sine": sine, "cross": np.cos(theta) * np.sin(theta)}
    fall = strong.potential(theta - 1e-6, law=law) - strong.potential(theta + 1e-6, law=law)
    assert fall / 2e-6 == approx(torque[law], abs=1e-8)
    assert strong.potential(0.0, law=law) == approx(0, abs=1e-15)


def test_barriers():
    assert [strong.barrier(0.5, law=law) for law in LAWS] == approx([math.pi**2 / 4, 2, 1])


@every_law
@pytest.mark.parametrize("tau", [0.01, 0.3, 1e9])
def test_boltzmann_is_normalised_over_a_turn(tau, law):
    theta = np.linspace(-math.pi, math.pi, 20001)
    assert np.trapezoid(strong.boltzmann(theta, tau, law=law), theta) == approx(1, rel=1e-7)


@every_law
def test_a_deep_well_is_gaussian_with_variance_tau(law):
    tau, scores = 1e-9, np.array([0.0, 1, -2])
    density = strong.boltzmann(math.pi / 2 + scores * math.sqrt(tau), tau, law=law)
    assert density == approx(np.exp(-(scores**2) / 2) / math.sqrt(2 * math.pi * tau) / 2)


@every_law
def test_limit_without_alignment(law):
    assert strong.mfpt(1e9, law=law) == approx(math.pi**2 / 8, rel=1e-8)
    assert strong.tail_time(1e9, law=law) == approx(1, rel=1e-8)
    assert strong.diffusivity(1e9, law=law) == approx(0.5, rel=1e-8)


@every_law
@pytest.mark.parametrize("tau", [0.002, 0.01])
def test_over_a_high_barrier_all_times_agree_to_order_tau(tau, law):
    for function in TIMES:
        assert function(tau, law=law) == approx(strong.mfpt(tau, law=law), rel=2 * tau)


@settings(max_examples=40)
@given(tau=st.floats(0.002, 1e3), law=st.sampled_from(LAWS))
def test_times_are_ordered_and_fall_with_tau(tau, law):
    tail = strong.tail_time(tau, law=law)
    assert strong.diffusivity(tau, law=law) < tail <= strong.mfpt(tau, law=law) * (1 + 1e-11)
    assert 1 < strong.tail_time(1.1 * tau, law=law) < tail


@pytest.mark.parametrize("function", TIMES)
@pytest.mark.parametrize("tau", [0, -1, math.nan, math.inf, "0.3", 1e-3, 1e-9, 5e-324])
def test_impossible_tau_is_refused(function, tau):
    with pytest.raises(InputError) as raised:
        function(tau)
    assert raised.value.option == "tau"


@pytest.mark.parametrize("function", [*TIMES, strong.barrier])
def test_unknown_law_is_refused(function):
    with pytest.raises(InputError, match=r"law: .*arcsin, sine, cross"):
        function(0.3, law="none")
