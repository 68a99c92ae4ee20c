"""The driver's end of the sidecar that talks to MLflow, and how long it is waited for."""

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

# For MLflow's start, which may include creating a store, and then for each call.
START_SECONDS, CALL_SECONDS = 120.0, 10.0

# When time is up, a server gets this long for each call, and for all of them.
HURRIED_CALL_SECONDS, HURRIED_SECONDS = 1.8, 8.0

# With MLflow's own defaults, one call to a dead server blocks for minutes.
_PATIENCE = {
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "1",
    "MLFLOW_HTTP_REQUEST_TIMEOUT": "30",
    "MLFLOW_HTTP_REQUEST_BACKOFF_FACTOR": "0",
}


class StoreSilentError(BackendError):
    """The store has left a call unanswered, so later calls would only queue behind it."""


class StoreLink:
    """Begins to connect at once, so that MLflow's slow start overlaps other work. `call` reaches an MlflowStore."""

    def __init__(self, uri: str | None, is_late: Callable[[], bool] = lambda: False) -> None:
        self._uri, self._is_late, self._hurry_ends = resolve_uri(uri), is_late, math.inf
        self.shown_uri = without_password(self._uri)
        environment = {key: os.environ.get(key, value) for key, value in _PATIENCE.items()}
        environment["MLFLOW_DISABLE_TELEMETRY"] = "true"
        self._sidecar = Sidecar("bapga.tracking.mlflow_store:MlflowStore", (self._uri,), environment)
        self.call = self._sidecar.call

    def close(self) -> None:
        self._sidecar.kill()

    def answer(self, call: Future[Any], patience: float = CALL_SECONDS) -> Any:
        """The call's result, waited for as long as the store keeps answering. Raises BackendError."""
        while not call.done():
            if self._has_fallen_silent(patience):
                raise StoreSilentError("it did not answer in time")
            wait([call], POLL_SECONDS)
        try:
            return call.result()
        except BackendError as error:
            raise BackendError(_gist(str(error))) from None

    def _has_fallen_silent(self, patience: float) -> bool:
        if not self._sidecar.started.done():
            return self._sidecar.busy_seconds > START_SECONDS
        if self._is_late() and not sqlite_file(self._uri):
            self._hurry_ends = min(self._hurry_ends, time.monotonic() + HURRIED_SECONDS)
            patience = HURRIED_CALL_SECONDS
        return self._sidecar.busy_seconds > patience or time.monotonic() > self._hurry_ends


def _gist(message: str) -> str:
    if any(sign in message for sign in ("NewConnectionError", "NameResolutionError", "ConnectTimeoutError")):
        return "it cannot be reached"
    return without_password(message.splitlines()[0])[:300]
