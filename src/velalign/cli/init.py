"""`velalign init`."""

import argparse
import shlex
import shutil
from pathlib import Path

from velalign.cli.output import to_json
from velalign.errors import InputError

WORKFLOW_FILES = ("Snakefile", "config", "scripts", "workflow", "environment.yml")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR", help="where to put the workflow")


def _template() -> Path:
    """A wheel carries a copy of the workflow. An editable install uses the checkout's."""
    package = Path(__file__).parent.parent
    return package / "template" if (package / "template").is_dir() else package.parent.parent


def run(arguments: argparse.Namespace) -> None:
    folder, template = arguments.folder, _template()
    if folder.is_file():
        raise InputError(f"{folder} is a file; give a new or empty folder")
    if taken := [name for name in WORKFLOW_FILES if (folder / name).exists()]:
        raise InputError(f"{folder} already has {', '.join(taken)}; give a new or empty folder")
    folder.mkdir(parents=True, exist_ok=True)
    for name in WORKFLOW_FILES:
        if (template / name).is_dir():
            junk = shutil.ignore_patterns("__pycache__")
            shutil.copytree(template / name, folder / name, ignore=junk)
        else:
            shutil.copyfile(template / name, folder / name)
    if arguments.json:
        print(to_json({"folder": str(folder), "created": WORKFLOW_FILES}))
    else:
        print(f"Edit config/params.yaml there, or start at once:\n  cd {shlex.quote(str(folder))}")
        print("  snakemake --cores all")
