"""Where the threads of a `ThreadTeam` wait for each other, inside a kernel.

A thread that arrives early watches its signal for a while, since on idle cores the others come
sooner than it could fall asleep and wake. Then it sleeps. Each time that watching was in vain it
watches half as long, so on a busy machine it soon leaves its core to others at once.
"""

from typing import Any

from llvmlite import ir
from numba import types

from velalign.simulation.engine.lanes import Row, inline, intrinsic, items
from velalign.simulation.team import LOCK, PATIENCE, ROW, SIGNAL, ThreadTeam

MOST_LOOKS = 2**19  # each takes about a cycle
FEWEST_LOOKS = 2**12
_WAITING, _ASLEEP, _NO, _YES = range(4)  # a member's signal
_VOTE = 2**32  # arrivals are counted below this, and votes above


def _atomic(operation: str) -> Any:
    """A function of (row, index, value) that returns what was there before."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = builder.gep(values[0], [values[1]])
        return builder.atomic_rmw(operation, address, values[2], "seq_cst")

    @intrinsic
    def change(_: Any, row: Row, index: Any, value: Any) -> Any:
        return types.int64(row, types.int64, types.int64), lower

    return change


_add = _atomic("add")
_exchange = _atomic("xchg")


@intrinsic
def _look(_: Any, row: Row, index: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load_atomic(builder.gep(values[0], [values[1]]), "acquire", 8)

    return types.int64(row, types.int64), lower


def _call_on_lock(result: ir.Type, *flags: ir.Constant) -> Any:
    """A function of (a C function's address, a lock's address)."""
    pointer = ir.IntType(8).as_pointer()
    prototype = ir.FunctionType(result, [pointer, *(flag.type for flag in flags)])

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        function = builder.inttoptr(values[0], prototype.as_pointer())
        builder.call(function, [builder.inttoptr(values[1], pointer), *flags])
        return context.get_dummy_value()

    @intrinsic
    def call(_: Any, function: Any, lock: Any) -> Any:
        return types.none(types.int64, types.int64), lower

    return call


_acquire = _call_on_lock(ir.IntType(32), ir.IntType(32)(1))
_release = _call_on_lock(ir.VoidType())


@inline
def _wait_for_answer(team: ThreadTeam) -> int:
    board = items(team.board)
    own = (1 + team.member) * ROW
    patience = board[own + PATIENCE]
    for _ in range(patience):
        if _look(team.board, own + SIGNAL) != _WAITING:
            board[own + PATIENCE] = MOST_LOOKS
            return _exchange(team.board, own + SIGNAL, _WAITING)
    board[own + PATIENCE] = max(patience // 2, FEWEST_LOOKS)
    answer = _exchange(team.board, own + SIGNAL, _ASLEEP)
    if answer == _WAITING:
        _acquire(team.sleep, board[own + LOCK])
        answer = _look(team.board, own + SIGNAL)
    _exchange(team.board, own + SIGNAL, _WAITING)
    return answer


@inline
def meet(team: ThreadTeam, vote: bool) -> bool:
    """Wait until every member has come here, and return whether any of them voted True."""
    if team.size == 1:
        return vote
    arrival = 1 + _VOTE * vote
    tally = _add(team.board, 0, arrival) + arrival
    if tally % _VOTE < team.size:
        return _wait_for_answer(team) == _YES
    _exchange(team.board, 0, 0)
    answer = _YES if tally >= _VOTE else _NO
    for other in range(team.size):
        row = (1 + other) * ROW
        if other != team.member and _exchange(team.board, row + SIGNAL, answer) == _ASLEEP:
            _release(team.wake, items(team.board)[row + LOCK])
    return answer == _YES
