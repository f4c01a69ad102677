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
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_LEFTOVER = re.compile(r"\.(?P<name>.+)\.(?P<kind>[0-9a-f]+\.partial|writing)")
_unfinished: set[Path] = set()
if sys.platform != "win32":
    os.register_at_fork(after_in_child=_unfinished.clear)


class BusyError(OSError):
    """Another process is writing the file."""


def _lock(descriptor: int) -> bool:
    """Take the lock, or raise BusyError. False where the file system has no locks."""
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        if error.errno in (errno.EACCES, errno.EAGAIN):
            raise BusyError(errno.EBUSY, "another process is writing it") from None
        return False
    return True


def _lock_file(path: Path) -> Path:
    return path.with_name(f".{path.name}.writing")


def _leftovers(folder: Path) -> list[re.Match[str]]:
    return [match for path in folder.glob(".*") if (match := _LEFTOVER.fullmatch(path.name))]


def _claim(lock: Path, wait: bool) -> tuple[int, bool]:
    """Open and lock the lock file. Gives its descriptor, and whether locks work here."""
    while True:
        descriptor = os.open(lock, os.O_CREAT | os.O_RDWR, 0o666)
        try:
            locked = _lock(descriptor)
            # Its last holder may have deleted it since it was opened.
            if not locked or os.path.samestat(os.fstat(descriptor), lock.stat()):
                return descriptor, locked
        except (BusyError, FileNotFoundError) as error:
            if isinstance(error, BusyError) and not wait:
                os.close(descriptor)
                raise
        os.close(descriptor)
        time.sleep(0.02)


@contextmanager
def _sole_writer(path: Path, wait: bool) -> Iterator[None]:
    """Keep other writers of `path` out, and clear what dead ones left."""
    lock = _lock_file(path)
    descriptor, locked = _claim(lock, wait)
    try:
        for leftover in _leftovers(path.parent) if locked else ():
            if leftover["name"] == path.name and leftover["kind"] != "writing":
                path.with_name(leftover.string).unlink(missing_ok=True)
        yield
    finally:
        if sys.platform == "win32":  # which deletes no open file
            os.close(descriptor)
            with suppress(OSError):
                lock.unlink()
        else:
            lock.unlink(missing_ok=True)
            os.close(descriptor)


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
    partial, lock = path.with_name(f".{path.name}.{os.urandom(4).hex()}.partial"), _lock_file(path)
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
    with atomic(path) as partial:
        partial.write_text(text, encoding="utf-8")


def remove_partial_files(folder: Path) -> None:
    """Clear what killed processes left, and spare what live ones are writing."""
    for name in {leftover["name"] for leftover in _leftovers(folder)}:
        with suppress(BusyError), _sole_writer(folder / name, wait=False):
            pass


def spreadsheet_text(text: str) -> str:
    """A user's text for a CSV cell. A spreadsheet would run one that starts like a formula."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
