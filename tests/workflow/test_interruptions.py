"""An interrupted workflow loses nothing, and resumes to the same numbers."""

import os
import resource
import signal
import subprocess
import time

import pytest
from pandas.testing import assert_frame_equal
from working_copy import REAL_PYTHON, SNAKEMAKE, WorkingCopy

TABLE = "results/tables/sweep.csv"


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

    limited = {"python": REAL_PYTHON, "preexec_fn": limit_file_size}
    output = fresh.run(TABLE, "--cores", "1", fails=True, **limited)
    assert ".parquet: File too large" in output
    assert not list((fresh.folder / "results/runs").glob("*/*"))
    assert_frame_equal(fresh.sweep("--rerun-incomplete"), finished.table("sweep"))
