"""Berth and quay-crane planning: `read` an instance, `solve` it, `check` a plan."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from bapga.errors import BackendError, BapgaError, InputError, NoPlanError
from bapga.version import __version__

if TYPE_CHECKING:
    from bapga.experiments.batches.batching import solve_batch
    from bapga.experiments.comparison.comparing import compare
    from bapga.experiments.comparison.scores import Comparison
    from bapga.formats.configs import read_config
    from bapga.formats.instances import read, write_instance
    from bapga.formats.plans import read_plan, write_plan
    from bapga.model.checker import Violation, check
    from bapga.model.config import Config
    from bapga.model.generator import generate
    from bapga.model.instance import Actual, Berth, Instance, Outage, Pin, Rates, Vessel
    from bapga.model.listener import Listener
    from bapga.model.plan import Assignment, Cost, Plan
    from bapga.model.result import BatchResult, Result
    from bapga.pipeline.redraw import write_report
    from bapga.pipeline.solving import solve
    from bapga.tracking.uploading import upload

__all__ = [
    "Actual",
    "Assignment",
    "BackendError",
    "BapgaError",
    "BatchResult",
    "Berth",
    "Comparison",
    "Config",
    "Cost",
    "InputError",
    "Instance",
    "Listener",
    "NoPlanError",
    "Outage",
    "Pin",
    "Plan",
    "Rates",
    "Result",
    "Vessel",
    "Violation",
    "__version__",
    "check",
    "compare",
    "generate",
    "read",
    "read_config",
    "read_plan",
    "solve",
    "solve_batch",
    "upload",
    "write_instance",
    "write_plan",
    "write_report",
]

# Loaded on first use, so that `bapga --help` and the sidecars start fast.
_NAMES_IN = {
    "experiments.batches.batching": ("solve_batch",),
    "experiments.comparison.comparing": ("compare",),
    "experiments.comparison.scores": ("Comparison",),
    "model.listener": ("Listener",),
    "formats.configs": ("read_config",),
    "formats.instances": ("read", "write_instance"),
    "formats.plans": ("read_plan", "write_plan"),
    "model.checker": ("Violation", "check"),
    "model.config": ("Config",),
    "model.generator": ("generate",),
    "model.instance": ("Actual", "Berth", "Instance", "Outage", "Pin", "Rates", "Vessel"),
    "model.plan": ("Assignment", "Cost", "Plan"),
    "model.result": ("BatchResult", "Result"),
    "pipeline.redraw": ("write_report",),
    "pipeline.solving": ("solve",),
    "tracking.uploading": ("upload",),
}


def __getattr__(name: str) -> Any:
    for module, names in _NAMES_IN.items():
        if name in names:
            return getattr(import_module(f"bapga.{module}"), name)
    raise AttributeError(f"module 'bapga' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
