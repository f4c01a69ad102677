"""The files that a job really runs, reads and writes, as a compiler's dependency file lists them.

Python's audit hook reports each module that runs and each file that Python opens. It does not see
what a C library or another process opens. Installed libraries and the system's files do not count.
"""

import os
import sys
import sysconfig
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

import velalign
from velalign.base.digests import checksum, code_digest
from velalign.base.files import cache_folder

PACKAGE = Path(velalign.__file__).parent
SCRATCH = Path(".snakemake/velalign")  # nothing here is a result
# Every job loads these, but only to find other modules, keep its receipt and print messages.
_BOOKKEEPING = (
    "__init__.py",
    "base/console/messages.py",
    "base/console/spelling.py",
    "base/digests.py",
    "pipeline/dependencies.py",
    "pipeline/steps.py",
)
_ABSENT = "absent"
_LIBRARY_FOLDERS = {"site-packages", "dist-packages"}
_SYSTEM = ("/dev", "/etc", "/proc", "/run", "/sys", "/usr", "/Library", "/System")


def fingerprint(file: Path) -> str:
    """What a result depends on in a file: what code does, a data file's bytes, or its absence."""
    try:
        if file.suffix == ".py":
            return code_digest([file])
        return checksum(file)
    except OSError:
        return _ABSENT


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
        self._caches = [absolute(cache_folder()), absolute(SCRATCH)]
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
        if event not in ("exec", "open", "os.rename") or not self._is_running:
            return
        if event == "exec":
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
        is_compiled = "__pycache__" in file.parts or ".pyc" in file.suffixes
        if is_compiled or is_font_cache or _within(file, self._caches):
            return False
        if file.is_relative_to(PACKAGE):
            return True
        if _LIBRARY_FOLDERS & set(file.parts) or file.is_relative_to(self._standard_library):
            return False
        return _within(file, self._projects) or not _within(file, self._system)
