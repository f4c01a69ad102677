"""`velalign theory` and `velalign estimate-tau`, as a user runs them."""

import json

import pytest
from pytest import approx

from velalign.cli import main


@pytest.fixture
def velalign(capsys):
    def run(command):
        main(command.split())
        return capsys.readouterr()

    return run


def test_theory_json(velalign):
    result = json.loads(velalign("theory --tau 0.3 --json").out)
    numbers = {"mfpt": 9.08285, "steepest_descent": 8.00915, "tail_time": 8.85605}
    numbers["diffusivity"] = numbers["channel_diffusivity"] = 6.76042
    assert set(result.pop("for_strong_confinement")) == set(numbers)
    inputs = {"tau": 0.3, "kappa": None, "width": None, "law": "arcsin"}
    assert {name: result.pop(name) for name in numbers} == approx(numbers, rel=1e-5)
    assert result == {**inputs, "tail_time_error": 0, "channel_diffusivity_error": 0}


def test_confinement_changes_only_the_tail_time_and_the_channel_diffusivity(velalign):
    result = json.loads(velalign("theory --tau 0.3 --kappa 10 --json").out)
    assert (result["tail_time"], result["mfpt"]) == approx((2.892, 9.083), abs=1e-3)
    assert 0 < result["tail_time_error"] < 1e-3
    assert (result["channel_diffusivity"], result["diffusivity"]) == approx((2.048, 6.76), abs=1e-3)
    assert not {"tail_time", "channel_diffusivity"} & set(result["for_strong_confinement"])


@pytest.mark.parametrize(
    ("options", "heading"), [("--kappa 0", "Harmonic trap, κ = 0"), ("--width 0.1", "Hard walls")]
)
def test_theory_text_keeps_finite_and_strong_confinement_apart(velalign, options, heading):
    finite, strong = velalign(f"theory --tau 0.3 --law sine {options}").out.split("Strong conf")
    assert heading in finite and "sine" in finite and "tail time" in finite
    assert "first-passage" in strong and "tail time" not in strong


def test_estimate_tau_json_with_its_warning_on_stderr(velalign):
    printed = velalign("estimate-tau --rate 0.08 --rate-error 0.05 --persistence 1 --json")
    result = json.loads(printed.out)
    assert [result[key] for key in ("tau", "tau_low", "tau_high")] == approx(
        [0.352, 0.245, 0.467], abs=5e-4
    )
    assert printed.err.startswith("warning:") and printed.err.count("\n") == 1


def test_an_open_interval(velalign):
    command = "estimate-tau --rate 0.3 --rate-error 0.2"
    assert json.loads(velalign(f"{command} --json").out)["tau_high"] is None
    assert "no upper bound" in velalign(command).out
    assert "no lower bound" in velalign("estimate-tau --rate 0.01 --rate-error 0.02").out


@pytest.mark.parametrize(
    ("command", "flag"),
    [
        ("theory --tau 0", "--tau"),
        ("theory --tau nan", "--tau"),
        ("theory --tau 1e-9", "--tau"),
        ("theory --tau 1e300", "--tau"),
        ("theory --tau 0.3 --kappa 1 --width 1", "--width"),
        ("theory --tau 0.3 --kappa -1", "--kappa"),
        ("theory --tau 0.3 --law tangent", "--law"),
        ("estimate-tau --rate 1", "--rate"),
        ("estimate-tau --rate 0.1 --rate-error -1", "--rate-error"),
    ],
)
def test_bad_values_give_one_line_that_names_the_flag(command, flag, capsys):
    with pytest.raises(SystemExit) as raised:
        main(command.split())
    printed = capsys.readouterr()
    assert raised.value.code == 2 and printed.out == ""
    assert f"{flag}:" in printed.err and printed.err.count("\n") == 1
