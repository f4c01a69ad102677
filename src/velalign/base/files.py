"""Writing files so that a partial one never passes for a result, and none is left lying.

A file is written as `.NAME.ID.partial` while its writer locks `.NAME.writing`. The system frees a
dead process's lock, so whoever holds it knows that any partial file it finds is abandoned. On a
file system without locks, writers do not wait for each other, and the last to finish wins.
"""

import errno
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from velalign.base.signals import StopSignals

_LEFTOVER = re.compile(r"\.(?P<name>.+)\.(?P<kind>[0-9a-f]+\.partial|writing)")


class BusyError(OSError):
    """Another process is writing the file."""


def cache_folder() -> Path:
    """Where compiled kernels and digests of code are kept. It may be deleted at any time."""
    if chosen := os.environ.get("VELALIGN_CACHE_DIR"):
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "velalign"


def _lock_file(path: Path) -> Path:
    return path.with_name(f".{path.name}.writing")


def _leftovers(folder: Path) -> list[re.Match[str]]:
    if not folder.is_dir():
        return []
    names = os.listdir(folder)  # noqa: PTH208 (a step's log of files leaves out listings from here)
    return [match for name in names if (match := _LEFTOVER.fullmatch(name))]


def _acquire(lock: FileLock, wait: bool) -> bool:
    """Take the lock, or raise BusyError. False where the file system has no locks."""
    try:
        lock.acquire(blocking=wait, poll_interval=0.02)
    except Timeout:
        raise BusyError(errno.EBUSY, "another process is writing it") from None
    except OSError as error:
        if error.filename:  # it could not be opened; file systems refuse locks in many other ways
            raise
        return False
    return True


@contextmanager
def sole_writer(path: Path, wait: bool = True) -> Iterator[None]:
    """Keep other writers of `path` out, and clear what dead ones left.

    Without `wait`, a writer that finds it taken raises BusyError.
    """
    # A soft lock would outlive a killed job, and keep its retry out.
    lock = FileLock(_lock_file(path), fallback_to_soft=False)
    is_locked = _acquire(lock, wait)
    try:
        if is_locked:
            for leftover in _leftovers(path.parent):
                if leftover["name"] == path.name and leftover["kind"] != "writing":
                    path.with_name(leftover.string).unlink(missing_ok=True)
        yield
    finally:
        with suppress(OSError):  # Windows deletes no open file, but there `release` deletes it
            _lock_file(path).unlink()
        lock.release()


@contextmanager
def atomic(path: Path, *, wait: bool = True) -> Iterator[Path]:
    """Yield a temporary path that becomes `path` only if the block finishes.

    Writers of one path take turns. Without `wait`, one that finds it taken raises BusyError.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.{os.urandom(4).hex()}.partial")
    lock = _lock_file(path)
    try:
        with StopSignals(), sole_writer(path, wait):
            try:
                yield partial
                partial.replace(path)
            finally:
                partial.unlink(missing_ok=True)
    except OSError as error:
        # A full disk does not say where, and the user never chose the temporary names.
        if error.errno and str(error.filename or partial) in (str(partial), str(lock)):
            error.filename = str(path)
        raise


def write_text(path: Path, text: str) -> None:
    """Write `text` as UTF-8, whole or not at all, and make the folder if need be."""
    with atomic(path) as partial:
        partial.write_text(text, encoding="utf-8")


def remove_partial_files(folder: Path) -> None:
    """Clear what killed processes left, and spare what live ones are writing."""
    for name in {leftover["name"] for leftover in _leftovers(folder)}:
        with suppress(BusyError), sole_writer(folder / name, wait=False):
            pass


def spreadsheet_text(text: str) -> str:
    """A user's text for a CSV cell. A spreadsheet would run one that starts like a formula."""
    if text.lstrip().startswith(("=", "+", "-", "@")):
        return f"'{text}"
    return text
