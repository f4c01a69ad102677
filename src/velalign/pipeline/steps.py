"""Steps make fits, tables and figures. Whether their outputs are current depends on content alone.

Beside each output lies a receipt with two digests: of the recipe (the step's code, params and
inputs), and of the output itself. A step is current if both still hold. Runs need no receipt,
since their names are digests and their files carry checksums.
"""

import hashlib
import json
import os
import re
import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from velalign.base.errors import InputError
from velalign.base.files import write_text
from velalign.pipeline.code import SCRATCH, code_digest, digest

RUN_FILE = re.compile(r"tau[^/]+_seed\d+_[^/]*[0-9a-f]{12}/\w+\.parquet$")
Files = Mapping[str, str | list[str]]


def checksum(path: str | Path) -> str:
    if Path(path).is_dir():
        files = sorted(file for file in Path(path).iterdir() if not file.name.startswith("."))
        return digest(*(f"{file.name} {checksum(file)}" for file in files))
    with Path(path).open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def flat(files: Files) -> list[str]:
    return [path for item in files.values() for path in ([item] if isinstance(item, str) else item)]


def _receipt(path: str) -> Path:
    return Path(path).parent / ".receipts" / Path(path).name


def _content(item: str | list[str]) -> Any:
    if not isinstance(item, str):
        return [_content(path) for path in item]
    return run[0] if (run := RUN_FILE.search(item)) else checksum(item)


@dataclass(frozen=True)
class Step:
    script: str
    input: Files
    output: Files
    params: Mapping[str, Any]

    def recipe(self) -> str:
        inputs = {name: _content(item) for name, item in self.input.items()}
        return digest(code_digest(Path(self.script)), json.dumps([inputs, self.params]))

    def is_current(self) -> bool:
        with suppress(OSError):
            receipts = {path: _receipt(path).read_bytes() for path in flat(self.output)}
            recipe = self.recipe()
            return all(
                text == f"{recipe} {checksum(path)}".encode() for path, text in receipts.items()
            )
        return False

    def sign(self, recipe: str) -> None:
        for path in flat(self.output):
            write_text(_receipt(path), f"{recipe} {checksum(path)}")

    def check_inputs(self) -> None:
        for path in flat(self.input):
            receipt = _receipt(path)
            if receipt.exists() and not receipt.read_bytes().endswith(checksum(path).encode()):
                raise InputError(
                    f"{path} is damaged or was edited; run again to rebuild it, or delete "
                    f"{receipt} to draw it as it is"
                )

    def post(self, *, due: bool) -> str:
        """Write the file that tells the job what to do. If `due`, Snakemake finds it changed."""
        name = digest(json.dumps([self.input, self.output, self.params]))
        # A folder each, since Snakemake lists a folder once and misses what comes later.
        file = SCRATCH / "steps" / name / "job.json"
        text = json.dumps(vars(self)) + "\n"
        with suppress(OSError, ValueError):
            if not due and file.read_text(encoding="utf-8").startswith(text):
                return str(file)
        # Snakemake reruns a job only if an input is newer than an output and has other bytes.
        write_text(file, f"{text}{time.time_ns()}")
        made = [Path(path).stat().st_mtime for path in flat(self.output) if Path(path).exists()]
        if due and made:
            os.utime(file, 2 * (max(time.time(), max(made) + 2),))
        return str(file)

    @classmethod
    def take(cls, file: Path) -> "Step":
        file.touch()  # its date may lie ahead, and outputs must be newer
        return cls(**json.loads(file.read_text(encoding="utf-8").partition("\n")[0]))
