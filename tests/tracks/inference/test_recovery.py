"""The inference finds the parameters that the full model was simulated with."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from tracks.inference import foreign
from tracks.inference.experiments import (
    TRUTH,
    USUAL_ERROR,
    agrees,
    analysed,
    changed,
    excludes,
    experiment,
    held_until_moved,
    missed,
    only,
    recovers,
    topics,
)

from velalign.base.estimate import Estimate
from velalign.theory import strong
from velalign.theory.correlations import velocity_autocorrelation
from velalign.theory.inversion import reversal_rate
from velalign.tracks import synthetic
from velalign.tracks.cells import Cells
from velalign.tracks.inference import infer, local_speed
from velalign.tracks.inference.channel import ChannelTheory, tau_at
from velalign.tracks.inference.reversals import find_reversals
from velalign.tracks.reading import read_tracks
from velalign.tracks.resampling import Bootstrap

STEM_CELLS = Path(__file__).parents[4] / "shared" / "tracks" / "msc_DF2_14p_C.csv"


@pytest.mark.parametrize("tau", [0.15, 0.22, 0.3, 1.0])
def test_every_estimate_agrees_with_the_truth_and_not_with_another(tau):
    found = analysed(experiment(tau)).estimates
    truth = TRUTH | {"tau": tau, "alignment_time": tau, "reversal_rate": reversal_rate(tau)}
    assert missed(found, truth) == []
    assert excludes(found["tau"], 1.6 * tau)
    assert excludes(found["tau"], tau / 1.6)
    assert found["reversal_rate"].value == pytest.approx(
        reversal_rate(found["tau"].value, persistence=found["persistence_time"].value), rel=2e-3
    )


def test_a_wider_interval_never_helps_an_estimate_to_agree():
    assert agrees(Estimate(0.31, 0.29, 0.33), 0.3)
    assert not agrees(Estimate(0.31, 0.1, 0.9), 0.3)
    assert not any(agrees(Estimate(0.4, 0.4 / f, 0.4 * f), 0.3) for f in (1.01, 1.4, 9))


@pytest.mark.slow
def test_intervals_cover_the_truth_and_are_no_wider_than_the_scatter():
    table = synthetic.trials(0.3, seeds=range(2000, 2012))
    covered = table["true_tau"].between(table["tau_low"], table["tau_high"])
    assert covered.sum() >= stats.binom.ppf(1e-3, len(table), 0.95)
    claimed_error = (table["tau_high"] - table["tau_low"]).mean() / 2 / 1.96
    chi_square = ((table["tau"] - 0.3) ** 2).sum() / claimed_error**2
    assert stats.chi2.ppf(1e-3, len(table)) < chi_square < stats.chi2.isf(1e-3, len(table))


@pytest.mark.slow
def test_the_interval_carries_the_uncertainty_in_persistence():
    confined, free = experiment()
    measured = infer(confined=confined, free=only(free, "track < 12 and frame < 30"))
    given = infer(confined=confined, persistence=measured.persistence.value)
    assert measured.estimates["tau"].value == pytest.approx(given.estimates["tau"].value)
    assert np.ptp(measured.estimates["tau"].ci) > 2 * np.ptp(given.estimates["tau"].ci)


@pytest.mark.parametrize(
    "settings",
    [
        {"speed_cv": 0.5},
        {"noise": 6.0},
        {"noise": 0.0, "missing": 0.0},
        {"missing": 0.4},
        {"frame_interval": 1.0},
        {"duration": 3.0, "n_tracks": 800},
        {"n_tracks": 3},
    ],
    ids=str,
)
def test_hard_conditions_do_not_bias_the_estimates(settings):
    found = analysed(experiment(**settings), length=1e6).estimates
    error = USUAL_ERROR * np.sqrt(100 / min(settings.get("n_tracks", 100), 100))
    assert missed(found, TRUTH, error) == []


def test_other_scales():
    found = analysed(experiment(speed=12, persistence=2.5, duration=120, frame_interval=0.5))
    truth = {"speed": 12, "persistence_time": 2.5, "tau": 0.3, "alignment_time": 0.75}
    assert all(recovers(found.estimates[name], truth[name]) for name in truth)
    assert recovers(found.estimates["reversal_rate"], reversal_rate(0.3, persistence=2.5))


@pytest.mark.slow
def test_fast_cells_that_leave_the_field_early_do_not_shorten_the_persistence():
    def spoiled(tracks):
        fast = tracks.points["track"] >= 40
        scale = np.where(fast, 3, 1)
        scaled = changed(tracks, x=tracks.points["x"] * scale, y=tracks.points["y"] * scale)
        return only(scaled, "track < 40 or frame < 24")

    found = analysed([spoiled(each) for each in experiment(n_tracks=800)]).estimates
    assert recovers(found["persistence_time"], 1)
    assert recovers(found["tau"], 0.3)


def test_speed_in_confinement_is_fitted_separately():
    confined, free = experiment()
    faster = changed(confined, x=2 * confined.points["x"], y=2 * confined.points["y"])
    found, plain = analysed((faster, free)).estimates, analysed((confined, free)).estimates
    assert found["tau"].value == pytest.approx(plain["tau"].value)
    assert recovers(found["confined_speed"], 60)
    assert recovers(found["speed"], 30)


@pytest.mark.parametrize("tau", [0.15, 0.22])
@pytest.mark.slow
def test_a_fluctuating_speed_does_not_bias_tau(tau):
    confined, _ = experiment(tau, speed_spread=0.3, n_tracks=500, frame_interval=0.25)
    found = infer(confined=confined, persistence=1, quick=True).estimates["tau"]
    assert recovers(found, tau)
    assert excludes(found, 1.12 * tau)  # about what a fit that includes the first lags gives


def test_repeated_positions_do_not_bias_free_cells():
    _, free = experiment(noise=0.0, missing=0.0, frame_interval=1 / 12)
    result = infer(free=held_until_moved(free, 5.0))
    assert topics(result) == {"Many zero steps"}
    assert recovers(result.estimates["persistence_time"], 1)
    assert recovers(result.estimates["speed"], 30)


def test_one_coordinate():
    confined, free = experiment()
    cells = Cells.of(confined)
    along = cells.along[np.argsort(cells.origin, kind="stable")]
    result = analysed(
        (changed(confined, x=along + 1e4 * confined.points["track"], y=0.0), changed(free, y=0.0))
    )
    assert all(recovers(result.estimates[name], TRUTH[name]) for name in TRUTH)
    assert topics(result) == {"One coordinate", "Confinement not checked"}


@pytest.mark.slow
def test_the_law_matters():
    tracks = experiment(0.15, law="cross")
    assert recovers(analysed(tracks, law="cross").estimates["tau"], 0.15)
    assert excludes(analysed(tracks).estimates["tau"], 0.15)


@pytest.mark.slow
def test_the_width_corrects_for_walls():
    corrected = analysed(experiment(width=0.1), width=3.0)
    assert recovers(corrected.estimates["tau"], 0.3)
    assert corrected.warnings == []
    assert excludes(corrected.estimates["tau"], 0.4)  # what strong confinement would give


def test_a_width_that_is_not_given_is_read_from_the_tracks():
    result = analysed(experiment(width=0.1))
    tau = result.estimates["tau"]
    assert topics(result) == {"Weak confinement"}
    assert tau.ci_low < 0.3 < tau.ci_high
    assert tau.value == pytest.approx(0.3, rel=0.15)


def test_wide_walls_hide_fast_alignment():
    result = analysed(experiment(0.1, width=0.1), width=3.0)
    assert result.tau_bound == "upper"
    assert result.estimates["tau"].ci_high > 0.1
    assert "Only an upper bound" in topics(result)


@pytest.mark.parametrize("tau", [0.15, 0.3])
@pytest.mark.slow
def test_the_margin_leaves_out_forced_reversals(tau):
    closed = experiment(tau, length=15)
    for options in ({"end_margin": 45}, {"length": 450}, {}):
        found = analysed(closed, **options).estimates["tau"]
        assert recovers(found, tau)
        assert excludes(found, 1.5 * tau)


def test_the_margin_is_unbiased_where_the_speed_varies():
    settings = {"n_tracks": 256, "duration": 24, "persistence": 1.5, "speed_spread": 0.5}
    found = analysed(experiment(0.267, seed=2, **settings), end_margin=30).estimates["tau"]
    assert found.ci_low < 0.267 < found.ci_high < 0.38
    assert found.value == pytest.approx(0.267, rel=0.1)


def test_the_length_serves_tracks_too_short_to_show_the_ends():
    confined = foreign.film(0.3, 1, n=500, duration=8.0, length=350)
    found = infer(confined=confined, persistence=1, length=350, quick=True).estimates["tau"]
    unaware = infer(confined=confined, persistence=1, quick=True).estimates["tau"]
    assert found.ci_low < 0.3 < found.ci_high
    assert not unaware.ci_low < 0.3


@pytest.mark.parametrize("tau", [0.25, 0.5])
def test_counted_reversals_come_at_the_exact_rate(tau):
    confined = Cells.of(foreign.film(tau, 1, n=200, duration=50.0, frame=0.2))
    speeds = confined.mean_by_track(
        local_speed.around_points(confined, 1, local_speed.jitter(confined, 1))
    )
    everywhere = np.ones(len(confined.track))
    rate = find_reversals(confined, speeds, 1).rate(Bootstrap.of(confined, 0, None), everywhere)
    exact = 0.5 / strong.tail_time(tau)
    assert abs(rate.draws[0] - exact) < 3.3 * rate.draws.std()
    assert exact - rate.events / rate.watched > (tau > 0.3) * 3.3 * rate.draws.std()


@pytest.mark.slow
def test_the_margin_keeps_spontaneous_reversals_in_an_endless_channel():
    found = analysed(experiment(n_tracks=800), end_margin=45).estimates["tau"]
    assert recovers(found, 0.3)
    assert np.ptp(found.ci) < 0.06


@pytest.mark.slow
def test_no_reversals_give_an_upper_bound_that_tightens_with_more_cells():
    confined, free = experiment(0.07)
    many, few = analysed((confined, free)), analysed((only(confined, "track < 10"), free))
    assert (many.tau_bound, topics(many)) == ("upper", {"No reversals"})
    tau = many.estimates["tau"]
    assert 0 == tau.ci_low < 0.07 < tau.value == tau.ci_high < few.estimates["tau"].ci_high < 0.2
    # No events limit the mean count to -ln 0.025; a track's first and last hours are not watched.
    assert 1 < many.estimates["reversal_rate"].ci_high * 4800 / -np.log(0.025) < 1.2


def test_one_misplaced_point_is_not_a_reversal():
    confined, _ = experiment(0.07)
    glitch = 150.0 * (confined.points["frame"] == 100) * (confined.points["track"] < 10)
    result = infer(confined=changed(confined, x=confined.points["x"] + glitch), persistence=1)
    assert "No reversals" in topics(result)


def test_no_added_persistence_gives_a_finite_lower_bound():
    result = infer(confined=experiment(1e3)[0], persistence=1)
    tau = result.estimates["tau"]
    assert result.tau_bound == "lower"
    assert "No added persistence" in topics(result)
    assert 1 < tau.ci_low == tau.value < 1e3 < tau.ci_high == np.inf


@pytest.mark.parametrize("width", [None, 0.013, 0.12])
def test_the_interpolated_model_matches_the_theory(width):
    channel, lags = ChannelTheory.of("arcsin", width), np.array([0.0, 0.03, 0.4, 2.7, 11.0, 25.0])
    for row in (20, 55, 71, 100):
        tau = float(tau_at(channel.barriers[row], "arcsin"))
        exact = velocity_autocorrelation(lags, tau, width=width)
        assert channel.correlation(lags)[row] == pytest.approx(exact, abs=3e-3)


@pytest.mark.skipif(not STEM_CELLS.exists(), reason="the real tracker exports are not present")
def test_real_stem_cells_agree_with_a_fit_of_their_mean_squared_displacement():
    result = infer(free=replace(read_tracks([STEM_CELLS]), length_unit="µm", time_unit="h"))
    assert result.speed.ci_low < 11.8 < result.speed.ci_high
    assert result.persistence.ci_low < 0.83 < result.persistence.ci_high
    assert {"Many zero steps", "Two readings of P"} <= topics(result)
