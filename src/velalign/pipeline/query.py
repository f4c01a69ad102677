"""Asking a Snakefile for its plan, which `cost`, `clean` and `adopt` need.

Only Snakemake can read a Snakefile, with the user's own rules. So it is started, and leaves the
plan as JSON when it exits.
"""

import atexit
import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

import velalign
from velalign.base.errors import InputError
from velalign.pipeline import cost
from velalign.pipeline.adapter import Snakemake
from velalign.pipeline.config.loading import overlay
from velalign.pipeline.config.own import OwnSections, split
from velalign.pipeline.plan import WorkflowPlan

PARAMS = Path("config/params.yaml")
_ANSWERS = "VELALIGN_ANSWERS"
_TARGETS = "VELALIGN_TARGETS"


@dataclass(frozen=True)
class PlanSummary:
    """A `WorkflowPlan` as plain data. A task is a run or a measurement, and is given by its name.

    `config` is as it was typed, and `starts` are the starts that rules gave as text. After a dry
    run, `due` says of each task behind each target whether it is still to be made.
    """

    results: str
    config: dict[str, Any]
    starts: list[str]
    rules: list[str]
    files: dict[str, str]
    names_of_target: dict[str, list[str]]
    names_of_section: dict[str, list[str]]
    due: dict[str, dict[str, bool]]
    costs: dict[str, dict[str, float]]

    def is_stored(self, name: str) -> bool:
        """Whether the task has its file."""
        return Path(self.files[name]).exists()

    def folders_read(self) -> set[Path]:
        """Whatever the config or a start may name, and so must stay in place. All are resolved."""
        texts = [text for text in [*_texts(self.config), *self.starts] if os.path.exists(text)]  # noqa: PTH110 (which, unlike Path.exists, takes any text)
        paths = {Path(text).resolve() for text in texts}
        return paths | {path.parent for path in paths if path.is_file()}


def _texts(tree: Any) -> Iterator[str]:
    if isinstance(tree, str):
        yield os.path.expanduser(tree)  # noqa: PTH111
    elif isinstance(tree, dict | list):
        for item in tree.values() if isinstance(tree, dict) else tree:
            yield from _texts(item)


def _summary(plan: WorkflowPlan, config: dict[str, Any], snakemake: Snakemake) -> PlanSummary:
    files = {name: plan.file_of(name) for name in [*plan.run_named, *plan.request_named]}
    name_at = {file: name for name, file in files.items()}
    due = {
        target: {name_at[file]: is_due for file, is_due in tasks.items() if file in name_at}
        for target, tasks in snakemake.tasks_of_targets().items()
    }
    return PlanSummary(
        results=str(plan.results),
        config=config,
        starts=sorted(plan.starts),
        rules=snakemake.rule_names(),
        files=files,
        names_of_target={key: sorted(names) for key, names in plan.names_of_target.items()},
        names_of_section={key: sorted(names) for key, names in plan.names_of_section.items()},
        due=due,
        costs={name: cost.of_task(plan, name) for name in files if not plan.is_stored(name)},
    )


def answer_at_exit(
    plan: WorkflowPlan, config: dict[str, Any], own: OwnSections, snakemake: Snakemake
) -> None:
    """Answer `ask_workflow`, if it started this Snakemake, once the user's rules are read too."""

    def answer() -> None:
        try:
            own.undeclared()
            found = vars(_summary(plan, config, snakemake))
        except InputError as error:
            found = {"error": str(error)}
        file = Path(os.environ[_ANSWERS], f"{os.urandom(4).hex()}.json")
        file.write_text(json.dumps(found, default=str), encoding="utf-8")

    if _ANSWERS in os.environ:
        atexit.register(answer)
        targets = json.loads(os.environ[_TARGETS])
        snakemake.add_targets(lambda: targets or list(plan.names_of_target))


def ask_workflow(overlays: Sequence[Path], targets: list[str] | None = None) -> list[PlanSummary]:
    """The plan of the Snakefile in the working folder, with `overlays` on its config.

    There are several if it loads several modules. Without a Snakefile, velalign's own is asked, as
    by `snakemake --directory`. With `targets`, the plans are those of a dry run for these, or
    for every target if the list is empty.
    """
    snakefile = Path("Snakefile")
    if not snakefile.is_file():
        snakefile = Path(velalign.SNAKEFILE)
        if not PARAMS.is_file():
            raise InputError(
                f"there is no Snakefile or {PARAMS} here; run it in the workflow's folder"
            )
    with tempfile.TemporaryDirectory() as folder:
        merged = Path(folder, "overlay.yaml")
        merged.write_text(yaml.safe_dump(overlay(overlays)[0], sort_keys=False))
        request = ["--list-rules"]
        if targets is not None:
            request = ["--dry-run", "--rerun-incomplete", "--quiet", "all"]
        command = [sys.executable, "-m", "snakemake", *request]
        command += ["--snakefile", str(snakefile), "--configfile", str(merged)]
        environment = os.environ | {_ANSWERS: folder, "PYTHONIOENCODING": "utf-8"}
        environment[_TARGETS] = json.dumps(targets)
        done = subprocess.run(command, env=environment, capture_output=True, encoding="utf-8")
        answers = [json.loads(file.read_bytes()) for file in Path(folder).glob("*.json")]
    if done.returncode or not answers:
        if overlays:  # for an error that gives the line in the user's file, and not in `merged`
            split(*overlay([*filter(Path.is_file, [PARAMS]), *overlays]))
        raise InputError(done.stderr.strip() or "this Snakefile does not use velalign's workflow")
    for answer in answers:
        if "error" in answer:
            raise InputError(answer["error"].replace(str(merged), "--configfile"))
    return [PlanSummary(**answer) for answer in answers]
