from .algorithms.paper.space import Genes, Individual, Space
from .errors import BackendError, BapgaError, Fault, InputError, NoPlanError
from .experiments.batches.batching import solve_batch
from .experiments.comparison.comparing import compare
from .experiments.comparison.scores import Comparison
from .experiments.simulation.simulating import simulate
from .experiments.studies.studying import study
from .formats.calls.drafting.drafts import draft_terminal
from .formats.calls.history import read_delays
from .formats.configs import read_config
from .formats.instances import read, write_instance
from .formats.plans import read_plan, write_plan
from .model.checker import Violation, check
from .model.config import (
    Config,
    CustomConfig,
    MemeticConfig,
    MigrationConfig,
    PaperConfig,
    ReplanConfig,
    RobustConfig,
    TrackingConfig,
)
from .model.delays import Delays
from .model.explanation import Explanation, OnArrival
from .model.generator import generate
from .model.instance import Actual, Berth, Instance, Outage, Pin, Rates, Reach, Shift, Vessel
from .model.listener import Listener
from .model.plan import Assignment, Cost, Plan
from .model.result import BatchResult, Epoch, Incumbent, Result, StopReason, Tally
from .model.simulation import Simulation
from .model.study import Study
from .pipeline.explaining import explain, serve_on_arrival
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
    "CustomConfig",
    "Delays",
    "Epoch",
    "Explanation",
    "Fault",
    "Genes",
    "Incumbent",
    "Individual",
    "InputError",
    "Instance",
    "Listener",
    "MemeticConfig",
    "MigrationConfig",
    "NoPlanError",
    "OnArrival",
    "Outage",
    "PaperConfig",
    "Pin",
    "Plan",
    "Rates",
    "Reach",
    "ReplanConfig",
    "Result",
    "RobustConfig",
    "Shift",
    "Simulation",
    "Space",
    "StopReason",
    "Study",
    "Tally",
    "TrackingConfig",
    "Vessel",
    "Violation",
    "__version__",
    "check",
    "compare",
    "draft_terminal",
    "explain",
    "generate",
    "read",
    "read_config",
    "read_delays",
    "read_plan",
    "serve_on_arrival",
    "simulate",
    "solve",
    "solve_batch",
    "study",
    "upload",
    "write_instance",
    "write_plan",
    "write_report",
]
