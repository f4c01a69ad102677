"""Run the workflow in the working folder, and stop its jobs in each way that a user or a queue can.

python blows.py local|slurm prints the file identity of each run from when it was first seen whole.
"""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil

SNAKEMAKE = [sys.executable, "-m", "snakemake", "sweep"]
ON_SLURM = ["--profile", "workflow/profiles/slurm", "--configfile", "mine.yaml", "--retries", "1"]
ON_SLURM += ["--slurm-init-seconds-before-status-checks=1", "--seconds-between-status-checks=1"]
first_seen: dict[str, int] = {}


def finished_runs():
    for file in Path("results/runs").glob("*/trajectory.parquet"):
        # A link keeps the inode taken, so that a file written later cannot get the same one.
        if file.parent.name not in first_seen:
            os.link(file, f"{file.parent.name}.seen")
            first_seen[file.parent.name] = file.stat().st_ino
    return len(first_seen)


def start(*arguments):
    with Path("snakemake.log").open("a") as log:
        return subprocess.Popen(
            [*SNAKEMAKE, *arguments],
            stdout=log,
            stderr=subprocess.STDOUT,
            start_new_session=True,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
        )


def wait_until(condition, snakemake):
    while not (found := condition()):
        assert snakemake.poll() is None, "the workflow ended early"
        time.sleep(0.02)
    return found


def frozen_job(snakemake, finished):
    """Once that many runs are finished, a long one's process, held still a little way in."""
    runs = Path("results/runs").absolute()

    def stepping():
        if finished_runs() < finished:
            return None
        for process in psutil.process_iter(["cmdline"]):
            words = process.info["cmdline"] or []
            if "velalign.pipeline.task" in words and "torque" not in words[-2]:
                with suppress(psutil.Error):
                    files = [Path(file.path) for file in process.open_files()]
                    if any(it.name == ".checkpoint.rows" and runs in it.parents for it in files):
                        return process
        return None

    job = wait_until(stepping, snakemake)
    begun = job.cpu_times().user
    wait_until(lambda: job.cpu_times().user > begun + 0.15, snakemake)
    job.suspend()
    return job


def slurm(*words):
    return subprocess.run(words, check=True, capture_output=True, text=True).stdout.strip()


def on_slurm():
    """The queue is held until the batch is in it, and the config is spoilt before it starts."""
    slurm("scontrol", "update", "PartitionName=main", "State=DOWN")
    snakemake = start(*ON_SLURM)
    request = wait_until(lambda: slurm("squeue", "--noheader", "--format", "%c %m %l"), snakemake)
    Path("request.txt").write_text(request)
    for config in ("config/params.yaml", "mine.yaml"):
        Path(config).write_text("sweep: [a typo")
    slurm("scontrol", "update", "PartitionName=main", "State=UP")
    blows = [
        lambda job: slurm("scancel", job),
        lambda _: slurm("sbatch", "-o/dev/null", "-purgent", "-c2", "--mem=9", "--wrap=true"),
        lambda job: slurm("scontrol", "update", f"JobId={job}", "EndTime=now"),
    ]
    for finished, blow in enumerate(blows):
        job = frozen_job(snakemake, finished)  # Slurm lets it go on when it sends SIGTERM
        blow(job.environ()["SLURM_JOB_ID"])
        job.wait(120)
    frozen_job(snakemake, len(blows)).kill()  # as when memory runs out
    snakemake.wait()
    Path("states.txt").write_text(slurm("sacct", "-XnP", "--partition=main", "--format=State"))


def locally():
    options = ["--cores", "1", "--keep-going"]
    for finished, blow in enumerate([signal.SIGINT, signal.SIGKILL]):
        snakemake = start(*options, "--rerun-incomplete")
        job = frozen_job(snakemake, finished)
        os.killpg(snakemake.pid, blow)
        with suppress(psutil.NoSuchProcess):
            job.resume()
        snakemake.wait()
        job.wait(60)
    start("--unlock").wait()

    snakemake = start(*options, "--retries", "1")
    job = frozen_job(snakemake, 2)
    job.terminate()  # as `timeout` does
    job.resume()
    job.wait(60)

    # Snakemake alone is killed, and the next one starts while its job is still at work.
    orphan = frozen_job(snakemake, 3)
    snakemake.kill()
    snakemake.wait()
    start("--unlock").wait()
    snakemake = start(*options, "--rerun-incomplete")

    def is_waiting():
        commands = [it.cmdline() for it in psutil.Process(snakemake.pid).children(recursive=True)]
        return any(words[-2:] == orphan.cmdline()[-2:] for words in commands)

    wait_until(lambda: _unless_it_ended(is_waiting), snakemake)
    orphan.resume()
    snakemake.wait()
    finished_runs()
    start(*options, "--forcerun", "simulate", "--until", "simulate").wait()


def _unless_it_ended(question):
    with suppress(psutil.Error):
        return question()
    return False


if __name__ == "__main__":
    {"local": locally, "slurm": on_slurm}[sys.argv[1]]()
    finished_runs()
    print(json.dumps(first_seen))
