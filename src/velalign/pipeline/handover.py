"""What passes between Snakemake's main process, its jobs, and `velalign cost` and `clean`."""

import atexit
import json
import os
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import yaml

import velalign
from velalign.base.errors import InputError
from velalign.base.files import write_text
from velalign.pipeline.code import SCRATCH, digest
from velalign.pipeline.config.loading import overlay
from velalign.pipeline.config.own import split
from velalign.pipeline.plan import WorkflowPlan

PARAMS = Path("config/params.yaml")
_CONFIG, _LISTING = "VELALIGN_CONFIG", "VELALIGN_LISTING"


def export_commands(simulate_script: Path) -> None:
    """Snakemake reruns a job whose command changes, so commands name these by variables."""
    os.environ.update(VELALIGN_PYTHON=sys.executable, VELALIGN_SIMULATE=str(simulate_script))


def keep_config(tree: dict[str, Any]) -> None:
    """A queued job parses the workflow when it starts, by when the files may have been edited."""
    text = json.dumps(tree, default=str)
    write_text(file := SCRATCH.absolute() / "configs" / f"{digest(text)}.json", text)
    os.environ[_CONFIG] = str(file)


def kept_config() -> Any:
    return _CONFIG in os.environ and json.loads(Path(os.environ[_CONFIG]).read_bytes())


def report_at_exit(*state: Any) -> None:
    """By then the user's own rules have asked for their runs too."""
    if file := os.environ.get(_LISTING):
        atexit.register(lambda: Path(file, os.urandom(4).hex()).write_bytes(pickle.dumps(state)))


def ask_workflow(overlays: Sequence[Path]) -> list[WorkflowPlan]:
    """The plan of the Snakefile in the working folder; several if it loads several modules."""
    has_snakefile = Path("Snakefile").is_file()
    if not has_snakefile and not PARAMS.is_file():
        raise InputError(f"there is no Snakefile or {PARAMS} here; run it in the workflow's folder")
    split(*overlay([*filter(Path.is_file, [PARAMS]), *overlays]))  # for errors that give the line
    with tempfile.TemporaryDirectory() as name:
        (answers := Path(name, "answers")).mkdir()
        tree, _ = overlay(overlays if has_snakefile else [PARAMS, *overlays])
        Path(name, "overlay.yaml").write_text(yaml.safe_dump(tree, sort_keys=False))
        Path(name, "Snakefile").write_text(f"include: {velalign.SNAKEFILE!r}\n", encoding="utf-8")
        command = [sys.executable, "-m", "snakemake", "--list-rules"]
        command += ["--snakefile", "Snakefile" if has_snakefile else f"{name}/Snakefile"]
        command += ["--configfile", f"{name}/overlay.yaml"]
        environment = os.environ | {_LISTING: str(answers), "PYTHONIOENCODING": "utf-8"}
        done = subprocess.run(command, env=environment, capture_output=True, encoding="utf-8")
        found = [pickle.loads(file.read_bytes()) for file in answers.iterdir()]
    if done.returncode or not found:
        raise InputError(done.stderr.strip() or "this Snakefile does not use velalign's workflow")
    for _, own in found:
        own.undeclared()
    return [plan for plan, _ in found]
