"""Keeping a long job's state on disk, so that the same call goes on from there."""

import hashlib
import os
import shutil
import time
import warnings
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, Self

import numpy as np

from velalign.base.digests import digest
from velalign.base.errors import InputError
from velalign.base.files import atomic, remove_partial_files
from velalign.base.signals import Stopped, StopSignals
from velalign.simulation.engine.native import compiler

Arrays = dict[str, np.ndarray]

SECONDS_BETWEEN = 60.0
LARGEST_SHARE = 0.01  # of a job's time; on a slower disk, checkpoints are further apart
_CHECKSUM_BYTES = 32
_MADE_WITH = "made with"


def nested(prefix: str, arrays: Mapping[str, Any]) -> Arrays:
    """The arrays under the names `prefix/name`, to be saved beside others."""
    return {f"{prefix}/{name}": values for name, values in arrays.items()}


def taken(prefix: str, arrays: Arrays) -> Arrays:
    """Remove what `nested` put under that prefix, and return it under its own names."""
    names = [name for name in arrays if name.startswith(f"{prefix}/")]
    return {name.removeprefix(f"{prefix}/"): arrays.pop(name) for name in names}


class Checkpoint:
    """Named arrays in the file `path`, for a job with these `settings`, run by this `code`.

    `companions` are files or folders that the state refers to, which are deleted with it.
    Without a `path`, nothing is kept.

    Use it as a context around the job and the writing of its result, and call `load` first. In it,
    Ctrl-C and SIGTERM wait for the next `save`. The files are deleted when the block ends, or fails
    with an `InputError` that would only happen again.
    """

    def __init__(
        self,
        path: Path | None,
        settings: str = "",
        code: str = "",
        companions: Sequence[Path] = (),
    ) -> None:
        self._path = path
        self._companions = companions
        self._made_with = {"settings": digest(settings), "code": code, "cpu": digest(*compiler())}
        self._is_ours = False  # until `load`, the files may be another job's
        self._next_save = time.monotonic() + SECONDS_BETWEEN
        self._signals = StopSignals(deferred=True)

    def __enter__(self) -> Self:
        if self._path:
            self._signals.__enter__()
        return self

    def __exit__(self, _kind: object, error: BaseException | None, _traceback: object) -> None:
        try:
            if self._path and self._is_ours:
                # A measurement that reached its limit can go on under a higher one.
                is_doomed = isinstance(error, InputError) and error.option != "max_cpu"
                if error is None or is_doomed or not self._path.exists():
                    self._delete()
        finally:
            self._signals.__exit__()

    def _delete(self) -> None:
        assert self._path
        for path in (self._path, *self._companions):
            if path.is_dir():
                shutil.rmtree(path)
            path.unlink(missing_ok=True)

    def load(self, is_whole: Callable[[Arrays], bool] = lambda _: True) -> Arrays:
        """The saved arrays, or none. `is_whole` checks the companions against the arrays.

        A checkpoint of other settings is refused. One that is damaged, or that other code made,
        can never be resumed, and is deleted with a warning.
        """
        if self._path is None:
            return {}
        remove_partial_files(self._path.parent)
        arrays = self._resumable(self._path, is_whole) if self._path.exists() else {}
        self._is_ours = True
        if not arrays:
            self._delete()
        return arrays

    def _resumable(self, path: Path, is_whole: Callable[[Arrays], bool]) -> Arrays:
        arrays = _read_intact(path)
        made_with = {name: str(value) for name, value in taken(_MADE_WITH, arrays).items()}
        differing = {name for name, own in self._made_with.items() if made_with.get(name) != own}
        if made_with and "settings" in differing:
            raise InputError(
                f"{path.parent} holds an unfinished run with other settings; repeat its command "
                "to finish it, choose a new folder, or delete this one",
                "out",
            )
        if arrays and "code" in differing:
            fault = "was made by other code"
        elif not arrays or not is_whole(arrays):
            fault = "is damaged"
        else:
            if "cpu" in differing:
                warnings.warn(
                    f"going on from {path}, which another CPU or compiler made; the result is as "
                    "valid as an unbroken run's, but its rounding may differ",
                    stacklevel=3,
                )
            return arrays
        warnings.warn(f"the checkpoint {path} {fault}; starting again", stacklevel=3)
        return {}

    @property
    def is_kept(self) -> bool:
        """Whether it has a file at all."""
        return self._path is not None

    def is_due(self) -> bool:
        """Whether the job should come to rest and `save`."""
        if self._path is None:
            return False
        return self._signals.received is not None or time.monotonic() >= self._next_save

    def save(self, arrays: Mapping[str, Any]) -> None:
        """Replace the checkpoint, whole or not at all. If a signal is waiting, end the job."""
        assert self._path
        start = time.monotonic()
        with atomic(self._path) as partial, partial.open("w+b") as file:
            file.write(bytes(_CHECKSUM_BYTES))
            contents: dict[str, Any] = {**arrays, **nested(_MADE_WITH, self._made_with)}
            np.savez(file, **contents)
            file.seek(_CHECKSUM_BYTES)
            checksum = hashlib.file_digest(file, "sha256").digest()
            file.seek(0)
            file.write(checksum)
            file.flush()
            os.fsync(file.fileno())  # or a power cut could take this checkpoint and the last
        now = time.monotonic()
        self._next_save = now + max(SECONDS_BETWEEN, (now - start) / LARGEST_SHARE)
        if self._signals.received:
            raise Stopped


def _read_intact(path: Path) -> Arrays:
    """Nothing, if the file fails its checksum."""
    with path.open("rb") as file:
        if file.read(_CHECKSUM_BYTES) != hashlib.file_digest(file, "sha256").digest():
            return {}
        file.seek(_CHECKSUM_BYTES)
        with np.load(file, allow_pickle=False) as stored:
            return dict(stored)
