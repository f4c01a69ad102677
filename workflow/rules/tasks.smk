# What the rules of simulate.smk are written with. A task is a run or a measurement, and
# velalign/pipeline/resources.py reckons its threads, time and memory.

from velalign.pipeline import resources as needs
from velalign.pipeline.adapter import kept
from velalign.pipeline.dependencies import SCRATCH
from velalign.pipeline.steps import is_intact, post

BATCH = "short"
TASK = (
    '"$VELALIGN_PYTHON" -P -m velalign.pipeline.task '
    f"{{params.specification:q}} {{output.result:q}} {{threads}} {LOGGED}"
)


def planned_name(wildcards):
    """The name of a job's run or measurement."""
    if "seed" in wildcards.keys():
        return planned(plan.run_named, naming.RUN, wildcards)
    return planned(plan.request_named, naming.POINT, wildcards)


def specification(wildcards):
    """The file that tells a task its settings, which may be too long for a command line."""
    name = planned_name(wildcards)
    file = SCRATCH / "tasks" / name / "task.json"
    if not SNAKEMAKE.is_dry_run:
        post(file, plan.specification(name))
    return str(file)


_earlier_runs = cache(lambda: stored.EarlierRuns(RESULTS, plan.run_named))


def say_if_adoptable(wildcards):
    """An input function that gives no file. Snakemake calls it for the runs that the targets need."""
    name = planned_name(wildcards)
    if not plan.is_stored(name) and _earlier_runs().standing_in_for(name):
        tell(
            "Warning: runs that are about to be simulated are already stored, from other code. To "
            "keep those whose numbers have not changed, stop and run `velalign adopt` first."
        )
    return []


def repeat_if_damaged(wildcards):
    """The same, for measurements."""
    file = plan.file_of(planned_name(wildcards))
    if Path(file).exists() and not is_intact(file):
        SNAKEMAKE.force([file])
    return []


@cache
def _workload(name):
    return cost.workload(plan, name)


@cache
def _seconds_due(target):
    return sum(
        _workload(it).seconds for it in plan.names_of_target[target] if not plan.is_stored(it)
    )


def _job_workload(wildcards):
    return _workload(planned_name(wildcards))


def longest_first(wildcards):
    """The priority, so that no core idles at the end."""
    return round(_job_workload(wildcards).seconds)


def job_threads(wildcards):
    name = planned_name(wildcards)
    if SNAKEMAKE.is_queued:
        return needs.queued_threads(_workload(name), SETTINGS.cluster)
    targets = [target for target, names in plan.names_of_target.items() if name in names]
    total = max(map(_seconds_due, targets))
    return needs.local_threads(_workload(name), total, SNAKEMAKE.cores)


def job_memory(wildcards, attempt):
    return min(attempt, 3) * _job_workload(wildcards).memory_mb


def job_minutes(wildcards, attempt, threads):
    return needs.minutes(_job_workload(wildcards), SETTINGS.cluster, threads, attempt)


def job_turns(wildcards):
    """A batch has one unit of this resource, so its jobs are costed and run one after another."""
    return int(
        SNAKEMAKE.is_queued and needs.batch_size(_job_workload(wildcards), SETTINGS.cluster) > 1
    )


def job_batch(wildcards):
    """The group of a short job. Its size is set here, since it depends on the site's limit."""
    if not job_turns(wildcards):
        return None
    size = needs.batch_size(_job_workload(wildcards), SETTINGS.cluster)
    SNAKEMAKE.batch(BATCH, size, "turns")
    return BATCH
