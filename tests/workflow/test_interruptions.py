"""Whatever stops a job, on one machine or in a queue, no finished run is lost or made again."""

import json
import os
import re
import resource
import shutil
import subprocess
from pathlib import Path

import pytest
import yaml
from pandas.testing import assert_frame_equal
from working_copy import REAL_PYTHON

from velalign import Model, Run, simulate
from velalign.base.digests import checksum

HERE = Path(__file__).parent
TABLE = "results/tables/sweep.csv"
PROGRAMS = ("sbatch", "slurmctld", "slurmdbd", "mariadbd", "munged", "ip")
MISSING = [name for name in PROGRAMS if not shutil.which(name)]
if os.geteuid() != 0:
    MISSING.append("root")
elif not MISSING and subprocess.run(["unshare", "--net", "--mount", "true"]).returncode:
    MISSING.append("permission to make namespaces")
needs_slurm = pytest.mark.skipif(
    bool(MISSING) and not os.environ.get("VELALIGN_REQUIRE_SLURM"),
    reason=f"a one-node Slurm needs {', '.join(MISSING)}; see tests/workflow/with-slurm",
)
# Jobs inherit next to nothing of the environment.
SBATCH = """#!/bin/sh
exec env -i PATH="$PATH" HOME="$HOME" VELALIGN_CACHE_DIR="$VELALIGN_CACHE_DIR" {} "$@"
"""
# The Slurm plugin would look at the queue less and less often.
IMPATIENT = """
from snakemake_interface_executor_plugins.executors.remote import RemoteExecutor
RemoteExecutor.next_seconds_between_status_checks = property(lambda _: 1, lambda *_: None)
"""
POINT = {"tau": 0.5, "kappa": 10}
RUN = {"time": 6e5, "dt": 1e-3}
SEEDS = (1, 2, 3, 4)
BAD_POINT = {"torque": "1e-7*sqrt(b - y*y)", "parameters": {"b": 400}, "time": 2000, "seeds": 1}


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    runs = [Run(model=Model(**POINT), seed=seed, **RUN) for seed in SEEDS]
    return {checksum(simulate(run, tmp_path_factory.mktemp("run"), threads=1)) for run in runs}


@pytest.mark.parametrize("where", ["local", pytest.param("slurm", marks=needs_slurm)])
def test_blows_and_a_bad_point_cost_no_finished_run(fresh, unbroken, where):
    sweep = POINT | RUN | {"width": [], "seeds": list(SEEDS), "time": RUN["time"] * len(SEEDS)}
    config = {"sweep": sweep, "sweeps": {"bad": sweep | BAD_POINT}}
    fresh.write("config/params.yaml", yaml.safe_dump(config))
    fresh.write("Snakefile", IMPATIENT, "a")
    fresh.write("mine.yaml", "output: {dpi: 50}")
    fresh.write("bin/sbatch", SBATCH.format(shutil.which("sbatch")))
    (fresh.folder / "bin/sbatch").chmod(0o700)
    command = [REAL_PYTHON, HERE / "blows.py", where]
    if where == "slurm":
        command = ["bash", HERE / "with-slurm", *command]
    environment = os.environ | {"PATH": f"{fresh.folder / 'bin'}:{os.environ['PATH']}"}

    done = subprocess.run(command, cwd=fresh.folder, env=environment, capture_output=True)

    output = (fresh.folder / "snakemake.log").read_text()
    assert done.returncode == 0, done.stderr.decode() + output[-3000:]
    files = list(fresh.folder.glob("results/runs/*/trajectory.parquet"))
    assert {file.parent.name: file.stat().st_ino for file in files} == json.loads(done.stdout)
    assert {checksum(file.parent) for file in files} == unbroken
    assert not [hidden for file in files for hidden in file.parent.glob(".*")]
    assert re.search(r"at tau 0.5, .*b 400: .*non-finite", output)
    assert (fresh.folder / "figures/sweep.png").exists()  # the bad point is another study's
    if where == "slurm":
        logs = [log.read_text() for log in fresh.folder.glob("results/logs/simulate/*")]
        assert sorted(log.count("cell-steps") for log in logs) == [0, 1, 1, 1, 1]
        assert len(re.findall(r"Going on from [1-9]\d*%", "".join(logs))) >= 3
        assert (fresh.folder / "request.txt").read_text() == "1 600M 5:00"  # five runs in turn
        states = (fresh.folder / "states.txt").read_text().splitlines()
        assert states[:3] == ["CANCELLED by 0", "PREEMPTED", "TIMEOUT"]
        assert set(states[3:]) == {"FAILED"}  # for the bad point; fits and figures are not queued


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


def test_requests_fit_the_estimate_and_the_limit_and_short_jobs_share_one(fresh):
    def requests(*arguments):
        listing = fresh.run("sweep", "--dry-run", *arguments)
        return [int(minutes) for minutes in re.findall(r"runtime=(\d+)", listing)], listing

    on_slurm = ("--profile", "workflow/profiles/slurm")
    fresh.configure(tau=0.1, kappa=1000, seeds=1, time=2e9, dt=1e-4)
    estimate = fresh.command("cost", "sweep")["sweep"]["cpu_seconds"] / 60
    (minutes,), _ = requests(*on_slurm)
    assert estimate / 2 < minutes < 2 * estimate
    assert requests(*on_slurm, "--config", "cluster={max_minutes: 60}")[0] == [60]

    fresh.configure(tau={"from": 0.3, "to": 1, "count": 50}, time=2000)
    assert requests(*on_slurm)[1].count("Group job") == 4
    assert "Group job" not in requests("--jobs", "2")[1]


def test_only_runs_and_measurements_are_queued_and_none_asks_for_more_than_the_limit(fresh):
    queued = "sorted({it.name for it in workflow.rules if not it.norun} - workflow._localrules)"
    fresh.write("Snakefile", f"print({queued})", "a")
    on_slurm = ("--profile", "workflow/profiles/slurm", "--config", "cluster={max_minutes: 15}")
    listing = fresh.run("collective", "--dry-run", *on_slurm)
    assert "['measure', 'simulate', 'simulate_2d']" in listing
    assert max(map(int, re.findall(r"runtime=(\d+)", listing))) <= 15
