"""Writing files so that a partial one never passes for a result, and none is left lying.

A file is written as `.NAME.ID.partial` while its writer locks `.NAME.writing`. The system frees a
dead process's lock, so whoever holds it knows that any partial file it finds is abandoned.
"""

import errno
import os
import re
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

_LEFTOVER = re.compile(r"\.(?P<name>.+)\.(?P<kind>[0-9a-f]+\.partial|writing)")
_NO_LOCKS = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP)
_unfinished: set[Path] = set()
if sys.platform != "win32":
    os.register_at_fork(after_in_child=_unfinished.clear)


class BusyError(OSError):
    """Another process is writing the file."""


def _lock_file(path: Path) -> Path:
    return path.with_name(f".{path.name}.writing")


def _leftovers(folder: Path) -> list[re.Match[str]]:
    return [match for path in folder.glob(".*") if (match := _LEFTOVER.fullmatch(path.name))]


def _acquire(lock: FileLock, wait: bool) -> bool:
    """Take the lock, or raise BusyError. False where the file system has no locks."""
    try:
        lock.acquire(blocking=wait, poll_interval=0.02)
    except Timeout:
        raise BusyError(errno.EBUSY, "another process is writing it") from None
    except OSError as error:
        if error.errno not in _NO_LOCKS:
            raise
        return False
    return True


@contextmanager
def _sole_writer(path: Path, wait: bool) -> Iterator[None]:
    """Keep other writers of `path` out, and clear what dead ones left."""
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


def _clear_and_terminate(number: int, _frame: object) -> None:
    for path in list(_unfinished):
        with suppress(OSError):
            path.unlink()
    signal.signal(number, signal.SIG_DFL)
    signal.raise_signal(number)


@contextmanager
def _cleared_on_sigterm(*paths: Path) -> Iterator[None]:
    """SIGTERM, which schedulers and `timeout` send, skips every `finally`."""
    ours = (
        threading.current_thread() is threading.main_thread()
        and signal.getsignal(signal.SIGTERM) == signal.SIG_DFL
    )
    _unfinished.update(paths)
    if ours:
        signal.signal(signal.SIGTERM, _clear_and_terminate)
    try:
        yield
    finally:
        if ours:
            signal.signal(signal.SIGTERM, signal.SIG_DFL)
        _unfinished.difference_update(paths)


@contextmanager
def atomic(path: Path, *, wait: bool = True) -> Iterator[Path]:
    """Yield a temporary path that becomes `path` only if the block finishes.

    Writers of one path take turns. Without `wait`, one that finds it taken raises BusyError.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.{os.urandom(4).hex()}.partial")
    lock = _lock_file(path)
    try:
        with _sole_writer(path, wait), _cleared_on_sigterm(partial, lock):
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
        with suppress(BusyError), _sole_writer(folder / name, wait=False):
            pass


def spreadsheet_text(text: str) -> str:
    """A user's text for a CSV cell. A spreadsheet would run one that starts like a formula."""
    if text.lstrip().startswith(("=", "+", "-", "@")):
        return f"'{text}"
    return text
