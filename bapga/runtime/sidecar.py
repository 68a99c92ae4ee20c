"""A sidecar is a child process that holds one object, whose methods the parent calls.

Ray and MLflow each take seconds to start, read their settings from the environment at import, and write to the
terminal. In a sidecar they start while the search runs, and get their settings without a change to the caller's
environment. Their output goes to a log, and they can be killed at any moment.
"""

import contextlib
import os
import pickle
import pkgutil
import queue
import signal
import subprocess
import sys
import tempfile
import threading
import time
import traceback
from collections.abc import Mapping
from concurrent.futures import Future
from typing import IO, Any

import psutil

from bapga.errors import BackendError
from bapga.runtime.pool import failure_text
from bapga.runtime.process_tuning import tune_process

# A child whose parent has died gets this long to close.
ORPHAN_SECONDS = 8


class Sidecar:
    """Builds `factory(*arguments)` in a child process, where `factory` is "module:name". Calls run one at a time.

    The building, and so every call, waits until `wake` is called, or for `delay` seconds if that is not None. If the
    parent dies, the child calls the object's `close` and exits.
    """

    def __init__(
        self, factory: str, arguments: tuple[Any, ...], environment: Mapping[str, str], delay: float | None = 0
    ) -> None:
        self._log = tempfile.TemporaryFile()  # noqa: SIM115
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, factory],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._log,
            env={**os.environ, "PYTHONPATH": os.pathsep.join(filter(None, sys.path)), **environment},
            # In its own session the child gets no Ctrl-C. The driver decides when it ends.
            start_new_session=True,
        )
        self._calls: queue.SimpleQueue[tuple[Future[Any], Any] | None] = queue.SimpleQueue()
        self._call_began: float | None = None
        self._woken = threading.Event()
        self._sender = threading.Thread(target=self._send_calls, args=(delay,), daemon=True)
        self._sender.start()
        self.started = self.call("", *arguments)

    def call(self, method: str, *arguments: Any) -> Future[Any]:
        """Queue a call of the object's method. If it fails, the future raises BackendError with the child's message."""
        future: Future[Any] = Future()
        self._calls.put((future, (method, arguments)))
        return future

    def wake(self) -> None:
        self._woken.set()

    @property
    def busy_seconds(self) -> float:
        """How long the current call has taken so far, or 0 if there is none."""
        began = self._call_began
        return 0.0 if began is None else time.monotonic() - began

    def kill(self) -> None:
        """End the child and every process that it started."""
        family = []
        with contextlib.suppress(psutil.Error):
            family = psutil.Process(self._process.pid).children(recursive=True)
        if sys.platform != "win32":
            # The group goes first and all at once, so that none of it can start a process that is not in the list.
            with contextlib.suppress(OSError):
                os.killpg(self._process.pid, signal.SIGKILL)
        self._process.kill()
        for process in family:
            with contextlib.suppress(psutil.Error):
                process.kill()
        self._process.wait()
        self._calls.put(None)
        self.wake()
        self._sender.join()
        for stream in (self._process.stdin, self._process.stdout, self._log):
            with contextlib.suppress(OSError):
                stream.close()  # type: ignore[union-attr]

    def _send_calls(self, delay: float | None) -> None:
        self._woken.wait(delay)
        requests, replies = self._process.stdin, self._process.stdout
        assert requests and replies
        while call := self._calls.get():
            future, request = call
            self._call_began = time.monotonic()
            try:
                pickle.dump(request, requests)
                requests.flush()
                succeeded, value = pickle.load(replies)
            except (OSError, EOFError, pickle.UnpicklingError):
                succeeded, value = False, f"its process ended unexpectedly{self._last_log_line()}"
            self._call_began = None
            if succeeded:
                future.set_result(value)
            else:
                future.set_exception(BackendError(value))

    def _last_log_line(self) -> str:
        self._log.seek(0)
        lines = self._log.read().decode(errors="replace").strip().splitlines()
        return f" ({lines[-1][:300]})" if lines else ""


def _survive_sigterm() -> None:
    """Keep running after SIGTERM, because the parent needs this process while it shuts down.

    `ray job stop` and service managers signal every process of a job. This installs a handler that does nothing,
    because child processes would inherit SIG_IGN.
    """
    signal.signal(signal.SIGTERM, lambda *_: None)


def _listen(requests: IO[bytes], calls: queue.SimpleQueue[Any]) -> None:
    """Queue the parent's requests. This runs in its own thread, so it notices the parent's death while a call hangs."""
    with contextlib.suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            calls.put(pickle.load(requests))
    calls.put(None)
    time.sleep(ORPHAN_SECONDS)
    if sys.platform != "win32":
        os.killpg(0, signal.SIGKILL)
    os._exit(1)


def _serve(factory: str) -> None:
    _survive_sigterm()
    tune_process()
    # Libraries print to the standard streams and their children inherit them, so calls use private copies.
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    served, failure = None, ""
    calls: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests, calls), daemon=True).start()
    with contextlib.suppress(OSError):
        for method, arguments in iter(calls.get, None):
            reply: tuple[bool, Any] = (True, None)
            try:
                if not method:
                    served = pkgutil.resolve_name(factory)(*arguments)
                    # Ray installs its own SIGTERM handler, which this replaces.
                    _survive_sigterm()
                else:
                    reply = (False, failure) if served is None else (True, getattr(served, method)(*arguments))
            except Exception as error:
                traceback.print_exc()
                failure = failure_text(error)
                reply = (False, failure)
            pickle.dump(reply, replies)
            replies.flush()
    if served is not None:
        served.close()


if __name__ == "__main__":
    _serve(sys.argv[1])
