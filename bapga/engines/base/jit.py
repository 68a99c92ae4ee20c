"""Numba decorators that cache what they compile, and a listener for compilation."""

import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any, TypeVar, cast

import numba
import numpy as np
from filelock import FileLock
from numba.core import event

from bapga.engines.base.jit_cache import KernelCache
from bapga.runtime.cancellation import CancelToken
from bapga.runtime.kernel_cache import cache_root

F = TypeVar("F", bound=Callable[..., Any])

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


def _compiled(function: F, **options: bool) -> F:
    dispatcher = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)(function)
    # A locator that the user has set for Numba would overrule ours.
    users_locators, numba.config.CACHE_LOCATOR_CLASSES = numba.config.CACHE_LOCATOR_CLASSES, ""
    try:
        dispatcher._cache = KernelCache(function)
    finally:
        numba.config.CACHE_LOCATOR_CLASSES = users_locators
    return cast(F, dispatcher)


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
        # On a full disk there may be no lock, and then no cache to wait for either.
        with suppress(OSError):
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
