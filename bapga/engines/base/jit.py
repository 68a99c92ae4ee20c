"""Numba decorators whose cache is keyed by source code, and a listener for compilation."""

import functools
import hashlib
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from filelock import FileLock
from numba.core import caching, event

from bapga.runtime.cancellation import CancelToken
from bapga.runtime.kernel_cache import cache_root

F = TypeVar("F", bound=Callable[..., Any])

_COMPILED_PACKAGES = ("bapga.engines.", "bapga.algorithms.")

# Marks an index as non-negative, so that Numba omits its check for indexing from the end.
unsigned = cast(Callable[[int], int], np.uint32)


def kernel(function: F) -> F:
    """Compile a function that may allocate. It releases the GIL, so islands can share a process."""
    return _compiled(function)


def inner(function: F) -> F:
    """Compile a function that allocates nothing and is called only from compiled code.

    Numba's runtime is switched off for it. Otherwise each call would count a reference to every array in a tuple
    argument, which takes longer than most of these functions do.
    """
    return _compiled(function, _nrt=False, no_cpython_wrapper=True, forceinline=True)


class DigestLocator(caching.InTreeCacheLocator):  # type: ignore[misc]
    """Locates Numba's cache by a hash of the source code.

    Numba's own key misses a change to a callee in another file. It also includes the path, which is new for each Ray
    job.
    """

    def __init__(self, function: Callable[..., Any], file: str) -> None:
        super().__init__(function, file)
        self._folder = str(cache_root() / _source_digest(function.__module__))

    def get_cache_path(self) -> str:
        return self._folder


def _compiled(function: F, **options: bool) -> F:
    users_locators = numba.config.CACHE_LOCATOR_CLASSES
    numba.config.CACHE_LOCATOR_CLASSES = f"{__name__}.{DigestLocator.__name__}"
    try:
        compile_ = numba.njit(cache=True, nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)
        return cast(F, compile_(function))
    finally:
        numba.config.CACHE_LOCATOR_CLASSES = users_locators


@functools.cache
def _source_digest(module_name: str) -> str:
    """Hash the module's name and source and, recursively, each engine or algorithm module that it imports from."""
    module = sys.modules[module_name]
    # The cache names classes by their modules, so that of a module which has since moved cannot be loaded.
    digest = hashlib.sha256(module_name.encode() + Path(module.__file__ or "").read_bytes())
    origins = {getattr(value, "__module__", "") for value in vars(module).values()} - {module_name}
    for origin in sorted(name for name in origins if str(name).startswith(_COMPILED_PACKAGES)):
        digest.update(_source_digest(origin).encode())
    return digest.hexdigest()[:16]


class CompileWatch(event.Listener):  # type: ignore[misc]
    """Times compilation, and calls `announce` when it first begins. Loading from the cache does not count.

    Processes that share a cache take a lock to compile, so that the later ones can load what the first compiled.
    """

    def __init__(self, announce: Callable[[], None], cancel: CancelToken, locks: ExitStack) -> None:
        self._announce, self._cancel, self._locks = announce, cancel, locks
        self._began: float | None = None
        self.seconds = 0.0

    def on_start(self, _: object) -> None:
        if self._began is None:
            self._began = time.monotonic()
            self._announce()
            self._wait_for_turn()
        if self._cancel.is_cancelled:
            raise KeyboardInterrupt

    def _wait_for_turn(self) -> None:
        lock = FileLock(cache_root() / "compile.lock", timeout=0.2)
        while not lock.is_locked and not self._cancel.is_cancelled:
            with suppress(TimeoutError):
                self._locks.enter_context(lock)

    def on_end(self, _: object) -> None:
        self.seconds = time.monotonic() - (self._began or 0)


@contextmanager
def watch_compilation(announce: Callable[[], None], cancel: CancelToken) -> Iterator[CompileWatch]:
    """Install a CompileWatch for the duration of the context, and release its lock afterwards."""
    with ExitStack() as locks, event.install_listener("numba:compile", watch := CompileWatch(announce, cancel, locks)):
        yield watch
