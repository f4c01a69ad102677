"""Fit one point: fit_turnaround.py SETTINGS_AS_JSON OUT.json FOLDER/intervals.parquet..."""

import json
import sys
from pathlib import Path

from velalign import storage
from velalign.analysis.turnaround import turnaround
from velalign.cli.output import plain_errors
from velalign.files import write_text


def main(settings: str, output: str, *inputs: str) -> None:
    folders = [Path(path).parent for path in inputs]
    fit = turnaround(folders, **json.loads(settings))
    run = json.loads(storage.read_run(folders[0]).to_json())
    write_text(Path(output), json.dumps({"run": run, **vars(fit)}))
    print(f"{fit.n_tail} intervals in the tail give {fit.turnaround_time:.5g}")


if __name__ == "__main__":
    with plain_errors():
        main(*sys.argv[1:])
