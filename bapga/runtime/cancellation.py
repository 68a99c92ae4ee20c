"""Stops a solve through a token, which the solve checks wherever it is safe to stop.

Ctrl-C and SIGTERM only set tokens. An exception could be raised at any point, and so damage a checkpoint, lose a plan
while it is written, or crash a kernel.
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

# Shells and `timeout` can deliver one signal twice. A Ctrl-C counts as a second one only after this many seconds.
_REPEAT_SECONDS = 1.0


class CancelToken:
    """Asks a solve or a batch to stop and return what it has.

    Pass one as `cancel`, and call `cancel()` from any thread or from a listener. The solve then writes its best plan
    and returns with `stopped_by` set to `StopReason.INTERRUPTED`. Solves with other tokens go on. A token cannot be
    reset.
    """

    def __init__(self) -> None:
        # No lock, so that a signal handler may set it at any moment.
        self._is_cancelled = False

    def cancel(self) -> None:
        """Ask the work to stop. Returns at once."""
        self._is_cancelled = True

    @property
    def is_cancelled(self) -> bool:
        """Whether `cancel` has been called, or Ctrl-C or SIGTERM has been received."""
        return self._is_cancelled


# The tokens of all solves that are running in this process. A signal sets every one of them.
_running: list[CancelToken] = []


@contextmanager
def cancel_on_signals(token: CancelToken) -> Iterator[None]:
    """Make Ctrl-C and SIGTERM set the token within this block. A second Ctrl-C raises KeyboardInterrupt.

    Only a block on the main thread can catch signals. Handlers that the caller installed are left in place. A signal
    that would have ended the process is raised again after the block.
    """
    received: list[tuple[int, float]] = []

    def handle(number: int, _frame: object) -> None:
        if received and number == signal.SIGINT and time.monotonic() > received[0][1] + _REPEAT_SECONDS:
            raise KeyboardInterrupt
        received.append((number, time.monotonic()))
        for each in _running.copy():
            each.cancel()

    usual: dict[int, Any] = {}
    _running.append(token)
    if threading.current_thread() is threading.main_thread():
        for number in (signal.SIGINT, signal.SIGTERM):
            if signal.getsignal(number) in (signal.default_int_handler, signal.SIG_DFL):
                usual[number] = signal.signal(number, handle)
    try:
        yield
    finally:
        _running.remove(token)
        for caught, handler in usual.items():
            signal.signal(caught, handler)
        if fatal := [caught for caught, _ in received if usual[caught] is signal.SIG_DFL]:
            signal.raise_signal(fatal[0])


def wait_for(future: Future[Any], cancel: CancelToken, seconds: float = math.inf) -> bool:
    """Wait until the future is done, the time is up or the token is set. Return whether the future is done."""
    deadline = time.monotonic() + seconds
    while not future.done() and not cancel.is_cancelled and (left := deadline - time.monotonic()) > 0:
        wait([future], min(left, POLL_SECONDS))
    return future.done()
