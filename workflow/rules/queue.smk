# The threads, time and memory of simulations and measurements. velalign/pipeline/requests.py
# reckons them, and this hands them to Snakemake.

from velalign.pipeline import requests

BATCH = "short"


@cache
def _is_queued():
    if not IS_MAIN_PROCESS or workflow.non_local_exec:
        return True
    # A dry run has an executor of its own, so only its arguments show that it is for a cluster.
    names_executor = any(word.startswith(("--profile", "--executor")) for word in sys.argv)
    return workflow.dryrun and workflow.nodes is not None and names_executor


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
    if _is_queued():
        return requests.queued_threads(_workload(name), SETTINGS.cluster)
    targets = [target for target, names in plan.names_of_target.items() if name in names]
    total = max(map(_seconds_due, targets))
    return requests.local_threads(_workload(name), total, workflow.resource_settings.cores or 1)


def job_memory(wildcards, attempt):
    return min(attempt, 3) * _job_workload(wildcards).memory_mb


def job_minutes(wildcards, attempt, threads, rulename):
    """The time to ask for. A job that will outlast the site's limit also gets more retries."""
    work = _job_workload(wildcards)
    resubmissions = requests.resubmissions(work, SETTINGS.cluster, threads)
    if resubmissions and IS_MAIN_PROCESS and workflow.non_local_exec:
        owner = workflow.get_rule(rulename)
        retries = workflow.execution_settings.retries + resubmissions
        owner.restart_times = max(owner.restart_times, retries)
    return requests.minutes(work, SETTINGS.cluster, threads, attempt)


def job_turns(wildcards):
    """A batch has one unit of this resource, so its jobs are costed and run one after another."""
    return int(_is_queued() and requests.batch_size(_job_workload(wildcards), SETTINGS.cluster) > 1)


def job_batch(wildcards):
    """The group of a short job. Its size is set here, since it depends on the site's limit."""
    if not job_turns(wildcards):
        return None
    size = requests.batch_size(_job_workload(wildcards), SETTINGS.cluster)
    workflow.group_settings.group_components.setdefault(BATCH, size)
    workflow.register_resource("turns", 1)
    return BATCH
