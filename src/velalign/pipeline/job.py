"""What every table and figure script is given: `script.py SETTINGS --tables ... --out ...`."""

import argparse
import json
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from velalign.cli.output import plain_errors
from velalign.files import atomic, write_text
from velalign.pipeline.naming import receipt_file

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Job:
    settings: dict[str, Any]
    runs: list[Path]
    fits: list[Path]
    tables: list[Path]
    out: list[Path]

    def read(self, name: str) -> pd.DataFrame:
        return pd.read_csv(next(path for path in self.tables if path.stem == name))

    def write(self, *frames: pd.DataFrame) -> None:
        """One table for each output, in the rule's order."""
        for frame, path in zip(frames, self.out, strict=True):
            write_table(frame, path)

    def save(self, figure: "Figure") -> None:
        from velalign.style import save

        save(figure, self.out, self.settings["dpi"])


def write_table(frame: pd.DataFrame, path: Path) -> None:
    with atomic(path) as partial:
        frame.to_csv(partial, index=False, float_format="%.12g")


def run(work: Callable[[Job], None]) -> None:
    parser = argparse.ArgumentParser(description=work.__doc__)
    parser.add_argument("settings", type=Path, help="a file in results/settings/")
    parser.add_argument("--tables", type=Path, nargs="*", default=[])
    parser.add_argument("--out", type=Path, nargs="+", required=True)
    arguments = parser.parse_args()
    start, receipt = time.perf_counter(), receipt_file(arguments.settings)
    with plain_errors():
        given = json.loads(arguments.settings.read_text(encoding="utf-8"))
        runs, fits = ([Path(path) for path in given[kind]] for kind in ("runs", "fits"))
        receipt.unlink(missing_ok=True)
        work(Job(given["settings"], runs, fits, arguments.tables, arguments.out))
        write_text(receipt, arguments.settings.name)
    print(f"Wrote {', '.join(map(str, arguments.out))} in {time.perf_counter() - start:.1f} s")
