"""`velalign init`."""

import argparse
import json
import shlex
import shutil
from pathlib import Path

import velalign
from velalign.base.console import to_json
from velalign.base.errors import InputError

TEMPLATE = Path(velalign.SNAKEFILE).parent.parent
COPIED = ("config", "profiles", "workflow/profiles")
SNAKEFILE = '''\
# The rules come from the installed velalign, and the parameters from config/params.yaml.

import velalign


include: velalign.SNAKEFILE


rule default:
    """What `snakemake` makes when it is given no target. Add outputs of your own to it."""
    default_target: True
    input:
        rules.all.input,


# Add rules of your own here. docs/extending.md, in velalign's repository, has an example.
'''
ENVIRONMENT = """\
# micromamba create -f environment.yml (or conda env create), then activate velalign.
# The last line is where velalign was installed from. Change it if that moves.
name: velalign
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.11
  - pip
  - packaging<26  # pip would otherwise replace conda's, which Snakemake caps
  - pip:
      - {requirement}
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's options."""
    parser.add_argument("folder", type=Path, metavar="DIR", help="where to put the workflow")


def _requirement() -> str:
    """velalign is on no package index, so name the place that pip took it from."""
    from importlib import metadata

    if (TEMPLATE / "pyproject.toml").is_file():
        return TEMPLATE.as_uri()
    origin = json.loads(metadata.distribution("velalign").read_text("direct_url.json") or "{}")
    if versions := origin.get("vcs_info"):
        return f"{versions['vcs']}+{origin['url']}@{versions['commit_id']}"
    return origin.get("url", "/path/to/velalign")


def _copy_contents(source: Path, target: Path) -> None:
    """Without their permissions, since the installation may be read-only."""
    for file in filter(Path.is_file, source.rglob("*")):
        copy = target / file.relative_to(source)
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(file, copy)


def run(arguments: argparse.Namespace) -> None:
    """Write a Snakefile, a config and the profiles in a folder, and overwrite nothing."""
    folder = arguments.folder
    if folder.is_file():
        raise InputError(f"{folder} is a file; give a new or empty folder")
    environment = ENVIRONMENT.format(requirement=json.dumps(_requirement()))
    written = {"Snakefile": SNAKEFILE, "environment.yml": environment}
    created = [*written, *COPIED]
    if taken := [name for name in created if (folder / name).exists()]:
        raise InputError(f"{folder} already has {', '.join(taken)}; give a new or empty folder")
    for name in COPIED:
        _copy_contents(TEMPLATE / name, folder / name)
    for name, text in written.items():
        (folder / name).write_text(text, encoding="utf-8")
    if arguments.json:
        print(to_json({"folder": str(folder), "created": created}))
        return
    print(f"Edit config/params.yaml there, or start at once:\n  cd {shlex.quote(str(folder))}")
    print("  snakemake --cores all")
