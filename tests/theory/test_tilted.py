"""The theory of typed laws and torques, against closed forms and finite differences."""

import json
import math

import numpy as np
import pytest
from pytest import approx
from scipy.special import iv

from velalign import InputError, Model, predict
from velalign.cli import main
from velalign.model import LAWS
from velalign.model.laws import LAW_FORMULAS
from velalign.theory import laws
from velalign.theory.tilted import TiltedWells


@pytest.mark.parametrize(
    ("tau", "torque", "drift", "up", "down"),
    [
        (0.3, "0.2*cos(theta)", 0.15397, 10.129, 7.759),
        (0.2, "0.5*cos(theta)", 0.39161, 54.99, 25.79),
        (0.3, "1", 0, 5.088, 5.088),
    ],
)
def test_reference_values(tau, torque, drift, up, down):
    found = predict(tau, torque=torque)
    assert found.drift == approx(drift, abs=5e-6)
    assert (found.tail_time_up, found.tail_time_down) == approx((up, down), rel=2e-4)
    assert math.isnan(found.tail_time) == (up != down)


@pytest.mark.parametrize("b", [0.2, 3, 40])
def test_a_free_cell_drifts_as_von_mises_says(b):
    free = TiltedWells(Model(tau=0.3, kappa=0, torque=f"{b}*cos(theta)"), confined=False)
    assert free.drift() == approx(iv(1, b) / iv(0, b), rel=1e-10)


@pytest.mark.parametrize(("turning", "noise"), [(0.1, 1), (2, 0.5), (-30, 1)])
def test_a_circling_cell_has_the_known_diffusivity(turning, noise):
    found = predict(1, law="none", torque=turning, angular_noise=noise)
    assert found.diffusivity == approx(noise / 2 / (noise**2 + turning**2), rel=1e-8)


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("tau", [0.02, 0.3, 5])
def test_a_named_law_typed_out_gives_the_same_theory(law, tau):
    named, typed = predict(tau, law=law), predict(tau, law=f"1 * ({LAW_FORMULAS[law]})")
    for name in ("tail_time", "mfpt", "diffusivity"):
        assert getattr(typed, name) == approx(getattr(named, name), rel=1e-8), name


@pytest.mark.parametrize("law", LAWS)
def test_each_closed_form_is_the_integral_of_its_formula(law, monkeypatch):
    delta = np.linspace(-math.pi / 2, math.pi / 2, 41)
    by_hand = laws.law_named(law).well(delta)
    monkeypatch.setattr(laws, "CLOSED_FORMS", {})
    assert laws.law_named(law).well(delta) == approx(by_hand, abs=1e-13)


def test_any_law_and_torque_against_finite_differences():
    n, noise = 800, 0.7
    theta, step = np.linspace(0, 2 * math.pi, n, endpoint=False, retstep=True)
    turning = -np.cos(theta) * np.sin(theta) / 0.4 + 0.5 * np.cos(theta) + 0.3
    ahead, behind = np.roll(np.eye(n), 1, axis=1), np.roll(np.eye(n), -1, axis=1)
    generator = noise * (ahead + behind - 2 * np.eye(n)) / step**2
    generator += turning[:, None] * (ahead - behind) / (2 * step)
    times = [
        -1 / np.linalg.eigvals(generator[half, half]).real.max()
        for half in (slice(1, n // 2), slice(n // 2 + 1, n))
    ]
    density = np.linalg.solve(generator.T + 1, np.ones(n))
    drift = density @ np.sin(theta)
    spread = density @ (
        (np.sin(theta) - drift) * np.linalg.solve(generator + 1, drift - np.sin(theta))
    )

    found = predict(0.4, law="-cross", torque="0.5*cos(theta) + 0.3", angular_noise=noise)
    assert [found.tail_time_up, found.tail_time_down] == approx(times, rel=1e-4)
    assert (found.drift, found.diffusivity) == approx((drift, spread), rel=1e-4)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"torque": "x*cos(theta)"}, "torque: there is no theory for a torque that depends on x"),
        ({"torque": "1", "kappa": 10}, "kappa: .*leave it out for strong confinement"),
        ({"law": "-cross", "width": 1}, "width: .*strong confinement"),
        ({"angular_noise": 0}, "angular_noise: there is no theory"),
        ({"torque": "1e4*cos(theta)"}, "too long for floating point"),
        ({"torque": "log(theta)"}, "not finite at theta"),
    ],
)
def test_what_has_no_theory_is_refused_with_the_reason(settings, message):
    with pytest.raises(InputError, match=message):
        predict(0.3, **settings)


def test_the_command_takes_formulas(capsys):
    terms = ["--law", "-cross", "--torque", "b*cos(theta)", "--parameters", "b=0.2"]
    main(["theory", "--tau", "0.3", *terms, "--json"])
    found = predict(0.3, law="-cross", torque="0.2*cos(theta)")
    assert json.loads(capsys.readouterr().out)["drift"] == approx(found.drift)
    with pytest.raises(SystemExit):
        main(["theory", "--tau", "0.3", "--potential", "y"])
    assert "--potential: has no theory" in capsys.readouterr().err
