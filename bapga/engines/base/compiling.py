"""Loads kernels before any time limit depends on them, and compiles on all cores those that the cache lacks."""

import contextlib
import dis
import importlib
import pkgutil
import time
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from bapga.engines.base.jit import Compiled, Kernel, cancellation, wait_for_turn
from bapga.runtime.cancellation import CancelToken
from bapga.runtime.kernel_cache import cache_root
from bapga.runtime.machine import usable_cores, workers_in_memory
from bapga.runtime.sidecar import Sidecar

# With more, they would all wait for the largest kernel.
MOST_HELPERS = 5

# After a module's name, this asks for the rostered form of its kernels.
ROSTERED = ":rostered"


class Form(NamedTuple):
    """A kernel with one of its signatures."""

    kernel: Kernel
    signature: tuple[Any, ...]


def load_kernels(
    modules: tuple[str, ...], cancel: CancelToken | None = None, announce: Callable[[], None] = lambda: None
) -> float:
    """Make the kernels of these modules ready, and return the seconds spent compiling. `announce` comes before that.

    Raises KeyboardInterrupt if it is cancelled while it compiles.
    """
    kernels, began = kernels_in(modules), time.monotonic()
    with contextlib.ExitStack() as compilation:
        if is_compiling := bool(_missing(kernels)):
            announce()
            compilation.callback(cancellation.reset, cancellation.set(cancel))
            # One process of a machine leads. The others wait, and load what it has compiled.
            wait_for_turn(cache_root() / "compile.lock", compilation)
            helpers = min(usable_cores() - 1, workers_in_memory(), len(_missing(kernels)) - 1, MOST_HELPERS)
            for number in range(helpers):
                environment = {"BAPGA_CACHE_DIR": str(cache_root())}
                compilation.callback(Sidecar(f"{__name__}:help_compile", (modules, number, helpers), environment).kill)
            kernels.sort(key=lambda one: _size(one.kernel), reverse=True)
        for one in kernels:
            one.kernel.compile(one.signature)
    return time.monotonic() - began if is_compiling else 0.0


def help_compile(modules: tuple[str, ...], number: int, helpers: int) -> None:
    """Compile one helper's share into the cache. It begins with the small kernels, and the leader with the large."""
    for one in sorted(kernels_in(modules), key=lambda one: _size(one.kernel))[number::helpers]:
        one.kernel.compile(one.signature)


def kernels_in(modules: Iterable[str]) -> list[Form]:
    """Return the kernels that these modules define. A package stands for its own modules, without its packages."""
    forms = []
    for name in modules:
        module, is_rostered = importlib.import_module(name.removesuffix(ROSTERED)), name.endswith(ROSTERED)
        parts = pkgutil.iter_modules(getattr(module, "__path__", []), f"{module.__name__}.")
        forms += kernels_in(part.name + ROSTERED * is_rostered for part in parts if not part.ispkg)
        own = (one for one in vars(module).values() if isinstance(one, Kernel) and one.__module__ == module.__name__)
        forms += (Form(one, one.signature(is_rostered=is_rostered)) for one in own if is_rostered in one.forms)
    return list(dict.fromkeys(forms))


def _missing(forms: list[Form]) -> list[Form]:
    return [one for one in forms if not one.kernel.is_compiled(one.signature)]


def _size(function: Compiled) -> int:
    """Return the length of a function's code, with that of all it calls."""
    names = (step.argval for step in dis.get_instructions(function.py_func) if step.opname == "LOAD_GLOBAL")
    called = (one for one in map(function.py_func.__globals__.get, names) if isinstance(one, Compiled))
    return len(function.py_func.__code__.co_code) + sum(map(_size, called))
