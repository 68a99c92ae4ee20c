"""The decorators that have Numba compile a function, and cache the result."""

import contextlib
import inspect
from collections.abc import Callable
from contextvars import ContextVar
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar, cast, get_args

import numba
import numpy as np
from filelock import FileLock
from numba import types
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher

from bapga.engines.base.jit_cache import KernelCache
from bapga.runtime.cancellation import CancelToken

F = TypeVar("F", bound=Callable[..., Any])

# Marks an index as non-negative, so that Numba omits its check for indexing from the end.
unsigned = cast(Callable[[int], int], np.uint32)

# Widens a 32-bit value for a field of a tuple. Otherwise the tuple has another type, and its users are compiled again.
wide = cast(Callable[[int], int], np.int64)

# The token that stops this thread's compilation.
cancellation: ContextVar[CancelToken | None] = ContextVar("cancellation", default=None)


def kernel(function: F) -> F:
    """Compile a function that Python calls, for the types of its annotations. It releases the GIL."""
    return cast(F, Kernel(function))


def inner(function: F) -> F:
    """Compile a function that only compiled code calls, and that allocates nothing.

    Numba's runtime is switched off for it. Otherwise each call would count a reference to every array in a tuple
    argument, which takes longer than most of these functions do.
    """
    return cast(F, Compiled(function, _nrt=False, no_cpython_wrapper=True, forceinline=True))


def inner_allocating(function: F) -> F:
    """Compile a function that only compiled code calls, and that may allocate."""
    return cast(F, Compiled(function, no_cpython_wrapper=True))


class Compiled(CPUDispatcher):  # type: ignore[misc]
    """A function that is compiled once: for all widths of integer, and for all the processes that share its cache."""

    def __init__(self, function: Callable[..., Any], **options: bool) -> None:
        usual = {"nopython": True, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
        super().__init__(function, targetoptions=usual | options)
        self._cache = KernelCache(function)

    def get_call_template(self, arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
        plain = map(types.unliteral, arguments)
        widened = (types.int64 if one in types.signed_domain else one for one in plain)
        return super().get_call_template(tuple(widened), keywords)

    def is_compiled(self, signature: tuple[Any, ...]) -> bool:
        with global_compiler_lock:
            return signature in self.overloads or self._cache.load_overload(signature, self.targetctx) is not None

    def compile(self, signature: tuple[Any, ...]) -> Any:
        """Raises KeyboardInterrupt if there is something to compile and `cancellation` is set."""
        with global_compiler_lock, contextlib.ExitStack() as turn:
            if not self.is_compiled(signature):
                wait_for_turn(Path(self._cache.cache_path) / f"{self.py_func.__name__}.lock", turn)
            return super().compile(signature)


class Kernel(Compiled):
    """A compiled function whose signature is known before its first call."""

    @cached_property
    def signature(self) -> tuple[Any, ...]:
        return tuple(_numba_type(one.annotation) for one in inspect.signature(self.py_func).parameters.values())


def _numba_type(annotation: Any) -> Any:
    if annotation in (bool, int, float):
        return numba.typeof(annotation())
    if annotation is np.random.Generator:
        return numba.typeof(np.random.default_rng(0))
    if hasattr(annotation, "_fields"):
        return types.BaseTuple.from_types(list(map(_numba_type, annotation.__annotations__.values())), annotation)
    _, dtype, *axes = get_args(annotation)
    return types.Array(numba.from_dtype(dtype), max(axes, default=1), "C")


def wait_for_turn(lock_file: Path, turn: contextlib.ExitStack) -> None:
    """Take a lock until `turn` ends. Raises KeyboardInterrupt if `cancellation` is set."""
    cancel = cancellation.get() or CancelToken()
    # On a full disk there may be no lock, and then no cache to wait for either.
    with contextlib.suppress(OSError):
        turn.enter_context(FileLock(lock_file).acquire(cancel_check=lambda: cancel.is_cancelled))
    if cancel.is_cancelled:
        raise KeyboardInterrupt
