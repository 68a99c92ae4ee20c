"""Ctrl-C and SIGTERM as a request to stop, which the work looks for at safe moments.

An exception that could strike anywhere would tear a checkpoint, lose a plan while it is written, or crash a kernel.
"""

import math
import signal
import threading
import time
from collections.abc import Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager
from typing import Any

POLL_SECONDS = 0.05

# Shells and `timeout` can deliver one request twice. A Ctrl-C that comes later than this is a second one.
_ECHO_SECONDS = 1.0

_requests: list[tuple[int, float]] = []


def is_interrupted() -> bool:
    return bool(_requests)


def _note(number: int, _frame: object) -> None:
    if _requests and number == signal.SIGINT and time.monotonic() > _requests[0][1] + _ECHO_SECONDS:
        raise KeyboardInterrupt
    _requests.append((number, time.monotonic()))


@contextmanager
def catching_interrupts() -> Iterator[None]:
    """Within this block, on the main thread, a signal only sets `is_interrupted`; a second Ctrl-C raises as usual.

    The caller's own handlers are left alone, and a signal that would have ended the process does so after the block.
    """
    usual: dict[int, Any] = {}
    if threading.current_thread() is threading.main_thread():
        for number in (signal.SIGINT, signal.SIGTERM):
            if signal.getsignal(number) in (signal.default_int_handler, signal.SIG_DFL):
                usual[number] = signal.signal(number, _note)
    try:
        yield
    finally:
        for caught, handler in usual.items():
            signal.signal(caught, handler)
        if usual:
            fatal = [caught for caught, _ in _requests if usual[caught] is signal.SIG_DFL]
            _requests.clear()
            if fatal:
                signal.raise_signal(fatal[0])


def arrives(future: Future[Any], seconds: float = math.inf) -> bool:
    """Wait for the future, but no longer than `seconds` and not past an interrupt. Returns whether it is done."""
    deadline = time.monotonic() + seconds
    while not future.done() and not is_interrupted() and (left := deadline - time.monotonic()) > 0:
        wait([future], min(left, POLL_SECONDS))
    return future.done()
