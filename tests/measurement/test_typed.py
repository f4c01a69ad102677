"""One cell with terms of the user's own, against exact tail times."""

import json
import math

import pytest

from velalign import InputError, Model, measure, predict
from velalign.cli import main
from velalign.measurement.plan import make_plan

slow = pytest.mark.slow
CLOSE_WALLS = 1e-5  # strong confinement, to well within the errors here
TILTED = "b * cos(theta) + omega"


def holds(time, interval, truth):
    """Within 3.3 standard errors of the truth, and not of a value four half-widths away."""
    reach = math.log(interval[1] / time)
    return abs(math.log(time / truth)) < 1.65 * reach < 0.1


@slow
@pytest.mark.parametrize(
    ("tau", "b", "omega", "up", "down"),
    [(0.3, 0.2, 0, 10.129, 7.759), (0.2, 0.5, 0, 54.99, 25.79), (0.3, 0, 1, 5.088, 5.088)],
)
def test_each_direction_has_its_exact_tail_time(tau, b, omega, up, down):
    model = Model(tau=tau, width=CLOSE_WALLS, torque=TILTED, parameters={"b": b, "omega": omega})
    found = measure(model, error=0.02)
    assert holds(found.turnaround_up, found.turnaround_up_ci, up)
    assert holds(found.turnaround_down, found.turnaround_down_ci, down)
    if up == down:
        assert found.turnaround_time == found.turnaround_up == found.turnaround_down
    else:
        assert all(map(math.isnan, (found.turnaround_time, found.ci_low, found.ci_high)))


@slow
def test_the_command_gives_both_directions(capsys):
    line = ["measure", "--tau", "0.3", "--width", "1e-5", "--torque", TILTED, "--error", "0.1"]
    line += ["--parameters", "b=0.5", "omega=0"]
    main([*line, "--json"])
    found = json.loads(capsys.readouterr().out)
    assert found["turnaround_time"] is None
    assert found["turnaround_up_ci"][0] > found["turnaround_down_ci"][1]
    main(line)
    assert "heading -y" in capsys.readouterr().out


@slow
def test_less_noise_is_a_slower_clock_and_a_deeper_well():
    found = measure(Model(tau=0.4, width=CLOSE_WALLS, angular_noise=0.25), error=0.04)
    assert holds(found.turnaround_up, found.turnaround_up_ci, 4 * predict(0.1).tail_time)


@slow
def test_a_typed_trap_off_the_axis_is_the_built_in_one():
    found = measure(Model(tau=0.1, kappa=0, potential="15 * (x - 0.3)**2"), error=0.04)
    assert holds(found.turnaround_up, found.turnaround_up_ci, predict(0.1, kappa=30).tail_time)


@slow
def test_a_barrier_that_the_first_plan_misses_is_found(monkeypatch):
    monkeypatch.setattr("velalign.measurement.scales.TRAP_LAG", 1e3)
    found = measure(Model(tau=0.05, kappa=0, potential="15 * (x - 0.3)**2"), error=0.05)
    assert found.method == "weighted ensemble"
    assert holds(found.turnaround_up, found.turnaround_up_ci, predict(0.05, kappa=30).tail_time)


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        ({"angular_noise": 0}, "angular_noise: without noise"),
        ({"potential": "y**2"}, "potential: changes along the channel"),
        ({"torque": "tanh(y) * cos(theta)"}, "torque: changes along the channel"),
        ({"torque": "exp(-y**2)"}, "torque: changes along the channel"),
        ({"width": 0.1, "translational_noise": 0.1}, "translational_noise: lifts a cell"),
    ],
)
def test_what_has_no_turnaround_time_is_refused_with_the_reason(settings, reason):
    with pytest.raises(InputError, match=reason):
        make_plan(Model(tau=0.3, **settings))


@pytest.mark.parametrize("length", [0.5, 2, 20])
def test_terms_that_repeat_along_the_channel_are_averaged_over_many_repeats(length):
    model = Model(tau=0.3, kappa=30, torque=f"sin(2 * pi * y / {length}) * cos(theta)")
    assert make_plan(model, error=0.1).least_time == pytest.approx(10 * length, rel=0.05)


@slow
def test_the_speed_only_rescales_lengths():
    found = measure(Model(tau=0.3, width=0.01, speed=0.01), error=0.03, resume=False)
    assert holds(
        found.turnaround_time, (found.ci_low, found.ci_high), predict(0.3, width=1).tail_time
    )
