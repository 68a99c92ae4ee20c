"""Serves one object from a thread, with the calls of a `Sidecar`."""

import pkgutil
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

from bapga.errors import BackendError
from bapga.runtime.pool import failure_text


class InThread:
    """Builds `factory(*arguments)`, where `factory` is "module:name". Calls run one at a time."""

    def __init__(self, factory: str, arguments: tuple[Any, ...]) -> None:
        self._served, self._executor = pkgutil.resolve_name(factory)(*arguments), ThreadPoolExecutor(1)

    def call(self, method: str, *arguments: Any) -> Future[Any]:
        """Queue a call of the object's method. If it fails, the future raises BackendError."""
        return self._executor.submit(self._run, method, arguments)

    def _run(self, method: str, arguments: tuple[Any, ...]) -> Any:
        try:
            return getattr(self._served, method)(*arguments)
        except Exception as error:
            raise BackendError(failure_text(error)) from error

    def kill(self) -> None:
        """End the thread once it has run the calls so far."""
        self._executor.shutdown(wait=False)
