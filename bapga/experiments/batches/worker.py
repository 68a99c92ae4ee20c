"""One time slice of one run, as a worker solves it. Workers touch no file: all they need and make travels with them.

A long run takes several slices. After each, its checkpoint and best plan go to the driver, so that a lost node, an
interrupt or a crash costs one slice at most.
"""

import contextlib
import time
from typing import Any, NamedTuple

from bapga.errors import BapgaError, InputError, NoPlanError
from bapga.experiments.batches.given_plans import GivenPlan
from bapga.experiments.batches.runs import Sequel
from bapga.formats.overrides import overrides_text
from bapga.islands.checkpoint import Checkpoint, pack, unpack
from bapga.islands.state import Checkpointer, SearchState
from bapga.model.checker import check
from bapga.model.checker.cost import cost_of, time_in_port
from bapga.model.listener import Listener
from bapga.model.plan import Plan
from bapga.model.result import Result
from bapga.pipeline.job import Job
from bapga.pipeline.run import JobContext, refuse_unsuited_algorithm, run_job
from bapga.pipeline.upgrading import upgraded
from bapga.report.outputs import files_of_plan
from bapga.report.page import Baseline, report_html
from bapga.runtime.pool import Worker
from bapga.tracking.figures import FINDS_NAME, Point, finds_csv, search_figures
from bapga.tracking.record import RunRecord, solve_record
from bapga.tracking.solve_log import SolveLog

# A slice is longer for large instances, which take longer to set up and to check.
SLICE_SECONDS, SLICE_SECONDS_PER_VESSEL = 10.0, 0.005

_FIGURES = (
    *("cost", "lower_bound", "gap", "greedy_cost", "saving", "time_in_port", "generations", "stopped_by"),
    *("unavoidable_cost", "avoidable_gap", "avoidable_saving"),
)

_OF_GIVEN = ("instance", "instance_hash", "vessels", "berths", "cranes", "seed")


class SliceCheckpointer(Checkpointer):
    """Resumes from the bytes of an `earlier` checkpoint, and sets `checkpoint` if the search pauses after `seconds`."""

    def __init__(self, job: Job, earlier: bytes | None, seconds: float) -> None:
        self._job, self._slice_ends = job, time.monotonic() + seconds
        self.checkpoint: bytes | None = None
        if earlier:
            # A checkpoint that was damaged on disk costs its own run's progress and no more.
            with contextlib.suppress(InputError):
                stored = upgraded(unpack(earlier, "the checkpoint"), job.instance)
                if stored.fingerprint == job.fingerprint():
                    self.earlier = stored.state

    def wants_pause(self) -> bool:
        return time.monotonic() >= self._slice_ends

    def search_ended(self, state: SearchState, *, is_finished: bool) -> None:
        if not is_finished:
            self.checkpoint = pack(Checkpoint(self._job.fingerprint(), state))


class SliceTask(NamedTuple):
    """A job whose defaults are worked out, on `cpus` cores. `checkpoint` and `cpu_seconds` are from earlier slices."""

    job: Job
    cpus: int
    is_tracked: bool
    sequel: Sequel | None = None
    given: GivenPlan | None = None
    checkpoint: bytes | None = None
    cpu_seconds: float = 0.0


class SliceResult(NamedTuple):
    """What a slice yields. `figures` are cells of summary.csv, and `record` is set once a tracked run has ended.

    With a `checkpoint`, the run is not over. With neither that nor `files`, it has failed.
    """

    figures: dict[str, Any]
    files: dict[str, str]
    checkpoint: bytes | None = None
    record: RunRecord | None = None


def failed_slice(reason: object) -> SliceResult:
    return SliceResult({"reason": " ".join(str(reason).split())}, {})


def run_slice(task: SliceTask, worker: Worker) -> SliceResult:
    """Solve for one slice. Any error fails this run alone."""
    try:
        return _judged(task, task.given, worker) if task.given else _run_slice(task, worker)
    except Exception as error:
        return failed_slice(error if isinstance(error, BapgaError) else f"{type(error).__name__}: {error}")


def _run_slice(task: SliceTask, worker: Worker) -> SliceResult:
    # The driver imports this module for its types, and has no use for Numba.
    from bapga.engines.base.compiling import load_kernels

    job, files = task.job, dict[str, str]()
    refuse_unsuited_algorithm(job)
    load_kernels(job.kernels)
    log = SolveLog(solve_record(*job)) if task.is_tracked else None
    seconds = SLICE_SECONDS + SLICE_SECONDS_PER_VESSEL * len(job.instance.vessels)
    checkpointer = SliceCheckpointer(job, task.checkpoint, seconds)
    context = JobContext(
        time.monotonic(), worker.cancel, task.cpus, Listener(), checkpointer, log, files.update, may_use_ray=False
    )
    cpu_began = time.process_time()
    try:
        figures = _figures(result := run_job(job, context))
    except (NoPlanError, InputError) as error:
        # A user's method that fails has found no plan either, and must not drop out of a comparison.
        figures = failed_slice(error).figures
        if log and isinstance(error, InputError):
            log.record.tags["no_plan"] = str(error)
    else:
        files[FINDS_NAME] = finds_csv(result)
        if task.sequel and checkpointer.checkpoint is None:
            figures["sequel"] = task.sequel.figures(job.planned_instance, result.plan)
    effort = _effort(task, worker, round(task.cpu_seconds + time.process_time() - cpu_began, 3))
    record = log.record if log and checkpointer.checkpoint is None else None
    if record:
        record.parameters["cpus_per_run"] = str(task.cpus)
        record.add(Point(key, value, figures["seconds"], 0) for key, value in figures.get("sequel", {}).items())
    return SliceResult(figures | effort, files, checkpointer.checkpoint, record)


def _judged(task: SliceTask, given: GivenPlan, worker: Worker) -> SliceResult:
    """Check and cost another program's plan. One that is missing or breaks a rule counts as none."""
    instance, record, files = task.job.instance, solve_record(*task.job), dict[str, str]()
    record.parameters = {key: record.parameters[key] for key in _OF_GIVEN} | {"algorithm": "given"}
    record.tags["algorithm"], figures = "given", dict[str, Any](seconds=given.seconds)
    del record.files["config.toml"]
    if isinstance(plan := given.plan, Plan) and not (violations := check(instance, plan)):
        plan = plan.model_copy(update={"cost": (cost := cost_of(instance, plan.assignments))})
        record.files |= (files := files_of_plan(instance, plan, report_html(instance, plan, Baseline())))
        figures |= {"time_in_port": time_in_port(instance, plan.assignments), "seconds_to_best": given.seconds}
        record.add(Point(key, value, 0, 0) for key, value in (figures | {"cost_total": cost.total}).items())
        figures |= {"cost": cost.total}
    else:
        record.tags["no_plan"] = figures["reason"] = (
            plan if isinstance(plan, str) else f"the given plan breaks a rule: {violations[0]}"
        )
    record.end("FINISHED" if files else "FAILED")
    return SliceResult(figures | _effort(task, worker, 0.0), files, None, record if task.is_tracked else None)


def _effort(task: SliceTask, worker: Worker, cpu_seconds: float) -> dict[str, Any]:
    """Return the figures that a run has with or without a plan."""
    overrides = overrides_text(task.job.config.instance or {})
    return {"cpu_seconds": cpu_seconds, "host": worker.name, "overrides": overrides, "is_tracked": task.is_tracked}


def _figures(result: Result) -> dict[str, Any]:
    robust = {"mean_cost": result.robustness.mean_cost} if result.robustness else {}
    return {name: getattr(result, name) for name in _FIGURES} | {
        "seconds": round(result.seconds, 3),
        **robust,
        **search_figures(result),
    }
