import json
import subprocess
import sys

import pytest

import velalign
from velalign import storage
from velalign.cli import main

SHORT = "--tau 0.5 --kappa 10 --dt 1e-3 --time 1e4"


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def command(capsys):
    def run(line):
        main(line.split())
        printed = capsys.readouterr().out
        return json.loads(printed, parse_constant=pytest.fail) if "--json" in line else printed

    return run


def error_of(line, capsys):
    with pytest.raises(SystemExit) as stopped:
        main(line.split())
    (message,) = capsys.readouterr().err.splitlines()
    assert stopped.value.code
    return message


def test_runs_pool_and_match_the_api(command):
    assert command(f"simulate {SHORT} --seed 1 --out a --json")["run"]["time"] == 1e4
    assert "written to" in command(f"simulate {SHORT} --seed 2 --out b")
    a, b, both = (command(f"turnaround {folders} --json") for folders in ("a", "b", "b a"))
    assert both["n_tail"] == a["n_tail"] + b["n_tail"]
    assert both["ci_low"] < both["turnaround_time"] < both["ci_high"]
    assert velalign.turnaround(["a", "b"]).ci_low == both["ci_low"]
    assert f"{both['turnaround_time']:.4g} (95% interval" in command("turnaround a b")


def test_every_setting_reaches_the_run(command, tmp_path):
    command(
        "simulate --tau 1 --width 0.5 --law sine --speed-spread 0.2 --speed-time 3 --cells 3 "
        "--length 9 --ends --radius 0.5 --kappa-cell 50 --time 2 --dt 1e-3 --seed 0 --replicas 2 "
        "--burn-in 0 --sample-interval 0.1 --precision float64 --out a"
    )
    model = velalign.Model(
        **{"tau": 1, "width": 0.5, "law": "sine", "speed_spread": 0.2, "speed_time": 3},
        **{"cells": 3, "length": 9, "ends": True, "radius": 0.5, "kappa_cell": 50},
    )
    settings = {"replicas": 2, "burn_in": 0, "sample_interval": 0.1, "precision": "float64"}
    assert storage.read_run(tmp_path / "a") == velalign.Run(
        model=model, time=2, dt=1e-3, seed=0, **settings
    )


def test_no_turnaround_is_a_bound(command):
    command("simulate --tau 0.03 --time 1000 --out a")
    fit = command("turnaround a --json")
    assert (fit["turnaround_time"], fit["ci_high"], fit["n_tail"]) == (None, None, 0)
    assert "lower bound" in command("turnaround a")


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ("--tau 0", "--tau: must be greater than 0"),
        ("--tau -1", "--tau"),
        ("--tau nan", "--tau: must be a finite"),
        ("--tau 0,3", "--tau"),
        ("--tau 1 --kappa -1", "--kappa"),
        ("--tau 1 --kappa 10 --width 1", "--width: give kappa"),
        ("--tau 1 --dt 1e-3", "--dt: unstable, as kappa*dt = 1"),
        ("--tau 1e-4", "--dt: unstable, as dt/tau = 1"),
        ("--tau 1 --ends --length 9 --kappa-cell 1e4", "--dt: unstable, as kappa_cell*dt"),
        ("--tau 1 --time inf", "--time"),
        ("--tau 1 --time 1e30", "--time"),
        ("--tau 1 --time 1e-9", "--time"),
        ("--tau 1 --seed -1", "--seed"),
        ("--tau 1 --cells 32 --length 50", "--length: 32 cells"),
        ("--tau 1 --cells 2", "--length"),
        ("--tau 1 --speed-spread -1", "--speed-spread"),
        ("--kappa 1", "--tau"),
    ],
)
def test_impossible_values_get_one_line_that_names_the_option(options, named, capsys, tmp_path):
    assert named in error_of(f"simulate {options} --out a", capsys)
    assert not list(tmp_path.iterdir())


def test_a_coarse_step_warns(capsys):
    main(["simulate", "--tau", "1", "--dt", "3e-4", "--time", "1", "--out", "a"])
    assert capsys.readouterr().err.startswith("warning: kappa*dt = 0.3")


def test_runs_that_cannot_be_pooled_are_refused(command, capsys):
    command(f"simulate {SHORT} --out a")
    command(f"simulate {SHORT} --tau 0.6 --seed 2 --out b")
    assert "tau = 0.6" in error_of("turnaround a b", capsys)
    assert "both have seed 1" in error_of("turnaround a a", capsys)
    assert "c/intervals.parquet does not exist" in error_of("turnaround c", capsys)
    assert "--cutoff" in error_of("turnaround a --cutoff 0", capsys)


@pytest.mark.slow
def test_cost_counts_the_steps_that_a_config_needs(command, tmp_path, capsys):
    assert "config/params.yaml" in error_of("cost", capsys)
    command("init .")
    (tmp_path / "config/params.yaml").write_text("")
    (tmp_path / "mine.yaml").write_text(
        "sweep: {tau: [1, 2], kappa: 5, width: [], seeds: [1, 2, 3], time: 3e6, dt: 1e-3}"
    )
    sweep = command("cost --configfile mine.yaml --json")["sweep"]
    assert sweep["to_run"] == 6
    assert sweep["cell_steps"] == 6 * (1e6 + 128 * 10) / 1e-3
    assert sweep["cpu_seconds"] > 0 < sweep["disk_bytes"]


@pytest.mark.slow
def test_help_imports_nothing_heavy_and_the_library_no_snakemake():
    program = (
        "import sys, velalign.cli; velalign.cli._parser(); assert 'numpy' not in sys.modules;"
        "from velalign import *; import velalign.pipeline.query;"
        "assert 'snakemake' not in sys.modules"
    )
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0


@pytest.mark.slow
def test_typed_terms_are_options_and_each_direction_gets_its_time(command):
    terms = "--law -cross --torque -b*cos(theta)+c --parameters b=1,c=0 --dt auto"
    stored = command(f"simulate --tau 1 --kappa 10 {terms} --time 1e4 --out a --json")["run"]
    assert (stored["model"]["law"], stored["model"]["parameters"]) == ("-cross", {"b": 1, "c": 0})
    fit = command("turnaround a --json")
    assert fit["turnaround_time"] is None
    assert fit["turnaround_up_ci"][1] < fit["turnaround_down_ci"][0]
    assert "heading -y" in command("turnaround a")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--parameters b", "--parameters: cannot read 'b'; write b=0.2"),
        ("--parameters b=x", "--parameters: b: must be a finite number, not 'x'"),
        ("--kinds {a:{share:1},b:{radius:-1}}", "--kinds: b: radius: must be greater than 0"),
        ("--kinds {a:[}", "--kinds: cannot read"),
        ("--torque cos(thet)", "--torque: unknown name thet; did you mean theta?"),
    ],
)
def test_bad_terms_name_their_option(options, message, capsys):
    assert message in error_of(f"simulate --tau 1 --out a {options}", capsys)
