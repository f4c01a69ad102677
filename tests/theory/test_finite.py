"""The finite-confinement tail time against reference values and limits."""

import math

import pytest
from pytest import approx

from velalign import InputError
from velalign.model import LAWS
from velalign.theory import finite, strong
from velalign.theory.correlations import msd_along

every_law = pytest.mark.parametrize("law", LAWS)


@pytest.mark.parametrize(("kappa", "expected"), [(1, 1.211), (10, 2.892), (100, 7.23)])
def test_matches_an_upwind_finite_difference_solver(kappa, expected):
    """The values are eigenvalues on a sparse 400 × 200 grid in θ and κx, second-order upwind."""
    assert finite.tail_time(0.3, kappa=kappa).value == approx(expected, rel=5e-4)


@every_law
@pytest.mark.parametrize("tau", [0.03, 0.3, 2])
@pytest.mark.parametrize("confinement", [{"kappa": 1e8}, {"kappa": 1e300}, {"width": 1e-300}])
def test_strong_limit_lies_within_the_error_estimate(confinement, tau, law):
    estimate, exact = finite.tail_time(tau, law=law, **confinement), strong.tail_time(tau, law=law)
    assert estimate.value == approx(exact, rel=1e-4)
    assert abs(estimate.value - exact) <= estimate.error + 1e-6 * exact


def test_a_stiff_trap_lowers_the_barrier_by_a_fraction_of_about_one_over_kappa_tau():
    tau, kappa = 0.1, 1000
    lost = math.log(strong.tail_time(tau) / finite.tail_time(tau, kappa=kappa).value)
    assert 0.5 < lost / strong.barrier(tau) * kappa * tau < 2


@every_law
@pytest.mark.parametrize("tau", [0.1, 1])
def test_solver_continues_the_weak_trap_expansion(tau, law):
    expansion, solver = (
        (finite.tail_time(tau, kappa=kappa, law=law).value - 1) / kappa for kappa in (1e-6, 0.02)
    )
    assert solver == approx(expansion, rel=0.02)


def test_no_trap_and_no_alignment_give_free_diffusion():
    assert finite.tail_time(0.3, kappa=0) == finite.Solution(1, 0)
    assert finite.tail_time(1e9, kappa=3).value == approx(1, rel=1e-6)
    assert finite.tail_time(1e9, width=0.5).value == approx(1, rel=1e-6)


def test_a_wide_channels_lowest_mode_clings_to_a_wall():
    wide, wider = (finite.tail_time(0.3, width=width).value for width in (10, 1e6))
    assert wider == approx(wide, rel=1e-3)
    assert wide > 1.3


@pytest.mark.parametrize("confinement", [{"kappa": 0.1}, {"kappa": 0.5}, {"width": 10}])
def test_a_fit_approaches_the_tail_time_as_the_cutoff_grows(confinement):
    far = finite.tail_time(0.3, **confinement).value
    assert finite.fitted_tail_time(0.3, 60, **confinement).value == approx(far, rel=1e-3)
    assert finite.fitted_tail_time(0.3, 2, **confinement).value < far


@every_law
@pytest.mark.parametrize("confinement", [{"kappa": 1e300}, {"width": 1e-300}])
def test_diffusivity_reaches_the_strong_limit(confinement, law):
    estimate = finite.diffusivity(0.1, law=law, **confinement)
    assert estimate.value == approx(strong.diffusivity(0.1, law=law), rel=1e-4)


@pytest.mark.parametrize("free", [{"kappa": 0}, {"kappa": 1e-300}, {"width": 1e300}])
def test_diffusivity_reaches_the_free_limit(free):
    assert finite.diffusivity(0.3, **free).value == approx(0.5)


def test_diffusivity_continues_past_the_solvers_range():
    def excess(**confinement):
        return finite.diffusivity(0.3, **confinement).value - 0.5

    assert excess(kappa=1e-6) / 1e-6 == approx(excess(kappa=0.01) / 0.01, rel=0.01)
    assert excess(width=1e4) * 1e4 == approx(excess(width=50) * 50, rel=0.02)


def test_diffusivity_is_half_the_late_slope_of_the_msd():
    early, late = msd_along([100, 101], 0.3, width=0.2)
    assert finite.diffusivity(0.3, width=0.2).value == approx((late - early) / 2, rel=1e-3)


@pytest.mark.parametrize(
    ("point", "slope"),
    [
        ({"tau": 1e9, "kappa": 3}, 4 / math.pi),
        ({"tau": 1, "kappa": 0}, 4 / math.pi),
        ({"tau": 0.03, "kappa": 1e8}, math.pi / 2 / 0.03),
        ({"tau": 0.03, "width": 1e-8, "law": "sine"}, 1 / 0.03),
    ],
)
def test_the_effect_of_an_overshoot_reaches_its_free_and_deep_well_limits(point, slope):
    assert finite.overshoot_slope(**point) == approx(slope, rel=0.03)


def test_an_unconverged_result_is_refused(monkeypatch):
    monkeypatch.setattr(finite, "_GRIDS", ((32, 8),))
    with pytest.raises(InputError, match=r"error estimate exceeds 0\.5%.*simulate"):
        finite.tail_time(0.05, kappa=100)


@pytest.mark.parametrize(
    ("arguments", "option"),
    [
        ({"tau": 0.3}, "kappa"),
        ({"tau": 0.3, "kappa": 1, "width": 1}, "width"),
        ({"tau": 0.3, "kappa": -1}, "kappa"),
        ({"tau": 0.3, "kappa": math.inf}, "kappa"),
        ({"tau": 0.3, "width": 0}, "width"),
        ({"tau": math.nan, "width": 1}, "tau"),
        ({"tau": 1e-9, "kappa": 10}, "tau"),
        ({"tau": 0.3, "kappa": 0, "law": "tangent"}, "law"),
    ],
)
def test_bad_input_names_its_option(arguments, option):
    with pytest.raises(InputError) as raised:
        finite.tail_time(**arguments)
    assert raised.value.option == option
