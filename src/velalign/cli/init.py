"""`velalign init`."""

import argparse
import json
import shlex
import shutil
from itertools import chain, count
from pathlib import Path

import velalign
from velalign.base.console import to_json
from velalign.base.errors import InputError

TEMPLATE = Path(velalign.SNAKEFILE).parent.parent
COPIED = ("config", "profiles", "workflow/profiles")
# What a folder holds that has its own copy of the rules, in place of the package's.
REPLACED = ("Snakefile", "environment.yml", "scripts", "workflow")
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
    parser.add_argument(
        "--upgrade",
        action="store_true",
        help="move a folder's own copy of the rules aside, and keep its config and results",
    )


def _requirement() -> str:
    """velalign is on no package index, so name the place that pip took it from."""
    from importlib import metadata

    if (TEMPLATE / "pyproject.toml").is_file():
        return TEMPLATE.as_uri()
    origin = json.loads(metadata.distribution("velalign").read_text("direct_url.json") or "{}")
    if versions := origin.get("vcs_info"):
        return f"{versions['vcs']}+{origin['url']}@{versions['commit_id']}"
    return origin.get("url", "/path/to/velalign")


def _move_aside(folder: Path) -> Path:
    if not (folder / "workflow/rules/common.smk").is_file():
        raise InputError(f"{folder} has no copy of velalign's rules, so it needs no upgrade")
    if (folder / "src/velalign").is_dir():
        raise InputError(f"{folder} is a clone of velalign; upgrade it with `git pull`")
    names = chain(["before-upgrade"], (f"before-upgrade-{number}" for number in count(1)))
    aside = next(folder / name for name in names if not (folder / name).exists())
    aside.mkdir()
    for name in REPLACED:
        if (folder / name).exists():
            (folder / name).rename(aside / name)
    if (aside / "workflow/profiles").is_dir():  # which hold the user's account and partition
        shutil.copytree(aside / "workflow/profiles", folder / "workflow/profiles")
    return aside


def _copy_contents(source: Path, target: Path) -> None:
    """Without their permissions, since the installation may be read-only."""
    for file in filter(Path.is_file, source.rglob("*")):
        copy = target / file.relative_to(source)
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(file, copy)


def run(arguments: argparse.Namespace) -> None:
    """Write a Snakefile, a config and the profiles in a folder, and overwrite nothing."""
    folder, aside = arguments.folder, None
    if folder.is_file():
        raise InputError(f"{folder} is a file; give a new or empty folder")
    if arguments.upgrade:
        aside = _move_aside(folder)
    elif taken := [name for name in (*REPLACED[:2], *COPIED) if (folder / name).exists()]:
        raise InputError(f"{folder} already has {', '.join(taken)}; give a new or empty folder")
    copied = [name for name in COPIED if not (folder / name).exists()]
    for name in copied:
        _copy_contents(TEMPLATE / name, folder / name)
    environment = ENVIRONMENT.format(requirement=json.dumps(_requirement()))
    written = {"Snakefile": SNAKEFILE, "environment.yml": environment}
    for name, text in written.items():
        (folder / name).write_text(text, encoding="utf-8")
    if arguments.json:
        summary = {"folder": str(folder), "created": [*written, *copied]}
        if aside:
            summary["moved_to"] = str(aside)
        print(to_json(summary))
        return
    if aside:
        print(f"The earlier rules and scripts, with any edits of yours, are in {aside}.")
        print("`velalign adopt`, run in the folder, keeps the stored runs that are still right.")
    print(f"Edit config/params.yaml there, or start at once:\n  cd {shlex.quote(str(folder))}")
    print("  snakemake --cores all")
