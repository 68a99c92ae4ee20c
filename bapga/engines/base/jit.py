"""The decorators that have Numba compile a function, and cache the result."""

import contextlib
import inspect
from collections.abc import Callable
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from types import UnionType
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


def plain_kernel(function: F) -> F:
    """Compile a kernel that only problems without rosters use."""
    return cast(F, Kernel(function, forms=(False,)))


def rostered_kernel(function: F) -> F:
    """Compile a kernel that only problems with rosters use."""
    return cast(F, Kernel(function, forms=(True,)))


def inner(function: F) -> F:
    """Compile a function that only compiled code calls, and that allocates nothing.

    Numba's runtime is switched off for it. Otherwise each call would count a reference to every array in a tuple
    argument, which takes longer than most of these functions do.
    """
    return cast(F, Compiled(function, _nrt=False, no_cpython_wrapper=True, forceinline=True))


def inner_called(function: F) -> F:
    """As `inner`, for a large function with several callers. Not copying it into each saves time in compiling."""
    return cast(F, Compiled(function, _nrt=False, no_cpython_wrapper=True))


def inner_copied(function: F) -> F:
    """Have Numba copy a function's source into its callers, and never compile it alone.

    Only such a function may return part of an array without allocating. It also suits one that mostly calls large
    ones, since each function that is compiled has all that it calls optimised again.
    """
    return cast(F, Compiled(function, inline="always"))


def inner_allocating(function: F) -> F:
    """Compile a function that only compiled code calls, and that may allocate."""
    return cast(F, Compiled(function, no_cpython_wrapper=True))


class Compiled(CPUDispatcher):  # type: ignore[misc]
    """A function that is compiled once: for all widths of integer, and for all the processes that share its cache."""

    def __init__(self, function: Callable[..., Any], **options: bool | str) -> None:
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
    """A compiled function whose signatures are known before its first call.

    It has two `forms`: a plain one, in which each optional field of a tuple is None, and a rostered one, in which none
    is. Numba drops the branches that an argument's `is None` rules out, so neither form pays for the other's code.
    """

    def __init__(self, function: Callable[..., Any], forms: tuple[bool, ...] = (False, True)) -> None:
        super().__init__(function)
        self.forms = forms

    def signature(self, *, is_rostered: bool) -> tuple[Any, ...]:
        parameters = inspect.signature(self.py_func).parameters.values()
        return tuple(_numba_type(one.annotation, is_rostered) for one in parameters)


@cache
def _numba_type(annotation: Any, is_rostered: bool) -> Any:
    if annotation in (bool, int, float):
        return numba.typeof(annotation())
    if annotation is np.random.Generator:
        return numba.typeof(np.random.default_rng(0))
    if isinstance(annotation, UnionType):
        return _numba_type(get_args(annotation)[0], is_rostered) if is_rostered else types.none
    if hasattr(annotation, "_fields"):
        fields = [_numba_type(field, is_rostered) for field in annotation.__annotations__.values()]
        return types.BaseTuple.from_types(fields, annotation)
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
