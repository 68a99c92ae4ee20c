from .errors import BackendError, BapgaError, Fault, InputError, NoPlanError
from .experiments.batches.batching import solve_batch
from .experiments.comparison.comparing import compare
from .experiments.comparison.scores import Comparison
from .experiments.simulation.simulating import simulate
from .formats.calls.drafting.drafts import draft_terminal
from .formats.calls.history import read_delays
from .formats.configs import read_config
from .formats.instances import read, write_instance
from .formats.plans import read_plan, write_plan
from .model.checker import Violation, check
from .model.config import Config
from .model.delays import Delays
from .model.generator import generate
from .model.instance import Actual, Berth, Instance, Outage, Pin, Rates, Reach, Shift, Vessel
from .model.listener import Listener
from .model.plan import Assignment, Cost, Plan
from .model.result import BatchResult, Epoch, Incumbent, Result, StopReason, Tally
from .model.simulation import Simulation
from .pipeline.redraw import write_report
from .pipeline.solving import solve
from .runtime.cancellation import CancelToken
from .tracking.uploading import upload
from .version import __version__

__all__ = [
    "Actual",
    "Assignment",
    "BackendError",
    "BapgaError",
    "BatchResult",
    "Berth",
    "CancelToken",
    "Comparison",
    "Config",
    "Cost",
    "Delays",
    "Epoch",
    "Fault",
    "Incumbent",
    "InputError",
    "Instance",
    "Listener",
    "NoPlanError",
    "Outage",
    "Pin",
    "Plan",
    "Rates",
    "Reach",
    "Result",
    "Shift",
    "Simulation",
    "StopReason",
    "Tally",
    "Vessel",
    "Violation",
    "__version__",
    "check",
    "compare",
    "draft_terminal",
    "generate",
    "read",
    "read_config",
    "read_delays",
    "read_plan",
    "simulate",
    "solve",
    "solve_batch",
    "upload",
    "write_instance",
    "write_plan",
    "write_report",
]
