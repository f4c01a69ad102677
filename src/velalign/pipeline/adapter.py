"""All that velalign knows of Snakemake's internals. pyproject.toml caps its version for this.

`Snakemake` answers the rules' questions. `adapt` changes what Snakemake does with a task, which is
a job whose output is `kept`: a run or a measurement.

- Its output is never deleted, nor taken for incomplete. It appears whole or not at all.
- A queue runs it without Snakemake, which would read the config and build the whole plan again.
- A batch of tasks fails only for those that failed.
- A submission that made progress is not counted among the retries.
"""

import json
import re
import shlex
import subprocess
import sys
import time
from collections import Counter
from collections.abc import Callable, Iterable
from functools import cache, partial
from pathlib import Path
from typing import Any

from pydantic_core import to_jsonable_python

from velalign.base.digests import digest
from velalign.base.errors import InputError
from velalign.base.signals import StopSignals
from velalign.pipeline.dependencies import SCRATCH
from velalign.pipeline.steps import flat, post

_KEPT = "kept by velalign"
_SUBMITTED_CONFIG = "submitted-config.json"
_WILDCARD = re.compile(r"\{(\w+)(,([^{}]|\{[\d,]+\})*)?\}")
_GIVING_WAY: set[str] = set()


class Snakemake:
    """The `workflow` that is reading velalign's rules, in a module or not."""

    def __init__(self, workflow: Any) -> None:
        self._workflow = workflow
        self.is_main_process: bool = getattr(workflow, "is_main_process", True)
        self.is_reporting = "--report-after-run" not in sys.argv and any(
            re.fullmatch(r"--report(er)?(=.*)?", word) for word in sys.argv
        )
        adapt()

    @property
    def is_queued(self) -> bool:
        """Whether jobs go to a cluster, or would if this were no dry run."""
        workflow = self._workflow
        if not self.is_main_process or workflow.non_local_exec:
            return True
        # A dry run has an executor of its own, so only its arguments show that it is for a cluster.
        names_executor = any(word.startswith(("--profile", "--executor")) for word in sys.argv)
        return workflow.dryrun and workflow.nodes is not None and names_executor

    @property
    def is_dry_run(self) -> bool:
        """Whether jobs are only listed."""
        return self._workflow.dryrun

    @property
    def cores(self) -> int:
        """As given by `--cores`."""
        return self._workflow.resource_settings.cores or 1

    def config_sources(self) -> tuple[list[Path], dict[str, Any]]:
        """The files of `configfile:` directives and then of `--configfile`, and `--config`."""
        flags = self._workflow.config_settings
        from_directives = self._workflow.configfiles[len(flags.configfiles) :]
        return list(map(Path, [*from_directives, *flags.configfiles])), flags.config

    def submit_config(self, tree: dict[str, Any]) -> None:
        """Give this config to queued jobs of users' rules, as its files may be edited meanwhile."""
        text = json.dumps(tree, default=str)
        file = post(SCRATCH.absolute() / "configs" / digest(text) / _SUBMITTED_CONFIG, text)
        self._workflow.config_settings.configfiles = [Path(file)]

    def submitted_config(self) -> dict[str, Any] | None:
        """In a queued job, what `submit_config` was given."""
        for file in map(Path, self._workflow.config_settings.configfiles):
            if file.name == _SUBMITTED_CONFIG:
                return json.loads(file.read_bytes())
        return None

    def force(self, outputs: Iterable[str]) -> None:
        """Have the job that makes these run, as `--forcerun` does."""
        self._workflow.dag.forcefiles.update(outputs)

    def batch(self, group: str, size: int, resource: str) -> None:
        """Submit the group's jobs `size` at a time, with one unit of `resource` among them."""
        self._workflow.group_settings.group_components.setdefault(group, size)
        self._workflow.register_resource(resource, 1)

    def rule_names(self) -> list[str]:
        """Of the whole Snakefile, with any prefix that a module has."""
        return [rule.name for rule in self._workflow.rules]

    def giving_way(self, name: str) -> str:
        """The `name` for a rule, which a later rule of the user's may take over."""
        _GIVING_WAY.add(name)
        return name

    def rule_with_job(self, job_file: Callable[..., str]) -> Any:
        """The rule whose input `job` is that function."""
        rule, *others = [it for it in self._workflow.rules if it.input.get("job") is job_file]
        if others:
            raise InputError(f"rule {others[0].name} needs an input job=step(...) of its own")
        for part in (rule.input, rule.output, rule.params):
            lists = [item for _, item in part.items() if isinstance(item, list)]
            if len(part.keys()) - len(lists) + sum(map(len, lists)) < len(part):
                reason = "uses step(), so name each input, output and param"
                raise InputError(f"rule {rule.name} {reason}")
        return rule

    def files_behind(self, paths: Iterable[Any], given: Iterable[Path]) -> list[str]:
        """All that steps make on the way to `paths`, but for what is in the folders `given`."""
        from snakemake.iocontainers import Wildcards

        rules = [rule for rule in self._workflow.rules if "job" in rule.input.keys()]  # noqa: SIM118
        folders = tuple(f"{folder}/" for folder in given)
        waiting = [str(path) for path in paths if not callable(path)]
        found: set[str] = set()
        while waiting:
            path = waiting.pop()
            if path in found or path.startswith(folders):
                continue
            makers = [rule for rule in rules if rule.is_producer(path)]
            if rule := min(makers, key=lambda rule: rule.has_wildcards(), default=None):
                inputs, outputs, _ = job_of(rule, Wildcards(fromdict=rule.get_wildcards(path)))
                found.update(flat(outputs))
                waiting += flat(inputs)
        return sorted(found)

    def add_targets(self, wanted: Callable[[], Iterable[str]]) -> None:
        """Once the whole Snakefile is read, take those of the `wanted` names that are rules."""
        from snakemake.workflow import Workflow

        def prepare(prepare_dag: Any, workflow: Any, *arguments: Any, **named: Any) -> None:
            rules = set(wanted()).intersection(self.rule_names())
            workflow.dag_settings.targets = {*workflow.dag_settings.targets, *rules}
            prepare_dag(workflow, *arguments, **named)

        _wrap(Workflow, "_prepare_dag", prepare)

    def tasks_of_targets(self) -> dict[str, dict[str, bool]]:
        """After a dry run: for each target, whether each task behind it is due, by its output."""
        dag = self._workflow.dag
        return {
            target.rule.name: {
                str(job.output.result): dag.needrun(job)
                for job in dag.bfs(dag.dependencies, target)
                if _tasks_in(job)
            }
            for target in getattr(dag, "targetjobs", [])
        }


def job_of(rule: Any, wildcards: Any) -> list[dict[str, Any]]:
    """The named inputs, outputs and params of one of the rule's jobs, as plain data."""

    def filled(item: Any) -> Any:
        if callable(item):
            return to_jsonable_python(item(wildcards))
        if isinstance(item, list):
            return list(map(filled, item))
        if isinstance(item, str):
            return _WILDCARD.sub(lambda found: wildcards[found[1]], str(item))
        return to_jsonable_python(item)

    inputs, outputs, params = (
        {name: filled(item) for name, item in part.items() if name != "job"}
        for part in (rule.input, rule.output, rule.params)
    )
    for name in inputs:  # a module's prefix is not yet on what a function returns
        if callable(rule.input.get(name)):
            inputs[name] = rule.apply_path_modifier(inputs[name], rule.input_modifier, "input")
    return [inputs, outputs, params]


def kept(path: Path) -> str:
    """Mark a task's output, as Snakemake's `protected` and `temp` mark others."""
    from snakemake.io import flag

    return flag(str(path), _KEPT)


def _is_kept(file: Any) -> bool:
    return _KEPT in getattr(file, "flags", {})


def _tasks_in(job: Any) -> list[Any]:
    """The job, or the members of a group, if all are tasks."""
    members = list(job) if job.is_group() else [job]
    if all(any(map(_is_kept, member.output)) for member in members):
        return members
    return []


@cache
def adapt() -> None:
    """Change Snakemake's behaviour, once, as described above."""
    from snakemake.io import _IOFile
    from snakemake.jobs import Job
    from snakemake.persistence import PersistenceBase
    from snakemake.ruleinfo import RuleInfo
    from snakemake.scheduling.job_scheduler import JobScheduler
    from snakemake.workflow import Workflow
    from snakemake_interface_executor_plugins.executors.remote import RemoteExecutor

    _wrap(RuleInfo, "__init__", _inherit_localrule)
    _wrap(Workflow, "add_rule", _add_rule)
    _wrap(_IOFile, "remove", _remove)
    _wrap(Job, "cleanup", _cleanup)
    _wrap(PersistenceBase, "incomplete", _incomplete)
    submissions = _Submissions()
    _wrap(RemoteExecutor, "format_job_exec", submissions.command)
    _wrap(JobScheduler, "_handle_error", submissions.handle_error)
    retries = Job.restart_times.fget
    Job.restart_times = property(lambda job: retries(job) + submissions.with_progress[job])
    _wrap(JobScheduler, "_schedule_reevalutation", partial(set_timer, {}))  # Snakemake's spelling
    if slurm := sys.modules.get("snakemake_executor_plugin_slurm"):
        _wrap(slurm, "query_job_status", slurm_states)


def _wrap(owner: Any, name: str, wrapper: Callable[..., Any]) -> None:
    """Replace a function by `wrapper`, which gets the original as its first argument."""
    original = getattr(owner, name)
    setattr(owner, name, lambda *arguments, **named: wrapper(original, *arguments, **named))


def _inherit_localrule(initialise: Any, directives: Any, *arguments: Any) -> None:
    """`use rule ... with:` would override `localrule` by its default, and queue every step."""
    initialise(directives, *arguments)
    directives.localrule = None


def _add_rule(add_rule: Any, workflow: Any, rule: Any, allow_overwrite: bool = False) -> Any:
    return add_rule(workflow, rule, allow_overwrite or rule.name in _GIVING_WAY)


async def _remove(remove: Any, file: Any, *arguments: Any, **named: Any) -> None:
    if not _is_kept(file):
        await remove(file, *arguments, **named)


async def _cleanup(cleanup: Any, job: Any, skip_outputs: Any) -> None:
    if not _tasks_in(job):  # for which it would say that it removes them
        await cleanup(job, skip_outputs)


async def _incomplete(incomplete: Any, persistence: Any, job: Any) -> list[Any]:
    return [] if _tasks_in(job) else await incomplete(persistence, job)


def set_timer(pending_until: dict[float, float], start: Any, scheduler: Any, delay: float) -> None:
    """Drop a timer that closely follows an equal one.

    The scheduler gains a repeating timer with each finished job, and each weighs all the waiting
    jobs again every second, which in a large sweep fills a core.
    """
    # Half the delay, so that a timer which a coarse clock fires early is still renewed.
    if (now := time.monotonic()) >= pending_until.get(delay, now):
        pending_until[delay] = now + delay / 2
        start(scheduler, delay)


async def slurm_states(query: Any, command: str, logger: Any) -> tuple[dict[str, str], float]:
    """The states of the queued jobs, in words that the Slurm plugin acts on.

    It would wait for ever after `CANCELLED by 1000`, after `PREEMPTED`, and if `sacct` fails, as it
    does where there is no accounting.
    """
    from snakemake_executor_plugin_slurm import query_job_status_squeue

    states, seconds = await query(command, logger)
    if states is None:
        states, seconds = await query(query_job_status_squeue(shlex.split(command)[-1]), logger)
    ended = ("CANCELLED", "PREEMPTED", "REVOKED")
    return {
        job: "CANCELLED" if state.startswith(ended) else state
        for job, state in (states or {}).items()
    }, seconds or 0.0


def _saved(task: Any) -> list[int]:
    """The dates of a task's output and checkpoint, which change whenever it makes progress."""
    from velalign.pipeline.task import checkpoint_of

    output = Path(task.output.result)
    return [file.stat().st_mtime_ns for file in (output, checkpoint_of(output)) if file.exists()]


class _Submissions:
    """The tasks that were sent to a queue."""

    def __init__(self) -> None:
        self.with_progress: Counter[Any] = Counter()
        self._saved_before: dict[Any, list[int]] = {}

    def command(self, usual_command: Any, executor: Any, job: Any) -> str:
        """What the queue runs: `run_batch`, between the executor's own prefix and suffix."""
        tasks = _tasks_in(job)
        if not tasks:
            return usual_command(executor, job)
        self._saved_before |= {task: _saved(task) for task in tasks}
        batch = [
            {
                "arguments": [task.params.specification, task.output.result, str(task.threads)],
                "log": task.log[0],
                "benchmark": task.benchmark,
            }
            for task in tasks
        ]
        file = post(SCRATCH / "batches" / f"{digest(str(batch))}.json", json.dumps(batch))
        command = shlex.join([sys.executable, "-P", "-m", __name__, file])
        suffix = executor.get_job_exec_suffix(job)
        if not suffix:  # a shell in between would end at SIGTERM, before a checkpoint is saved
            command = f"exec {command}"
        parts = [
            executor.get_job_exec_prefix(job),
            executor.get_envvar_declarations().removesuffix("&&"),
            executor.workflow.remote_execution_settings.precommand,
            shlex.join(["cd", str(Path.cwd())]),
            command,
            suffix,
        ]
        return " && ".join(filter(None, parts))

    def handle_error(self, handle: Any, scheduler: Any, job: Any, **named: Any) -> None:
        """Name the tasks that have failed for good, and let the workflow go on from the others."""
        from snakemake.logging import logger

        tasks = [task for task in _tasks_in(job) if task in self._saved_before]
        if any(_saved(task) not in ([], self._saved_before[task]) for task in tasks):
            self.with_progress.update(tasks)
        handle(scheduler, job, **named)
        if job not in scheduler.failed or named:  # with `named`, it is called from a coroutine
            return
        for task in tasks:
            if job.is_group() and all(Path(file).exists() for file in task.output):
                scheduler.workflow.dag.register_running({task})
                scheduler.workflow.async_run(scheduler.workflow.dag.finish(task))
            else:
                logger.error(f"{task.output.result} was not made: {_last_error(Path(task.log[0]))}")


def _last_error(log: Path) -> str:
    if log.exists():
        lines = log.read_text(encoding="utf-8", errors="replace").splitlines()
        if lines and lines[-1].startswith("error: "):
            return lines[-1].removeprefix("error: ")
    return f"its job was stopped each time; see {log}"


def run_batch(file: Path) -> int:
    """On a node, run each task in a process of its own. Gives the number that failed."""
    from snakemake.benchmark import benchmarked, write_benchmark_records

    failures = 0
    # Those that were tried before go last, so that a slow one cannot keep the rest from running.
    tasks = sorted(json.loads(file.read_bytes()), key=lambda task: Path(task["log"]).exists())
    with StopSignals(deferred=True) as signals:
        for task in tasks:
            if signals.received:
                break
            for name in ("log", "benchmark"):
                Path(task[name]).parent.mkdir(parents=True, exist_ok=True)
            command = [sys.executable, "-P", "-m", "velalign.pipeline.task", *task["arguments"]]
            with Path(task["log"]).open("ab") as log:
                process = subprocess.Popen(command, stdout=log, stderr=subprocess.STDOUT)
            with benchmarked(process.pid) as usage:
                failures += process.wait() != 0
            write_benchmark_records([usage], task["benchmark"], False)
    return failures


if __name__ == "__main__":
    sys.exit(min(run_batch(Path(sys.argv[1])), 1))
