"""One turn of one solve, as a worker runs it. Workers touch no file: all they need and make travels with the call.

A long solve takes several turns. After each, its checkpoint and best plan go to the driver, so that a lost node, an
interrupt or a crash costs one turn at most.
"""

import contextlib
import math
import pickle
import time
from typing import Any, NamedTuple

from bapga.errors import BapgaError, NoPlanError
from bapga.islands.runner import LocalRunner, process_name, require_version
from bapga.model.config import Config
from bapga.model.instance import Instance
from bapga.model.listener import Listener
from bapga.model.replan import WarmStart
from bapga.model.result import Result
from bapga.report.outputs import output_files
from bapga.runtime.clock import Clock
from bapga.runtime.process_tuning import tune_process
from bapga.tracking.figures import brief_curve
from bapga.tracking.record import RunRecord, milliseconds_ago, solve_record
from bapga.version import __version__

# A turn is longer for large instances, which take longer to set up and to check.
TURN_SECONDS, TURN_SECONDS_PER_VESSEL = 10.0, 0.005


class Order(NamedTuple):
    """`config` has its defaults worked out. `checkpoint` and `cpu_seconds` are from earlier turns."""

    instance: Instance
    warm_start: WarmStart
    config: Config
    cpus: int
    is_tracked: bool
    checkpoint: bytes | None = None
    cpu_seconds: float = 0.0
    version: str = __version__


class Turn(NamedTuple):
    """`figures` are cells of summary.csv. With a `checkpoint`, the solve is not over; without, and without `files`,
    it has failed."""

    figures: dict[str, Any]
    files: dict[str, str]
    checkpoint: bytes | None = None
    record: RunRecord | None = None


def failed_turn(reason: object) -> Turn:
    return Turn({"reason": " ".join(str(reason).split())}, {})


def work(order: bytes) -> bytes:
    tune_process()
    try:
        turn = _take_turn(pickle.loads(order))
    except Exception as error:
        turn = failed_turn(error if isinstance(error, BapgaError) else f"{type(error).__name__}: {error}")
    return pickle.dumps(turn)


class Worker:
    """`work` as a sidecar."""

    work = staticmethod(work)

    def close(self) -> None:
        pass


def _take_turn(order: Order) -> Turn:
    # The driver imports this module for its types, and has no use for Numba.
    from bapga.algorithms.registry import warm_up
    from bapga.experiments.batches.turn_keeper import TurnKeeper
    from bapga.pipeline.search import find_plan

    require_version(order.version)
    warm_up(order.config.algorithm)
    checkpointer = TurnKeeper(order, TURN_SECONDS + TURN_SECONDS_PER_VESSEL * len(order.instance.vessels))
    clock, cpu_began = Clock(limit=order.config.time_limit or math.inf), time.process_time()
    clock.began -= checkpointer.earlier.seconds if checkpointer.earlier else 0
    outcome: Result | NoPlanError
    with contextlib.closing(LocalRunner(order.cpus)) as runner:
        try:
            outcome = find_plan(order.instance, order.warm_start, order.config, runner, clock, Listener(), checkpointer)
        except NoPlanError as error:
            outcome = error
    effort = {"cpu_seconds": round(order.cpu_seconds + time.process_time() - cpu_began, 3), "host": process_name()}
    turn = (
        Turn(_figures(outcome), output_files(order.instance, outcome))
        if isinstance(outcome, Result)
        else failed_turn(outcome)
    )
    record = (
        _record(order, outcome, turn.files, clock) if order.is_tracked and checkpointer.checkpoint is None else None
    )
    return Turn(turn.figures | effort | {"is_tracked": order.is_tracked}, turn.files, checkpointer.checkpoint, record)


def _figures(result: Result) -> dict[str, Any]:
    same = ("cost", "lower_bound", "gap", "greedy_cost", "saving", "time_in_port", "generations", "stopped_by")
    avoidable = ("unavoidable_cost", "avoidable_gap", "avoidable_saving")
    return {name: getattr(result, name) for name in (*same, *avoidable)} | {"seconds": round(result.seconds, 3)}


def _record(order: Order, outcome: Result | NoPlanError, files: dict[str, str], clock: Clock) -> RunRecord:
    record = solve_record(order.instance, order.warm_start, order.config, milliseconds_ago(clock.elapsed))
    record.parameters["cpus_per_run"] = str(order.cpus)
    if isinstance(outcome, Result):
        record.add(brief_curve(outcome.epochs))
        record.add_result(outcome)
        record.files |= files
    else:
        record.tags["no_plan"] = str(outcome)
    record.end("FINISHED" if isinstance(outcome, Result) else "FAILED")
    return record
