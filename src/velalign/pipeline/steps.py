"""Steps make fits, tables and figures. Whether their outputs are current depends on content alone.

Beside each output lies a receipt. It lists the files that the job used, and has a digest of the
recipe (those files, the params and the inputs) and a checksum of the output. A step is current if
both still hold. Runs need no receipt: their names are digests, and their files carry checksums.
"""

import hashlib
import json
import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from velalign.base.digests import checksum, digest
from velalign.base.errors import InputError
from velalign.base.files import write_text
from velalign.pipeline.dependencies import (
    SCRATCH,
    FileLog,
    absolute,
    file_named,
    fingerprint,
    portable_name,
    still_has,
)

Files = Mapping[str, str | list[str]]
_FOOTER_BYTES = 4096


def flat(files: Files) -> list[str]:
    """The paths of a rule's named inputs or outputs, each of which is a path or a list of them."""
    paths = []
    for item in files.values():
        if isinstance(item, str):
            paths.append(item)
        else:
            paths += item
    return paths


def _receipt(path: str | Path) -> Path:
    return Path(path).parent / ".receipts" / Path(path).name


def _heading(receipt: bytes) -> Any:
    return json.loads(receipt.partition(b"\n")[0])


def write_sealed(path: Path, text: str) -> None:
    """Write a measurement, whose name is its recipe, with a receipt that has only a checksum."""
    write_text(_receipt(path), hashlib.sha256(text.encode()).hexdigest())
    write_text(path, text)


def is_intact(path: str | Path) -> bool:
    """Whether a file is as its receipt describes it, if it has one."""
    receipt = _receipt(path)
    return not receipt.exists() or receipt.read_bytes().endswith(checksum(path).encode())


def by_products(output: Path) -> list[Path]:
    """The files that the step which made `output` wrote beside it, without declaring them."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        return [output.parent / name for name in _heading(_receipt(output).read_bytes())["made"]]
    return []


def _footer_digest(path: str) -> str:
    """Tells one run's file from another's, without reading all of it."""
    with Path(path).open("rb") as file:
        size = file.seek(0, os.SEEK_END)
        file.seek(max(0, size - _FOOTER_BYTES))
        return digest(str(size), file.read().hex())


@cache  # jobs mostly use the same files
def _is_unchanged(name: str, earlier: str, scripts: str) -> bool:
    return still_has(file_named(name, Path(scripts)), earlier)


@dataclass(frozen=True)
class Step:
    """One job of a rule: a script's `main`, with the rule's named inputs, outputs and params.

    `import_path` has the folders that the script may import from, and `scripts` is the folder of
    velalign's own scripts. `runs` gives, for the folder of each run among the inputs, the digest
    of the settings that it should hold.
    """

    script: str
    import_path: list[str]
    scripts: str
    input: Files
    output: Files
    params: Mapping[str, Any]
    runs: Mapping[str, str]

    def given(self) -> str:
        """A digest of what the job is given: its script's name, its inputs and its params."""
        inputs = {name: self._content(item) for name, item in self.input.items()}
        script = portable_name(Path(self.script), Path(self.scripts))
        return digest(json.dumps([script, inputs, self.params]))

    def is_current(self) -> bool:
        """Whether the outputs are intact, and are what the job would make now."""
        with suppress(OSError, ValueError, LookupError, TypeError):
            receipts = {path: _receipt(path).read_bytes() for path in flat(self.output)}
            first = flat(self.output)[0]
            heading = _heading(receipts[first])
            # Results stay current when their runs are deleted, but not when they are replaced.
            if self._runs_digest() not in (None, heading["runs"]):
                return False
            used = heading["used"]
            if not all(_is_unchanged(name, used[name], self.scripts) for name in used):
                return False
            made = map(fingerprint, by_products(Path(first)))
            recipe = digest(self.given(), json.dumps(used), *made)
            return all(
                text.endswith(f"\n{recipe} {checksum(path)}".encode())
                for path, text in receipts.items()
            )
        return False

    def sign(self, given: str, log: FileLog) -> None:
        """Write the receipts. `given` is from before the job, and `log` from during it."""
        scripts = Path(self.scripts)
        used = {portable_name(file, scripts): found for file, found in sorted(log.read.items())}
        made = self._beside(log.written)
        recipe = digest(given, json.dumps(used), *map(fingerprint, made))
        heading: dict[str, Any] = {"used": used, "runs": self._runs_digest()}
        for path in flat(self.output):
            heading["made"] = [os.path.relpath(file, Path(path).parent) for file in made]
            write_text(_receipt(path), f"{json.dumps(heading)}\n{recipe} {checksum(path)}")

    def check_inputs(self) -> None:
        """Raise InputError if an input is not what the workflow made."""
        for path in flat(self.input):
            if not is_intact(path):
                raise InputError(
                    f"{path} is damaged or was edited; run again to rebuild it, or delete "
                    f"{_receipt(path)} to draw it as it is"
                )
        for folder, settings in self.runs.items():
            from velalign.storage import read_run

            if digest(read_run(Path(folder)).request_json()) != settings:
                raise InputError(
                    f"{folder} holds the files of another run; put its own back, or delete the "
                    "folder to simulate it again"
                )

    def post(self) -> str:
        """Write the file that tells the job what to do, and give its path."""
        name = digest(json.dumps([self.input, self.output, self.params]))
        # A folder each, since Snakemake lists a folder once and misses what comes later.
        return post(SCRATCH / "steps" / name / "job.json", json.dumps(vars(self)))

    @classmethod
    def from_file(cls, file: Path) -> "Step":
        """The step that `post` wrote."""
        return cls(**json.loads(file.read_bytes()))

    def _is_run(self, path: str) -> bool:
        return path.rpartition("/")[0] in self.runs

    def _content(self, item: str | list[str]) -> Any:
        if not isinstance(item, str):
            return [self._content(path) for path in item]
        if self._is_run(item):
            return item.split("/")[-2:]
        return checksum(item)

    def _runs_digest(self) -> str | None:
        try:
            return digest(*map(_footer_digest, filter(self._is_run, flat(self.input))))
        except FileNotFoundError:
            return None

    def _beside(self, written: Iterable[Path]) -> list[Path]:
        """Those that are left in or below an output's folder. Hidden ones are temporary."""
        folders = {absolute(path).parent for path in flat(self.output)}
        beside = [file for file in sorted(written) if not folders.isdisjoint(file.parents)]
        return [file for file in beside if file.is_file() and not file.name.startswith(".")]


def post(file: Path, text: str) -> str:
    """Leave `text` in `file` for a job, and give the path. A running job's file is left alone."""
    with suppress(OSError):
        if file.read_bytes() == text.encode():
            return str(file)
    write_text(file, text)
    return str(file)
