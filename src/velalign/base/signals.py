"""Ending tidily at Ctrl-C, and at the SIGTERM that schedulers and `timeout` send."""

import signal
import threading
from typing import Any, Self

_USUAL_HANDLERS: dict[signal.Signals, Any] = {
    signal.SIGINT: signal.default_int_handler,
    signal.SIGTERM: signal.SIG_DFL,
}


class Stopped(BaseException):
    """Unwinds a block, and so runs its `finally` clauses, before a signal takes effect."""


class StopSignals:
    """A context in which those signals raise `Stopped`, and take effect only once it has ended.

    If `deferred`, they raise nothing: the block looks at `received`, and stops when it suits. A
    context within another leaves the signals to the outer one, or to a program's own handlers.
    """

    def __init__(self, deferred: bool = False) -> None:
        self.received: int | None = None
        self._deferred = deferred
        self._handled: list[signal.Signals] = []

    def __enter__(self) -> Self:
        if threading.current_thread() is threading.main_thread():
            for number, usual in _USUAL_HANDLERS.items():
                if signal.getsignal(number) == usual:
                    signal.signal(number, self._receive)
                    self._handled.append(number)
        return self

    def _receive(self, number: int, _frame: object) -> None:
        is_second_ctrl_c = number == self.received == signal.SIGINT
        self.received = number
        if is_second_ctrl_c or not self._deferred:
            raise Stopped

    def __exit__(self, *_exception: object) -> None:
        for number in self._handled:
            signal.signal(number, _USUAL_HANDLERS[number])
        if self.received == signal.SIGINT:
            raise KeyboardInterrupt from None
        if self.received:
            signal.raise_signal(self.received)
