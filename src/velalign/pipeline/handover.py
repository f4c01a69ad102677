"""What passes between Snakemake's main process, its jobs, and `cost`, `clean` and `adopt`."""

import atexit
import json
import os
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import yaml

import velalign
from velalign.base.digests import digest
from velalign.base.errors import InputError
from velalign.pipeline.config.loading import overlay
from velalign.pipeline.config.own import OwnSections, split
from velalign.pipeline.dependencies import SCRATCH
from velalign.pipeline.plan import WorkflowPlan
from velalign.pipeline.steps import post

PARAMS = Path("config/params.yaml")
_KEPT_CONFIG = "submitted-config.json"
_FILES_IN_A_COMMAND = 1000
_ANSWERS, _WANTS_PROGRESS = "VELALIGN_ANSWERS", "VELALIGN_WANTS_PROGRESS"


class TargetProgress(NamedTuple):
    """The names of the runs and measurements that a target needs, and of those still to make."""

    needed: set[str]
    due: set[str]


class _Answer(NamedTuple):
    plan: WorkflowPlan
    own_sections: OwnSections
    progress: dict[str, TargetProgress]


def export_commands(simulate_script: Path) -> None:
    """Snakemake reruns a job whose command changes, so commands name these by variables."""
    os.environ.update(VELALIGN_PYTHON=sys.executable, VELALIGN_SIMULATE=str(simulate_script))


def keep_config(tree: dict[str, Any]) -> Path:
    """Save the config for queued jobs, which start after its own files may have been edited."""
    text = json.dumps(tree, default=str)
    return Path(post(SCRATCH.absolute() / "configs" / digest(text) / _KEPT_CONFIG, text))


def kept_config(configfiles: Sequence[str | Path]) -> Any:
    """What `keep_config` saved, if that is among a job's `--configfiles`, and otherwise None."""
    for file in map(Path, configfiles):
        if file.name == _KEPT_CONFIG:
            return json.loads(file.read_bytes())
    return None


def answer_at_exit(
    plan: WorkflowPlan, own: OwnSections, progress: Callable[[], dict[str, TargetProgress]]
) -> None:
    """Answer `ask_workflow`, if it started this Snakemake, once the user's rules are read too."""

    def answer() -> None:
        found = _Answer(plan, own, {})
        if os.environ[_WANTS_PROGRESS]:
            found.progress.update(progress())
        Path(os.environ[_ANSWERS], os.urandom(4).hex()).write_bytes(pickle.dumps(found))

    if _ANSWERS in os.environ:
        atexit.register(answer)


def ask_workflow(overlays: Sequence[Path]) -> list[WorkflowPlan]:
    """The plan of the Snakefile in the working folder, with `overlays` on its config.

    There are several if it loads several modules. Without a Snakefile, velalign's own is asked, as
    by `snakemake --directory`.
    """
    return [answer.plan for answer in _ask(overlays, progress=False)]


def ask_progress(overlays: Sequence[Path]) -> tuple[WorkflowPlan, dict[str, TargetProgress]]:
    """The first such plan, and what each of its targets has still to make."""
    answer = _ask(overlays, progress=True)[0]
    return answer.plan, answer.progress


def forget_jobs(outputs: Sequence[Path]) -> None:
    """Make Snakemake forget any killed job that was to write these, or it would delete them."""
    command = [sys.executable, "-m", "snakemake", "--snakefile", os.devnull, "--cleanup-metadata"]
    for start in range(0, len(outputs), _FILES_IN_A_COMMAND):
        files = outputs[start : start + _FILES_IN_A_COMMAND]
        # It reports an error for each file of which it had no record.
        subprocess.run([*command, *files], capture_output=True, check=False)


def _ask(overlays: Sequence[Path], progress: bool) -> list[_Answer]:
    snakefile = Path("Snakefile")
    if not snakefile.is_file():
        snakefile = Path(velalign.SNAKEFILE)
        if not PARAMS.is_file():
            raise InputError(
                f"there is no Snakefile or {PARAMS} here; run it in the workflow's folder"
            )
    split(*overlay([*filter(Path.is_file, [PARAMS]), *overlays]))  # for errors that give the line
    with tempfile.TemporaryDirectory() as name:
        answers, merged = Path(name, "answers"), Path(name, "overlay.yaml")
        answers.mkdir()
        merged.write_text(yaml.safe_dump(overlay(overlays)[0], sort_keys=False))
        command = [sys.executable, "-m", "snakemake", "--list-rules"]
        command += ["--snakefile", str(snakefile), "--configfile", str(merged)]
        environment = os.environ | {_ANSWERS: str(answers), "PYTHONIOENCODING": "utf-8"}
        environment[_WANTS_PROGRESS] = "yes" * progress
        done = subprocess.run(command, env=environment, capture_output=True, encoding="utf-8")
        found = [pickle.loads(file.read_bytes()) for file in answers.iterdir()]
    if done.returncode or not found:
        raise InputError(done.stderr.strip() or "this Snakefile does not use velalign's workflow")
    for answer in found:
        answer.own_sections.undeclared()
    return found
