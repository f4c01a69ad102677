"""The `velalign` command. Each subcommand is a module with `add_arguments` and `run`."""

import argparse
import re
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import NoReturn

from velalign import __version__
from velalign.base.console import plain_errors
from velalign.base.errors import InputError

COMMANDS = {
    "simulate": "simulate cells and write Parquet files",
    "turnaround": "fit the turnaround time of simulated runs",
    "measure": "any number of a model to a stated error, without the time step's bias",
    "observe": "any observable of simulated runs",
    "order": "the collective order of simulated runs of many cells",
    "movie": "a GIF or MP4 of a simulated run",
    "export": "a simulated run as a LAMMPS dump, for OVITO and others",
    "theory": "exact and asymptotic predictions",
    "estimate-tau": "τ from a measured reversal rate",
    "tracks": "read cell tracks and say what was understood",
    "infer": "measure speed, persistence and τ from cell tracks",
    "design": "what to expect on a stripe, and the experiment that would show it",
    "cost": "the steps, CPU time and disk that a config needs",
    "clean": "list, and on request delete, stored runs that a config no longer needs",
    "adopt": "keep stored runs across a change of code, if their numbers are the same",
    "init": "lay out a working copy of the workflow",
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see `{self.prog} --help`)")


def _parser(*chosen: str) -> argparse.ArgumentParser:
    """With the options of the `chosen` commands alone, so that `velalign --help` is at once."""
    parser = _Parser(prog="velalign", description="Velocity-aligning cells in confinement.")
    parser.add_argument("--version", action="version", version=f"velalign {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        if name in chosen:
            module = import_module(f"velalign.cli.{name.replace('-', '_')}")
            module.add_arguments(command)
            command.add_argument("--json", action="store_true", help="print JSON, for programs")
            command.set_defaults(run=module.run)
    return parser


def _with_values_attached(words: Sequence[str]) -> list[str]:
    """`--law -cross` as `--law=-cross`, since argparse would take the formula for an option."""
    attached: list[str] = []
    for word in words:
        follows_option = bool(attached) and re.fullmatch(r"--[\w-]+", attached[-1])
        # argparse knows a negative number, and -h is the one option with a single dash.
        if follows_option and re.fullmatch(r"-(?!-|h$|[\d.]+$).+", word):
            attached[-1] += f"={word}"
        else:
            attached.append(word)
    return attached


def main(argv: Sequence[str] | None = None) -> None:
    """Run the command in `argv`, by default the program's arguments. Bad input exits with 2."""
    words = _with_values_attached(sys.argv[1:] if argv is None else argv)
    with plain_errors():
        arguments = _parser(*words[:1]).parse_args(words)
        arguments.run(arguments)
