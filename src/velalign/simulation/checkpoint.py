"""Keeping a long job's state on disk, so that the same call goes on from there."""

import hashlib
import os
import signal
import threading
import time
import warnings
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from types import TracebackType
from typing import Any, Self

import numpy as np

from velalign.base.digests import digest
from velalign.base.errors import InputError
from velalign.base.files import atomic, remove_partial_files
from velalign.simulation.engine.identity import KERNEL_DIGEST
from velalign.simulation.engine.native import compiler

Arrays = dict[str, np.ndarray]

SECONDS_BETWEEN = 60.0
LARGEST_SHARE = 0.01  # of a job's time; on a slower disk, checkpoints are further apart
_CHECKSUM_BYTES = 32
_IDENTITY = "checkpoint identity"
_USUAL_HANDLERS: dict[signal.Signals, Any] = {
    signal.SIGINT: signal.default_int_handler,
    signal.SIGTERM: signal.SIG_DFL,
}


class _Stopped(BaseException):
    """Unwinds a job whose state is saved, before the signal that stopped it takes effect."""


def nested(prefix: str, arrays: Mapping[str, np.ndarray]) -> Arrays:
    """The arrays under the names `prefix/name`, to be saved beside others."""
    return {f"{prefix}/{name}": values for name, values in arrays.items()}


def taken(prefix: str, arrays: Arrays) -> Arrays:
    """Remove what `nested` put under that prefix, and return it under its own names."""
    names = [name for name in arrays if name.startswith(f"{prefix}/")]
    return {name.removeprefix(f"{prefix}/"): arrays.pop(name) for name in names}


class Checkpoint:
    """Named arrays in the file `path`, for the job that the texts in `identity` describe.

    The simulation's code, the compiler and the CPU are part of every identity. `companions` are
    files that the state refers to, which are deleted with it. Without a `path`, nothing is kept.

    Use it as a context around the job and the writing of its result, and call `load` first. In it,
    Ctrl-C and SIGTERM wait for the next `save`. The files are deleted when the block ends, or fails
    with an `InputError`, which would only happen again.
    """

    def __init__(self, path: Path | None, *identity: str, companions: Sequence[Path] = ()) -> None:
        self._path, self._companions = path, companions
        self._identity = digest(*identity, KERNEL_DIGEST, np.__version__, *compiler())
        self._is_ours = False  # until `load`, the files may be those of a job that is running
        self._next_save = time.monotonic() + SECONDS_BETWEEN
        self._deferred: list[signal.Signals] = []
        self._received: int | None = None

    def __enter__(self) -> Self:
        if self._path and threading.current_thread() is threading.main_thread():
            for number, usual in _USUAL_HANDLERS.items():
                if signal.getsignal(number) == usual:  # a program's own handler stays
                    signal.signal(number, self._note_signal)
                    self._deferred.append(number)
        return self

    def _note_signal(self, number: int, _frame: object) -> None:
        if number == self._received == signal.SIGINT:  # a second Ctrl-C does not wait
            raise KeyboardInterrupt
        self._received = number

    def __exit__(
        self, kind: type[BaseException] | None, error: Any, traceback: TracebackType | None
    ) -> None:
        try:
            if self._path and self._is_ours:
                is_over = kind is None or issubclass(kind, InputError)
                if is_over or not self._path.exists():
                    self._delete()
        finally:
            for number in self._deferred:
                signal.signal(number, _USUAL_HANDLERS[number])
        if self._received == signal.SIGINT:
            raise KeyboardInterrupt from None
        if self._received:
            signal.raise_signal(self._received)

    def _delete(self) -> None:
        assert self._path
        for path in (self._path, *self._companions):
            path.unlink(missing_ok=True)

    def load(self, is_whole: Callable[[Arrays], bool] = lambda _: True) -> Arrays:
        """The saved arrays, or none. A damaged or foreign checkpoint is deleted, with a warning.

        `is_whole` checks the companions against the arrays.
        """
        if self._path is None:
            return {}
        self._is_ours = True
        remove_partial_files(self._path.parent)
        if self._path.exists():
            arrays = _read_intact(self._path)
            if arrays and str(arrays.pop(_IDENTITY, "")) != self._identity:
                fault = "was made with other settings, other code or another CPU"
            elif arrays and is_whole(arrays):
                return arrays
            else:
                fault = "is damaged"
            warnings.warn(f"the checkpoint {self._path} {fault}; starting again", stacklevel=2)
        self._delete()
        return {}

    def is_due(self) -> bool:
        """Whether the job should come to rest and `save`."""
        if self._path is None:
            return False
        return self._received is not None or time.monotonic() >= self._next_save

    def save(self, arrays: Mapping[str, Any]) -> None:
        """Replace the checkpoint, whole or not at all. If a signal is waiting, end the job."""
        assert self._path
        start = time.monotonic()
        with atomic(self._path) as partial, partial.open("w+b") as file:
            file.write(bytes(_CHECKSUM_BYTES))
            contents: dict[str, Any] = {**arrays, _IDENTITY: self._identity}
            np.savez(file, **contents)
            file.seek(_CHECKSUM_BYTES)
            checksum = hashlib.file_digest(file, "sha256").digest()
            file.seek(0)
            file.write(checksum)
            file.flush()
            os.fsync(file.fileno())  # or a power cut could take this checkpoint and the last
        now = time.monotonic()
        self._next_save = now + max(SECONDS_BETWEEN, (now - start) / LARGEST_SHARE)
        if self._received:
            raise _Stopped


def _read_intact(path: Path) -> Arrays:
    """Nothing, if the file fails its checksum."""
    with path.open("rb") as file:
        if file.read(_CHECKSUM_BYTES) != hashlib.file_digest(file, "sha256").digest():
            return {}
        file.seek(_CHECKSUM_BYTES)
        with np.load(file, allow_pickle=False) as stored:
            return dict(stored)
