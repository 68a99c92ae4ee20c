"""Starts the sidecar that talks to MLflow, and limits how long the driver waits for its answers."""

import math
import os
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import Any

from bapga.errors import BackendError
from bapga.runtime.cancellation import POLL_SECONDS
from bapga.runtime.sidecar import Sidecar
from bapga.tracking.store import resolve_uri, sqlite_file, without_password

WRITER, READER = "bapga.tracking.writer:MlflowWriter", "bapga.tracking.reader:MlflowReader"

# The time allowed for MLflow's start, which may include creating or migrating a store, and then for each call.
START_SECONDS, CALL_SECONDS = 120.0, 10.0

# After the solve's deadline, the time that a server is allowed for each call and for all calls together.
LATE_CALL_SECONDS, LATE_SECONDS = 1.8, 8.0

# With MLflow's own defaults, one call to a dead server blocks for minutes.
_HTTP_LIMITS = {
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "1",
    "MLFLOW_HTTP_REQUEST_TIMEOUT": "30",
    "MLFLOW_HTTP_REQUEST_BACKOFF_FACTOR": "0",
}


class StoreTimeoutError(BackendError):
    """The store did not answer a call in time. Later calls would wait behind that one, so retrying is useless."""


class StoreLink:
    """Calls a WRITER or a READER in a sidecar, which starts MLflow after `delay` seconds or for the first `answer`."""

    def __init__(
        self,
        served: str,
        uri: str | None,
        *arguments: Any,
        is_late: Callable[[], bool] = lambda: False,
        delay: float | None = None,
    ) -> None:
        self._uri, self._is_late, self._gives_up_at = resolve_uri(uri), is_late, math.inf
        self.shown_uri = without_password(self._uri)
        self._is_sqlite = sqlite_file(self._uri) is not None
        environment = {key: os.environ.get(key, value) for key, value in _HTTP_LIMITS.items()}
        environment["MLFLOW_DISABLE_TELEMETRY"] = "true"
        self._sidecar = Sidecar(served, (self._uri, *arguments), environment, delay)
        self.call = self._sidecar.call

    def close(self) -> None:
        self._sidecar.kill()

    def answer(self, call: Future[Any], timeout: float = CALL_SECONDS) -> Any:
        """Wait for the call and return its result.

        Raises BackendError if it fails, and StoreTimeoutError if it or an earlier call takes over `timeout` seconds.
        """
        self._sidecar.wake()
        while not call.done():
            if self._has_timed_out(timeout):
                raise StoreTimeoutError("it did not answer in time")
            wait([call], POLL_SECONDS)
        try:
            return call.result()
        except BackendError as error:
            raise BackendError(_short_message(str(error))) from None

    def _has_timed_out(self, timeout: float) -> bool:
        if not self._sidecar.started.done():
            return self._sidecar.busy_seconds > START_SECONDS
        if self._is_late() and not self._is_sqlite:
            self._gives_up_at = min(self._gives_up_at, time.monotonic() + LATE_SECONDS)
            timeout = LATE_CALL_SECONDS
        return self._sidecar.busy_seconds > timeout or time.monotonic() > self._gives_up_at


class NoLink:
    """Stands in for a StoreLink when there is no store. Every call fails, so the tracker keeps its runs in files."""

    shown_uri = "URI"

    def call(self, method: str, *arguments: Any) -> Future[Any]:
        future: Future[Any] = Future()
        future.set_exception(BackendError("there is no store"))
        return future

    def answer(self, call: Future[Any], timeout: float = CALL_SECONDS) -> Any:
        return call.result()

    def close(self) -> None:
        """There is no sidecar to end."""


def _short_message(message: str) -> str:
    if any(sign in message for sign in ("NewConnectionError", "NameResolutionError", "ConnectTimeoutError")):
        return "it cannot be reached"
    return without_password(message.splitlines()[0])[:1000]
