"""The cost of reading tracks: `python -m benchmarks.reading` prints it for each kind of file."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from velalign import read_tracks

CELLS, FRAMES = 1000, 100
LARGE, SMALL, WORKBOOK = "one CSV file", "1,000 CSV files", "one xlsx file"


def write_files(folder: Path) -> dict[str, Path]:
    """The same 100,000 points, saved in each way."""
    random = np.random.default_rng(0)
    x, y = random.normal(size=(2, CELLS, FRAMES)).cumsum(axis=2).reshape(2, -1).round(3)
    track, frame = np.divmod(np.arange(CELLS * FRAMES), FRAMES)
    table = pd.DataFrame({"track": track, "t [min]": 10 * frame, "x [um]": x, "y [um]": y})
    table.to_csv(folder / "all.csv", index=False)
    table.to_excel(folder / "all.xlsx", index=False)
    for cell, rows in table.groupby("track"):
        rows.to_csv(folder / f"cell{cell}.csv", index=False)
    return {LARGE: folder / "all.csv", SMALL: folder / "cell*.csv", WORKBOOK: folder / "all.xlsx"}


def reading_seconds(path: Path) -> float:
    start = time.process_time()
    read_tracks(path)
    return time.process_time() - start


def command_seconds(path: Path) -> float:
    """CPU time of `velalign tracks`, start-up included."""
    program = "import time, velalign.cli; velalign.cli.main(); print(time.process_time())"
    command = [sys.executable, "-c", program, "tracks", str(path)]
    return float(subprocess.check_output(command).split()[-1])


def measure(folder: Path) -> dict[str, tuple[float, float]]:
    """For each kind of file, the CPU seconds of `read_tracks` and of the whole command."""
    return {
        kind: (min(reading_seconds(path) for _ in range(3)), command_seconds(path))
        for kind, path in write_files(folder).items()
    }


def main(folder: Path) -> None:
    seconds = measure(folder)
    print("| 100,000 points in | `read_tracks` | `velalign tracks` |\n| --- | --- | --- |")
    for kind, (reading, command) in seconds.items():
        print(f"| {kind} | {reading:.2f} s | {command:.2f} s |")
    reading, command = np.divide(seconds[SMALL], seconds[LARGE])
    print(f"| {SMALL} ÷ {LARGE} (target: 5) | {reading:.1f} | {command:.1f} |")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
