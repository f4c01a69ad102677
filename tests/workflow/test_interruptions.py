"""An interrupted workflow loses nothing, and resumes to the same numbers."""

import contextlib
import os
import re
import resource
import signal
import subprocess
import time

import pytest
from pandas.testing import assert_frame_equal
from working_copy import REAL_PYTHON, SNAKEMAKE, WorkingCopy

from velalign.simulation.runner import SPOOL

TABLE = "results/tables/sweep.csv"


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    copy = WorkingCopy(tmp_path_factory.mktemp("unbroken"))
    copy.configure(tau=0.5, time=6e6)
    return copy.sweep()


def is_under_way(runs):
    """Whether an unfinished run has written some of its output."""
    with contextlib.suppress(FileNotFoundError):
        unfinished = [it for it in runs.glob("*") if not (it / "trajectory.parquet").exists()]
        return any((folder / SPOOL).stat().st_size > 5e6 for folder in unfinished)
    return False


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
    while not any(runs.glob("*/trajectory.parquet")) or not is_under_way(runs):
        assert process.poll() is None
        time.sleep(0.02)
    os.killpg(process.pid, blow)
    process.wait(60)
    if blow == signal.SIGINT:
        assert fresh.command("clean", "--delete")["runs"] == []
        assert "unfinished" in (fresh.folder / "results/runs.csv").read_text()

    (kept,) = runs.glob("*/intervals.parquet")
    written = kept.stat().st_mtime_ns
    fresh.run("--unlock")
    assert_frame_equal(fresh.sweep("--rerun-incomplete"), unbroken, check_exact=True)
    assert kept.stat().st_mtime_ns == written
    assert not list(runs.glob("*/.*"))
    if blow == signal.SIGINT:  # a kill in the first minute finds no checkpoint
        logs = "".join(log.read_text() for log in fresh.folder.glob("results/logs/simulate/*"))
        assert re.search(r"Going on from [1-9]\d*%", logs)


def test_a_full_disk_leaves_no_result(fresh, finished):
    def limit_file_size():
        resource.setrlimit(resource.RLIMIT_FSIZE, (60_000, 60_000))

    limited = {"python": REAL_PYTHON, "preexec_fn": limit_file_size}
    output = fresh.run(TABLE, "--cores", "1", fails=True, **limited)
    assert ".parquet: File too large" in output
    assert not list((fresh.folder / "results/runs").glob("*/*"))
    assert_frame_equal(fresh.sweep("--rerun-incomplete"), finished.table("sweep"))


def test_a_lone_long_job_gets_every_core_and_one_of_many_gets_one(fresh):
    def threads(**sweep):
        fresh.configure(tau=0.5, time=1e7, dt=1e-4, **sweep)
        return re.findall(r"parquet (\d+) 2>", fresh.run("sweep", "-np", "--cores", "4"))

    assert threads(seeds=1) == ["4"]
    assert threads(seeds=[1, 2]) == ["2"] * 2
    assert threads(seeds=[1, 2, 3, 4, 5]) == ["1"] * 5
