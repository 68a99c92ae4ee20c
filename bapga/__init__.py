"""Berth and quay-crane planning: `read` an instance, `solve` it, `check` a plan."""

import lazy_loader

# The names are those in __init__.pyi. Each is loaded on first use, so that `bapga --help` and the sidecars start fast.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
