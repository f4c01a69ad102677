"""`runs.csv`, `velalign clean` and `velalign adopt`."""

import json
import re
import subprocess
import sys
from pathlib import Path

import pandas as pd
from pandas.testing import assert_frame_equal

from velalign.cli import main


def test_runs_are_listed_and_deleted_only_on_request(copy, monkeypatch, capsys):
    monkeypatch.chdir(copy.folder)
    (copy.folder / "results/runs/my own").mkdir()
    (notes := next(Path("results/runs").glob("tau0.3*seed2*")) / "notes.txt").touch()
    copy.configure(tau=0.5)
    copy.write("other.yaml", "sweep: {tau: 0.3, seeds: 1, time: 1e4}")

    def clean(*arguments):
        capsys.readouterr()
        main(["clean", "--json", *arguments])
        return [Path(run).name[:20] for run in json.loads(capsys.readouterr().out)["runs"]]

    def listed():
        return pd.read_csv("results/runs.csv")[["tau", "seed", "time", "dt"]].to_numpy().tolist()

    assert clean() == ["tau0.3_kappa10_seed1", "tau0.3_kappa10_seed2"]
    assert listed() == [[tau, seed, 1e4, 1e-3] for tau in (0.3, 0.5) for seed in (1, 2)]
    assert clean("--configfile", "--configfile", "other.yaml", "--delete") == [
        "tau0.3_kappa10_seed2"
    ]
    assert [row[:2] for row in listed()] == [[0.3, 1], [0.5, 1], [0.5, 2]]
    assert len(list(Path("results/runs").iterdir())) == 5
    assert list(notes.parent.iterdir()) == [notes]


def test_a_measurements_checkpoint_is_kept_for_as_long_as_it_is_needed(fresh):
    fresh.configure(tau=0.5, error=0.1)
    (name,) = re.findall(r"output: results/measurements/(.+)", fresh.run("sweep", "--dry-run"))
    needed, spare = (f"results/measurements/.{it}.checkpoint" for it in (name, f"tau9{name}"))
    for file in (needed, spare):
        fresh.write(file, "state")
    assert fresh.command("clean", "--delete")["checkpoints"] == [spare]
    assert list(fresh.folder.glob("results/measurements/*")) == [fresh.folder / needed]


def command_of_edited_package(copy, options, *arguments):
    copy.write("command.py", "from velalign.cli import main\nmain()")
    command = [sys.executable, "command.py", *arguments, "--json"]
    return json.loads(subprocess.check_output(command, cwd=copy.folder, **options))


def test_runs_are_adopted_across_an_edit_that_keeps_their_numbers(copy, finished, edited):
    options = edited("EDITED = True", "src/velalign/storage/writer.py")
    warning = "run `velalign adopt` first"
    assert warning in copy.run("sweep", "--dry-run", **options)
    assert warning not in copy.run("fig6_histogram", "--dry-run", **options)
    spare = command_of_edited_package(copy, options, "clean", "--delete")
    assert (len(spare["runs"]), len(spare["adoptable"])) == (0, 4)

    # Snakemake is killed in its first job, and so leaves that marked as incomplete.
    killer = {"env": options["env"] | {"BASH_ENV": str(copy.folder / "kill.sh")}}
    is_marked = '[ -n "$(ls .snakemake/incomplete)" ]'  # which it does just after starting the job
    copy.write("kill.sh", f"until {is_marked}; do sleep 0.05; done; kill -KILL $PPID; exit 1")
    copy.run("sweep", "--cores", "1", fails=True, **killer)
    assert any((copy.folder / ".snakemake/incomplete").iterdir())
    copy.run("--unlock")

    outcome = command_of_edited_package(copy, options, "adopt")

    assert (len(outcome["adopted"]), outcome["not_adopted"]) == (4, {})
    output = copy.run("sweep", "--cores", "2", "--rerun-incomplete", **options)
    assert "rule simulate" not in output
    assert warning not in output
    assert_frame_equal(copy.table("sweep"), finished.table("sweep"), check_exact=True)


def test_runs_are_not_adopted_across_an_edit_that_changes_their_numbers(copy, edited):
    options = edited("STREAMS = STREAMS[::-1]", "src/velalign/simulation/streams.py")

    outcome = command_of_edited_package(copy, options, "adopt")

    assert outcome["adopted"] == {}
    assert list(outcome["not_adopted"].values()) == ["today's code gives other trajectories"] * 4
    output = copy.run("sweep", "--dry-run", **options)
    assert output.count("rule simulate") == 4
    assert "velalign adopt" not in output
    assert len(command_of_edited_package(copy, options, "clean")["runs"]) == 4


def test_a_run_that_the_config_starts_from_is_neither_deleted_nor_moved(copy, monkeypatch):
    monkeypatch.chdir(copy.folder)
    planned = min(Path("results/runs").iterdir())
    start = planned.rename(f"{str(planned)[:-12]}0123456789ab")  # as other code named it
    copy.configure(tau=0.7, start=f"./{start}/trajectory.parquet")

    assert len(copy.command("clean", "--delete")["runs"]) == 3
    assert copy.command("adopt")["adopted"] == {str(start): str(planned)}
    assert set(Path("results/runs").iterdir()) == {start, planned}
    assert copy.planned("sweep")["simulate"] == 2


def test_a_damaged_measurement_is_made_again_and_a_whole_one_never(fresh):
    fresh.configure(tau=0.5, error=0.1)
    table = fresh.sweep()
    (file,) = fresh.folder.glob("results/measurements/*.json")
    fresh.run("sweep", "--cores", "1", "--delete-all-output")
    fresh.run(file.relative_to(fresh.folder), "--cores", "1", "--force")
    assert "stored already" in next(fresh.folder.glob("results/logs/measure/*")).read_text()
    file.write_text(file.read_text().replace("0.5", "0.6"))
    assert_frame_equal(fresh.sweep(), table)
