"""A throw-away copy of the workflow, and Snakemake run in it as a user would."""

import contextlib
import io
import json
import re
import subprocess
import sys
from pathlib import Path

import pandas as pd
import yaml

from velalign.cli import main

REPOSITORY = Path(__file__).parent.parent
REAL_PYTHON = sys.executable
SNAKEMAKE = [REAL_PYTHON, "-m", "snakemake"]
SMALL_SWEEP = {"tau": [0.3, 0.5], "kappa": [10], "seeds": [1, 2], "time": 2e4, "dt": 1e-3}
TARGETS = ("total", "default", "all", "sweep")


class WorkingCopy:
    def __init__(self, parent):
        self.folder = parent / "my cells"
        main(["init", str(self.folder)])
        self.configure()

    def configure(self, fit=None, output=None, **sweep):
        sections = {"sweep": SMALL_SWEEP | sweep, "fit": fit, "output": output}
        (self.folder / "config/params.yaml").write_text(yaml.safe_dump(sections))

    def write(self, name, text, mode="w"):
        (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
        with (self.folder / name).open(mode, encoding="utf-8") as file:
            file.write(text)

    def run(self, *arguments, fails=False, **options):
        """Snakemake's output. In tests/workflow, `sys.executable` is the fork server's Python."""
        python = options.pop("python", sys.executable)
        done = subprocess.run(
            [python, "-m", "snakemake", *arguments],
            **{"cwd": self.folder, "text": True, "timeout": 1500, **options},
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
        )
        assert bool(done.returncode) == fails, done.stdout[-5000:]
        assert not re.search(r'^Traceback|^  File "', done.stdout, re.M), done.stdout[-5000:]
        return done.stdout

    def sweep(self, *arguments, **options):
        self.run("results/tables/sweep.csv", "--cores", "2", *arguments, **options)
        return self.table("sweep")

    def planned(self, *arguments, **options):
        """The number of jobs of each rule that a dry run lists."""
        listing = self.run(*arguments, "--dry-run", "--quiet", "rules", **options)
        counts = {name: int(n) for name, n in re.findall(r"^(\w+) +(\d+)$", listing, re.M)}
        return {name: n for name, n in counts.items() if name not in TARGETS}

    def command(self, *arguments):
        """The JSON that a `velalign` command prints in this folder."""
        with contextlib.chdir(self.folder), contextlib.redirect_stdout(io.StringIO()) as printed:
            main([*arguments, "--json"])
        return json.loads(printed.getvalue())

    def table(self, name, results="results"):
        return pd.read_csv(self.folder / results / "tables" / f"{name}.csv")
