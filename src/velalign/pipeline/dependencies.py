"""The files that a job really runs, reads and writes, as a compiler's dependency file lists them.

Python's audit hook reports each module that runs, each file that Python opens and each folder that
it lists. It does not see what a C library or another process opens. Installed libraries and the
system's files do not count.
"""

import os
import sys
import sysconfig
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from velalign.base.digests import checksum, code_digest, digest
from velalign.base.sources import PACKAGE

SCRATCH = Path(".snakemake/velalign")  # nothing here is a result
# Every job loads these, but only to find other modules, keep its receipt and print messages.
_BOOKKEEPING = (
    "__init__.py",
    "base/console/messages.py",
    "base/console/spelling.py",
    "base/digests.py",
    "base/sources.py",
    "pipeline/dependencies.py",
    "pipeline/steps.py",
)
# The checks and messages of these layers reach no table or figure.
_NUMBERS_ONLY = [PACKAGE / layer for layer in ("inputs", "model", "simulation", "storage")]
_LISTING = ("os.listdir", "os.scandir", "pathlib.Path.glob", "pathlib.Path.rglob")
_CACHED = {".pyc", ".kernel", ".digest"}
_ABSENT = "absent"
_LIBRARY_FOLDERS = {"site-packages", "dist-packages"}
_SYSTEM = ("/dev", "/etc", "/proc", "/run", "/sys", "/usr", "/Library", "/System")


def fingerprint(file: Path) -> str:
    """What a result depends on: what code does, a file's bytes, a folder's names, or absence."""
    try:
        if file.suffix == ".py":
            meaning = code_digest([file], numbers_only=_within(file, _NUMBERS_ONLY))
            return f"{meaning} {checksum(file)[:12]}"
        if file.is_dir():
            names = (path.name for path in file.iterdir())
            return digest(*sorted(name for name in names if not name.startswith((".", "__"))))
        return checksum(file)
    except OSError:
        return _ABSENT


def still_has(file: Path, earlier: str) -> bool:
    """Whether the file has that fingerprint. Code is parsed only if its bytes have changed."""
    meaning, _, of_bytes = earlier.partition(" ")
    with suppress(OSError):
        if of_bytes and checksum(file).startswith(of_bytes):
            return True
    return fingerprint(file).partition(" ")[0] == meaning


def portable_name(file: Path, scripts: Path) -> str:
    """A name that survives moving the working folder, and reinstalling velalign elsewhere.

    `scripts` is the folder of velalign's own scripts.
    """
    for anchor, folder in (("<scripts>", scripts), ("<velalign>", PACKAGE)):
        if file.is_relative_to(folder):
            return f"{anchor}/{file.relative_to(folder)}"
    return os.path.relpath(file)


def file_named(name: str, scripts: Path) -> Path:
    """The inverse of `portable_name`."""
    anchor, _, rest = name.partition("/")
    folders = {"<scripts>": scripts, "<velalign>": PACKAGE}
    if anchor in folders:
        return folders[anchor] / rest
    return Path(name)


def absolute(path: Any) -> Path:
    """Without `..`, and with links left as they are."""
    return Path(os.path.normpath(Path(os.fsdecode(path)).absolute()))


def _within(file: Path, folders: Iterable[str | Path]) -> bool:
    return any(file.is_relative_to(folder) for folder in folders)


class FileLog:
    """From its creation until `stop`, the files that this process uses.

    `read` has each one's fingerprint from when it was first used, so that an edit during the job
    is noticed after it. Nothing in `declared`, the job's own inputs and outputs, is logged.
    """

    def __init__(self, script: Path, declared: Iterable[str]) -> None:
        self.read: dict[Path, str] = {}
        self.written: set[Path] = set()
        self._declared = set(map(absolute, declared))
        self._seen = {PACKAGE / name for name in _BOOKKEEPING}
        self._listed: set[Path] = set()
        self._scratch = absolute(SCRATCH)
        self._standard_library = sysconfig.get_path("stdlib")
        self._projects = [Path.cwd(), script.parent]
        self._system = [*_SYSTEM, sys.prefix, sys.base_prefix]
        self._is_running = True
        for module in list(sys.modules.values()):
            if isinstance(file := getattr(module, "__dict__", {}).get("__file__"), str):
                self.add(absolute(file))
        sys.addaudithook(self._hear)

    def stop(self) -> None:
        """Log nothing more, and forget the job's temporary files."""
        self._is_running = False  # Python cannot remove an audit hook
        for file, found in list(self.read.items()):
            was_deleted = found != _ABSENT and not file.exists()
            if was_deleted or file in self.written:
                del self.read[file]
        for folder in self._listed:  # only now, as the job may have written into it
            if self._counts(folder) and not folder.is_relative_to(PACKAGE):
                self.read[folder] = fingerprint(folder)

    def add(self, file: Path) -> None:
        """Count `file` as read, even if it does not exist."""
        if file in self._seen or file in self.written:
            return
        self._seen.add(file)
        if not self._counts(file):
            return
        with suppress(OSError):  # the job's own attempt to open it will report that
            if file.is_file() or not file.exists():  # and so is no folder, pipe or device
                self.read[file] = fingerprint(file)

    def _hear(self, event: str, arguments: tuple[Any, ...]) -> None:
        if event not in ("exec", "open", "os.rename", *_LISTING) or not self._is_running:
            return
        if event in _LISTING:
            caller = sys._getframe(1).f_code.co_filename
            is_bookkeeping = "importlib" in caller or caller.endswith("base/files.py")
            if not is_bookkeeping and not isinstance(arguments[0], int):
                self._listed.add(absolute(arguments[0] or "."))
        elif event == "exec":
            source = getattr(arguments[0], "co_filename", "")
            if source.endswith(".py"):
                self.add(absolute(source))
        elif event == "os.rename":
            self._add_written(absolute(arguments[1]))
        elif not isinstance(arguments[0], int):  # which would be a file that is already open
            path, _, flags = arguments
            if flags & (os.O_WRONLY | os.O_RDWR):
                self._add_written(absolute(path))
            else:
                self.add(absolute(path))

    def _add_written(self, file: Path) -> None:
        if self._counts(file):
            self.written.add(file)

    def _counts(self, file: Path) -> bool:
        if not self._declared.isdisjoint([file, *file.parents]):
            return False
        is_font_cache = file.match("fontlist-*.json")  # Matplotlib's, wherever it lies
        is_cached = "__pycache__" in file.parts or _CACHED & set(file.suffixes)
        if is_cached or is_font_cache or file.is_relative_to(self._scratch):
            return False
        if file.is_relative_to(PACKAGE):
            return True
        if _LIBRARY_FOLDERS & set(file.parts) or file.is_relative_to(self._standard_library):
            return False
        return _within(file, self._projects) or not _within(file, self._system)
