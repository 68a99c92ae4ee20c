"""Numba's cache of compiled kernels, keyed by their source and constants. One that fails costs only a compilation."""

import functools
import hashlib
import pickle
import sys
import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
from numba.core import caching, config, serialize
from numba.core.runtime import rtsys

from bapga.runtime.kernel_cache import cache_root

_COMPILED_PACKAGES = ("bapga.engines.", "bapga.algorithms.")
_CHECKSUM_BYTES = 4


class _DigestLocator(caching.InTreeCacheLocator):  # type: ignore[misc]
    """Numba's own key misses a change in another file. It also includes the path, which is new for each Ray job."""

    def __init__(self, function: Callable[..., Any], file: str) -> None:
        super().__init__(function, file)
        self._folder = str(cache_root() / source_digest(function.__module__))

    @classmethod
    def from_function(cls, function: Callable[..., Any], file: str) -> "_DigestLocator":
        # Numba would refuse to define the kernel if the folder cannot be made.
        return cls(function, file)

    def get_cache_path(self) -> str:
        return self._folder


class _Serialiser(caching.CompileResultCacheImpl):  # type: ignore[misc]
    """Adds a checksum to the machine code, which would otherwise be run however damaged it is."""

    _locator_classes = (_DigestLocator,)

    def reduce(self, compiled: Any) -> bytes:
        # The last part serves only callees that use Python objects. Loading it would import SciPy and much of Numba.
        data: bytes = serialize.dumps((*super().reduce(compiled)[:-1], ()))
        return _checksum(data) + data

    def rebuild(self, context: Any, stored: bytes) -> Any:
        if stored[:_CHECKSUM_BYTES] != _checksum(data := stored[_CHECKSUM_BYTES:]):
            return None
        return super().rebuild(context, pickle.loads(data))


class KernelCache(caching.FunctionCache):  # type: ignore[misc]
    """Takes a damaged file for a missing one, and goes without saving where the disk is full."""

    _impl_class = _Serialiser

    def __init__(self, function: Callable[..., Any]) -> None:
        # A locator that the user has set for Numba would overrule ours.
        users_locators, config.CACHE_LOCATOR_CLASSES = config.CACHE_LOCATOR_CLASSES, ""
        try:
            super().__init__(function)
        finally:
            config.CACHE_LOCATOR_CLASSES = users_locators
        self._loaded: dict[Any, Any] = {}

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Numba's own method first imports all that compiling needs, which takes longer than the loading."""
        rtsys.initialize(context)
        try:
            self._loaded[signature] = self._loaded.get(signature) or self._load_overload(signature, context)
        except Exception:  # Unpickling a damaged file can raise any.
            with suppress(OSError):
                self.flush()
        return self._loaded.get(signature)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        # The damaged index is still there if the disk had no room to flush it.
        with suppress(Exception):
            super().save_overload(signature, compiled)


@functools.cache
def source_digest(module_name: str) -> str:
    """Hash the module's name, source and constants, and each engine or algorithm module that it imports from."""
    module = sys.modules[module_name]
    # The cache names classes by their modules, so that of a module which has since moved cannot be loaded.
    digest, origins = hashlib.sha256(module_name.encode() + Path(module.__file__ or "").read_bytes()), set()
    for name, value in vars(module).items():
        # A package's attributes include those of its modules that happen to be imported.
        is_module = isinstance(value, ModuleType) and value.__name__ != f"{module_name}.{name}"
        origins.add(value.__name__ if is_module else getattr(value, "__module__", ""))
        # Numba compiles a constant's value in, and nothing tells which module an imported one came from.
        if not name.startswith("__") and _is_constant(value):
            digest.update(repr((name, value.tolist() if isinstance(value, np.ndarray) else value)).encode())
    for origin in sorted(name for name in origins - {module_name} if str(name).startswith(_COMPILED_PACKAGES)):
        digest.update(source_digest(origin).encode())
    return digest.hexdigest()[:16]


def _is_constant(value: object) -> bool:
    if isinstance(value, tuple):
        return all(map(_is_constant, value))
    return value is None or isinstance(value, int | float | str | bytes | np.generic | np.ndarray | np.dtype)


def _checksum(data: bytes) -> bytes:
    return zlib.crc32(data).to_bytes(_CHECKSUM_BYTES)
