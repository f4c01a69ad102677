"""Results are never stale, wasted or lost."""

import os
import resource
import shutil
import signal
import subprocess
import time
from pathlib import Path

import pytest
from pandas.testing import assert_frame_equal
from working_copy import SNAKEMAKE, WorkingCopy

import velalign

TABLE = "results/tables/sweep.csv"


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    copy = WorkingCopy(tmp_path_factory.mktemp("finished"))
    copy.run("sweep", "--cores", "2")
    return copy


@pytest.fixture
def fresh(tmp_path):
    return WorkingCopy(tmp_path)


@pytest.fixture
def copy(fresh, finished):
    """A finished sweep, without Snakemake's own records of it."""
    for name in ("results", "figures", "scripts"):
        shutil.copytree(finished.folder / name, fresh.folder / name, dirs_exist_ok=True)
    return fresh


def test_results_do_not_depend_on_the_cores(fresh, finished):
    assert_frame_equal(fresh.sweep("--cores", "1"), finished.table("sweep"), check_exact=True)


def test_only_new_work_is_done(copy):
    copy.configure(tau=["0.50", 0.3], kappa=10.0, time="20_000")
    assert copy.planned("sweep") == {}
    copy.configure(output={"dpi": 100})
    assert copy.planned("sweep") == {"sweep_figure": 1}
    after_the_runs = {"sweep_table": 1, "sweep_figure": 1}
    copy.configure(fit={"cutoff": 3})
    assert copy.planned("sweep") == {"fit_turnaround": 2, **after_the_runs}
    copy.configure(tau=[0.3, 0.4, 0.5])
    assert copy.planned("sweep") == {"simulate": 2, "fit_turnaround": 1, **after_the_runs}
    copy.configure()
    assert copy.planned("sweep") == {}


def test_a_changed_step_is_never_served_an_old_table(copy, finished):
    copy.configure(dt=2e-3)
    assert (copy.sweep()["dt"] == 2e-3).all()
    # Going back is the hard case: the inputs exist, and are older than the table.
    shutil.rmtree(copy.folder / ".snakemake")
    copy.configure()
    assert copy.planned(TABLE) == {"sweep_table": 1}
    assert_frame_equal(copy.sweep(), finished.table("sweep"))


@pytest.mark.parametrize(
    ("module", "first_rule"),
    [
        ("simulation/vector_math.py", "simulate"),
        ("analysis/tail.py", "fit_turnaround"),
        ("style.py", "sweep_figure"),
    ],
)
def test_edited_code_reruns_what_depends_on_it(copy, tmp_path, module, first_rule):
    shutil.copytree(Path(velalign.__file__).parent, tmp_path / "edited/velalign")
    with (tmp_path / "edited/velalign" / module).open("a") as source:
        source.write("EDITED = True\n")
    rules = ["simulate", "fit_turnaround", "sweep_table", "sweep_figure"]
    planned = copy.planned("sweep", env=os.environ | {"PYTHONPATH": str(tmp_path / "edited")})
    assert set(planned) == set(rules[rules.index(first_rule) :])


def test_a_damaged_file_is_named(copy):
    damaged = next((copy.folder / "results/runs").glob("*/intervals.parquet"))
    damaged.write_bytes(damaged.read_bytes()[:-50])
    copy.configure(fit={"cutoff": 3})
    output = copy.run("sweep", "--cores", "2", fails=True)
    assert f"{damaged.relative_to(copy.folder)} is damaged" in output
    damaged.unlink()
    assert copy.planned("sweep")["simulate"] == 1


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    copy = WorkingCopy(tmp_path_factory.mktemp("unbroken"))
    copy.configure(tau=0.5, time=6e6)
    return copy.sweep()


@pytest.mark.parametrize("blow", [signal.SIGINT, signal.SIGKILL])
def test_an_interrupted_run_resumes_to_the_same_numbers(fresh, unbroken, blow):
    fresh.configure(tau=0.5, time=6e6)
    runs = fresh.folder / "results/runs"
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    process = subprocess.Popen(
        [*SNAKEMAKE, TABLE, "--cores", "1"],
        **{"cwd": fresh.folder, "start_new_session": True, **quiet},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    while len({path.parent for path in runs.glob("*/*parquet*")}) < 2:
        assert process.poll() is None
        time.sleep(0.02)
    os.killpg(process.pid, blow)
    process.wait(60)

    (kept,) = runs.glob("*/intervals.parquet")
    written = kept.stat().st_mtime_ns
    fresh.run("--unlock")
    assert_frame_equal(fresh.sweep("--rerun-incomplete"), unbroken, check_exact=True)
    assert kept.stat().st_mtime_ns == written
    assert not list(runs.glob("*/.*partial"))


def test_a_full_disk_leaves_no_result(fresh, finished):
    def limit_file_size():
        resource.setrlimit(resource.RLIMIT_FSIZE, (60_000, 60_000))

    output = fresh.run(TABLE, "--cores", "1", fails=True, preexec_fn=limit_file_size)
    assert ".parquet: File too large" in output
    assert not list((fresh.folder / "results/runs").glob("*/*"))
    assert_frame_equal(fresh.sweep("--rerun-incomplete"), finished.table("sweep"))


def test_too_few_turnarounds_give_a_bound_and_the_time_needed(fresh):
    fresh.configure(tau=[0.05, 0.5], kappa=[0, 100], width=[0.001, 0.1], time=2000, seeds=1)
    fresh.run("sweep", "--cores", "2")
    rows = fresh.table("sweep").set_index(["tau", "width"])
    bound, measured = rows.loc[0.05, 0.001], rows.loc[0.5, 0.001]
    assert (bound["status"], bound["n_tail"], measured["status"]) == ("lower bound", 0, "measured")
    assert 0 < bound["ci_low"] < 2000 < bound["time_needed"] / 1e4


@pytest.mark.parametrize("grid", [{"kappa": []}, {"tau": 0.5, "kappa": 0}])
def test_the_smallest_grids_are_drawn(fresh, grid):
    fresh.configure(**grid)
    fresh.run("sweep", "--cores", "2")
    assert (fresh.folder / "figures/sweep.png").exists()
    assert len(fresh.table("sweep")) == (0 if grid["kappa"] == [] else 1)


def test_a_large_grid_is_planned_and_printed(fresh):
    fresh.configure(tau={"from": 0.1, "to": 5, "count": 50}, kappa=list(range(1, 51)))
    assert fresh.planned("sweep")["simulate"] == 5000
    fresh.configure(tau=[1, 5])
    assert "Sweep: tau [1, 5], kappa [10], width []" in fresh.run("sweep", "--dry-run")


def test_a_bad_overlay_stops_the_run_before_any_job(fresh):
    (fresh.folder / "mine.yaml").write_text("sweep:\n  tau: 0.3\n  tau: 0.4\n")
    assert "sweep.tau" in fresh.run("--cores", "1", "--configfile", "mine.yaml", fails=True)
    assert "sweep.dt" in fresh.run("--cores", "1", "--config", "sweep={dt: 0.1}", fails=True)
    assert not (fresh.folder / "results").exists()
