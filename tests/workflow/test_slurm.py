import os
import re
import shlex
import shutil
import subprocess
from pathlib import Path

import pytest
from pandas.testing import assert_frame_equal
from working_copy import SNAKEMAKE

from velalign import simulate
from velalign.base.digests import checksum
from velalign.storage import read_run

MISSING = [name for name in ("sbatch", "slurmctld", "munged", "ip") if not shutil.which(name)]
if os.geteuid() != 0:
    MISSING.append("root")
elif not MISSING and subprocess.run(["unshare", "--net", "--mount", "true"]).returncode:
    MISSING.append("permission to make namespaces")

# The queue is held until every job is in it, and the config is spoilt before they start. They
# inherit next to nothing of the environment.
SESSION = """
set -e
scontrol update PartitionName=main State=DOWN
PATH="$PWD/bin:$PATH" {snakemake} --configfile mine.yaml &
until [ "$(squeue --noheader | wc -l)" -eq 1 ]; do kill -0 $!; sleep 0.2; done
squeue --noheader --format '%c %m %l' > requests.txt
sed 's/dt: 0.001/dt: 0.002/' config/params.yaml > edited.yaml
echo 'sweep: [a typo' | tee -a config/params.yaml mine.yaml
scontrol update PartitionName=main State=UP
wait $!
mv edited.yaml config/params.yaml
"""
ON_SLURM = f"""{shlex.join(SNAKEMAKE)} results/tables/sweep.csv --profile workflow/profiles/slurm \
    --slurm-status-command squeue --slurm-init-seconds-before-status-checks 2 \
    --seconds-between-status-checks 2"""
SBATCH = """#!/bin/sh
exec env -i PATH="$PATH" HOME="$HOME" VELALIGN_CACHE_DIR="$VELALIGN_CACHE_DIR" {} "$@"
"""
CANCELLED = """
set -e
{snakemake} &
until [ -n "$(find results/runs -name .checkpoint.rows -size +5M 2>/dev/null)" ]; do
    kill -0 $!; sleep 0.05
done
scancel --user root
wait $!
squeue --noheader --states all --sort i --format %T > states.txt
"""
needs_slurm = pytest.mark.skipif(
    bool(MISSING) and not os.environ.get("VELALIGN_REQUIRE_SLURM"),
    reason=f"a one-node Slurm needs {', '.join(MISSING)} (Debian: slurm-wlm munge iproute2)",
)


def in_slurm(copy, session):
    script = session.format(snakemake=ON_SLURM)
    command = ["bash", Path(__file__).with_name("with-slurm"), "bash", "-c", script]
    subprocess.run(command, cwd=copy.folder, check=True, timeout=900)


def test_requests_fit_the_estimate_and_the_limit_and_short_jobs_share_one(fresh):
    def requests(*arguments):
        listing = fresh.run("sweep", "--dry-run", *arguments)
        return [int(minutes) for minutes in re.findall(r"runtime=(\d+)", listing)], listing

    on_slurm = ("--profile", "workflow/profiles/slurm")
    fresh.configure(tau=0.1, kappa=1000, seeds=1, time=2e9, dt=1e-4)
    estimate = fresh.command("cost")["sweep"]["cpu_seconds"] / 60
    (minutes,), _ = requests(*on_slurm)
    assert estimate / 2 < minutes < 2 * estimate
    assert requests(*on_slurm, "--config", "cluster={max_minutes: 60}")[0] == [60]

    fresh.configure(tau={"from": 0.3, "to": 1, "count": 50}, time=2000)
    assert requests(*on_slurm)[1].count("Group job") == 4
    assert "Group job" not in requests("--jobs", "2")[1]


@needs_slurm
def test_slurm_gives_the_local_numbers_though_the_config_changes_in_the_queue(fresh, finished):
    cluster = fresh
    cluster.write("mine.yaml", "output: {dpi: 100}\n")
    cluster.write("bin/sbatch", SBATCH.format(shutil.which("sbatch")))
    (cluster.folder / "bin/sbatch").chmod(0o700)
    in_slurm(cluster, SESSION)

    assert_frame_equal(cluster.table("sweep"), finished.table("sweep"), check_exact=True)
    assert (cluster.folder / "requests.txt").read_text().splitlines() == [
        "1 600M 4:00"
    ]  # four runs in turn
    assert cluster.planned("sweep")["simulate"] == 4  # the edit counts from the next run


@needs_slurm
def test_a_job_that_is_cancelled_midway_goes_on_to_the_same_files(fresh, tmp_path):
    fresh.configure(tau=0.5, seeds=1, time=4e6)
    in_slurm(fresh, CANCELLED)

    assert (fresh.folder / "states.txt").read_text().split() == ["CANCELLED", "COMPLETED"]
    (log,) = fresh.folder.glob("results/logs/simulate/*")
    assert re.search(r"Going on from [1-9]\d*%", log.read_text())
    (resumed,) = fresh.folder.glob("results/runs/*")
    unbroken = simulate(read_run(resumed), tmp_path / "unbroken")
    assert checksum(resumed) == checksum(unbroken)
    assert not list(resumed.glob(".*"))
