"""`velalign observe`."""

import argparse
import sys
from pathlib import Path

from velalign.base.console import to_json
from velalign.base.errors import InputError
from velalign.base.result import Result

KIND_HELP = "Count only the cells of this kind."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's options."""
    parser.epilog = "A curve or a map is printed as CSV. Lengths are in v0 P and times in P."
    add = parser.add_argument
    add("folders", nargs="+", type=Path, metavar="DIR", help="runs that differ only in seed")
    add(
        "--of",
        required=True,
        metavar="NAME",
        help="An observable, or a formula to average over cells and time, such as 'x**2'.",
    )
    add("--kind", metavar="NAME", help=KIND_HELP)
    add(
        "--region",
        action="append",
        default=[],
        metavar="NAME:WHERE",
        help="A region, such as 'left: x < 0', for regions and dwell_times. Repeat it for more.",
    )


def _regions(given: list[str]) -> dict[str, str]:
    regions = {}
    for text in given:
        name, _, where = map(str.strip, text.partition(":"))
        if not (name and where) or name in regions:
            reason = f"needs a name of its own and a place, as in 'left: x < 0', not {text!r}"
            raise InputError(reason, "region")
        regions[name] = where
    return regions


def run(arguments: argparse.Namespace) -> None:
    """Print the observable."""
    from velalign.base.files import spreadsheet_text
    from velalign.observables import observe

    regions = _regions(arguments.region)
    if not arguments.json:
        regions = {spreadsheet_text(name): where for name, where in regions.items()}
    try:
        found = observe(arguments.folders, arguments.of, kind=arguments.kind, regions=regions)
    except InputError as error:
        option = "region" if error.option == "regions" else error.option
        raise InputError(error.reason, option) from None
    if isinstance(found, Result):
        # The warnings have gone to stderr.
        print(to_json(vars(found)) if arguments.json else found.summary())
    elif arguments.json:
        print(to_json(found.to_dict("list")))
    else:
        found.to_csv(sys.stdout, index=False, float_format="%.6g", lineterminator="\n")
