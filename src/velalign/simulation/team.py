"""The threads that step one large system together. `barrier.py` has their side in the kernel."""

import ctypes
import weakref
from typing import Any, NamedTuple

import numpy as np

from velalign.simulation.engine.memory import aligned_zeros

LEAST_SHARE = 5000  # cells for each thread, so that a step takes much longer than its barriers

# The board has a row for each member, after one that counts arrivals. No two share a cache line.
ROW = 16
SIGNAL, PATIENCE, LOCK = range(3)  # the columns of a member's row


def _python_function(name: str, *types: Any) -> Any:
    return ctypes.PYFUNCTYPE(*types)((name, ctypes.pythonapi))


# Python's own locks exist on every platform, and need no GIL.
_allocate = _python_function("PyThread_allocate_lock", ctypes.c_void_p)
_acquire = _python_function("PyThread_acquire_lock", ctypes.c_int, ctypes.c_void_p, ctypes.c_int)
_release = _python_function("PyThread_release_lock", None, ctypes.c_void_p)
_free = _python_function("PyThread_free_lock", None, ctypes.c_void_p)


def _address(function: Any) -> int:
    return ctypes.cast(function, ctypes.c_void_p).value or 0


class ThreadTeam(NamedTuple):
    """A team, as one member sees it. That member steps the places from `first` up to `last`."""

    size: int
    member: int
    first: int
    last: int
    board: Any
    sleep: int = 0  # the addresses of the functions that take and release a member's lock
    wake: int = 0

    @classmethod
    def alone(cls, stride: int) -> "ThreadTeam":
        """One thread with all the cells, which never waits."""
        return cls(1, 0, 0, stride, np.zeros(1, np.int64))

    @classmethod
    def members(cls, shares: list[range]) -> list["ThreadTeam"]:
        """One for each share of the places."""
        board = aligned_zeros((1 + len(shares), ROW), "int64")
        for row in board[1:]:
            row[LOCK] = lock = _allocate()
            _acquire(lock, 1)  # so that taking it again sleeps until it is released
            weakref.finalize(board, _free, lock).atexit = False
        functions = _address(_acquire), _address(_release)
        return [
            cls(len(shares), member, share.start, share.stop, board, *functions)
            for member, share in enumerate(shares)
        ]
