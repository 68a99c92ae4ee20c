"""Runs one job: starts its workers, searches, renders the output files and ends its MLflow record.

This is the one owner of the clock. Every other stage is handed a clock that it cannot change.
"""

import math
from collections.abc import Callable
from contextlib import closing
from typing import NamedTuple

from bapga.algorithms.kernel_sets import ROSTERED_KERNELS
from bapga.engines.selection import may_suit_regions, suits_beam
from bapga.errors import InputError, NoPlanError
from bapga.islands.sizing import choose_ray, useful_islands
from bapga.islands.state import Checkpointer
from bapga.islands.workers import IslandWorkers
from bapga.model.listener import Listener, ListenerGroup
from bapga.model.positions import is_continuous
from bapga.model.replan import apply_warm_start, instance_at
from bapga.model.result import Result, StopReason
from bapga.model.stay import has_rosters
from bapga.pipeline.job import Job
from bapga.pipeline.upgrading import refit
from bapga.report.outputs import output_files
from bapga.report.page import MOST_EXPLAINED
from bapga.runtime.cancellation import CancelToken
from bapga.runtime.clock import Clock
from bapga.runtime.pool import Work
from bapga.tracking.record import Status
from bapga.tracking.solve_log import SolveLog

# Checking a plan and writing it and its report take up to this long per vessel. Dates and rosters each add to that. The
# search leaves time for it.
SECONDS_PER_STAY, SECONDS_PER_DATED_STAY, SECONDS_PER_ROSTER = 1.8e-4, 1.2e-4, 2e-4
SECONDS_PER_EXPLANATION = 5e-4

_COMPILING = (
    "Compiling the search for this kind of problem. This happens once, takes a minute or two, and does not count "
    "against the time limit."
)


class JobContext(NamedTuple):
    """What differs between a solve of its own and a run of a batch.

    Attributes:
        began: The moment on the monotonic clock from which the time limit counts.
        cancel: Stops the job.
        cores: The threads that may evolve islands in this process.
        listener: Hears the job's events.
        checkpointer: Has the state to resume from, and stores later ones.
        log: The job's MLflow record, if it is tracked.
        deliver: Takes the output files by name, before the listener hears that the job has finished.
        may_use_ray: False keeps the islands in this process whatever the back end, as on a worker.
        adds_islands: Whether the islands are the default ones, whose number follows the workers'.
    """

    began: float
    cancel: CancelToken
    cores: int
    listener: Listener
    checkpointer: Checkpointer
    log: SolveLog | None = None
    deliver: Callable[[dict[str, str]], None] | None = None
    may_use_ray: bool = True
    adds_islands: bool = False


def run_job(job: Job, context: JobContext) -> Result:
    """Solve a job whose configuration has its defaults worked out. Raises InputError, NoPlanError or BackendError."""
    log, listener = context.log, ListenerGroup(filter(None, [context.log, context.listener]))
    status: Status = "FAILED"
    try:
        job = job._replace(instance=instance_at(job.planned_instance, job.warm_start))
        result = _solve(job, context._replace(listener=listener))
        files = output_files(job.instance, result) if context.deliver or log else {}
        if log:
            log.record.files |= files
        if context.deliver:
            context.deliver(files)
        status = "KILLED" if result.stopped_by is StopReason.INTERRUPTED else "FINISHED"
        listener.finished(result)
    except (NoPlanError, KeyboardInterrupt) as error:
        if context.cancel.is_cancelled:
            status = "KILLED"
        elif log:
            log.record.tags["no_plan"] = str(error)
        raise
    finally:
        if log:
            log.record.end(status)
    return result


def refuse_unsuited_algorithm(job: Job) -> None:
    """Raise InputError if the job's algorithm cannot plan its terminal."""
    instance = job.planned_instance
    name = "a custom algorithm" if job.config.algorithm == "custom" else "the paper's algorithm"
    has_positions, is_rostered = is_continuous(instance.berths), has_rosters(instance)
    reasons = {
        f"crane_layout: {name} only counts cranes, so it cannot plan a rail": instance.crane_layout == "rail",
        f"algorithm: {name} has no positions, so it cannot plan a continuous berth": has_positions,
        f"algorithm: {name} has one crane count a vessel, so it cannot plan variable cranes, shifts "
        "or crane_reach": is_rostered,
    }
    if job.config.has_chromosomes and (reason := next((text for text, holds in reasons.items() if holds), None)):
        pool = ', or set crane_layout = "pool" and crane_assignment = "fixed"' * (not has_positions)
        raise InputError(f"{reason}; use memetic{pool * (not instance.shifts and not instance.crane_reach)}")


def _solve(job: Job, context: JobContext) -> Result:
    instance, config, listener, earlier = job.instance, job.config, context.listener, context.checkpointer.earlier
    refuse_unsuited_algorithm(job)
    clock = Clock(context.began - (earlier.seconds if earlier else 0), config.time_limit or math.inf, context.cancel)
    with closing(_workers_for(job, context, clock)) as workers:
        # Numba loads while Ray and MLflow start.
        from bapga.engines.base.compiling import load_kernels
        from bapga.pipeline.preparation import prepare
        from bapga.pipeline.results import result_without_search
        from bapga.pipeline.search import Search

        left, replan = apply_warm_start(instance, job.warm_start, config.replan)
        kernels = job.kernels + ROSTERED_KERNELS * bool(replan.at_work and instance.crane_assignment == "fixed")
        clock = clock.excluding(load_kernels(kernels, context.cancel, lambda: listener.notice(_COMPILING)))
        replan, prepared = prepare(job, left, replan, None if config.robust else earlier)
        if earlier and earlier.needs_refit and prepared:
            if not refit(earlier, prepared):
                clock, earlier, context.checkpointer.earlier = clock.excluding(earlier.seconds), None, None
            outcome = "Its plans are fitted to today's reading, and priced anew" if earlier else "It starts afresh"
            listener.notice(f"An earlier version stored this search, and may have read its calls otherwise. {outcome}.")
        if prepared:
            clock = clock.excluding(workers.wait_for_cluster(config.wait, clock))
        per_stay = SECONDS_PER_STAY + SECONDS_PER_DATED_STAY * (instance.calendar.origin is not None)
        per_stay += SECONDS_PER_ROSTER * has_rosters(instance) * (1 + bool(instance.shifts))
        per_stay += SECONDS_PER_EXPLANATION * (len(instance.vessels) <= MOST_EXPLAINED)
        clock = clock.reserving(per_stay * len(instance.vessels))
        most_islands = _most_islands(job, context, is_regional=bool(prepared and prepared.is_regional))
        if config.islands and not earlier:
            config = config.model_copy(update={"islands": max(config.islands, min(most_islands, workers.expected))})

        if context.log:
            context.log.begin(clock, config)
        listener.started(instance, config)
        if earlier and prepared:
            listener.resumed(tuple(earlier.epochs))
        if config.has_chromosomes and instance.provenance.has_default_cranes:
            listener.notice("The paper's algorithm plans this list with a pool of fixed cranes.")
        for notice in replan.notices:
            listener.notice(notice)
        for warning in replan.warnings:
            listener.warning(warning)
        if prepared is None:
            return result_without_search(job, replan, clock)
        search = Search(prepared, config, most_islands, workers, clock, listener, context.checkpointer)
        if config.robust:
            from bapga.pipeline.robust import RobustSearch

            result = RobustSearch(search, config.robust).run()
        else:
            result = search.run()
        # Only now is it known which limits the vessels at work miss.
        for note in result.plan.changes.notes if result.plan.changes else ():
            if note not in (*replan.notices, *replan.warnings):
                listener.warning(note)
        return result


def _workers_for(job: Job, context: JobContext, clock: Clock) -> IslandWorkers:
    """Start the workers, before it is known whether the search is by regions."""
    config, vessels = job.config, len(job.instance.vessels)
    may_be_regional = config.algorithm == "memetic" and may_suit_regions(
        job.instance, is_on_beam=suits_beam(job.instance)
    )
    work = Work(
        "bapga.islands.workers:run_task",
        most_workers=_most_islands(job, context, is_regional=may_be_regional),
        on_actors=True,
        asks_for_all=not context.adds_islands,
        warm_up="bapga.engines.base.compiling:load_kernels",
        warm_up_arguments=(job.kernels,),
    )
    choice = choose_ray(config, vessels, clock.limit, context.listener) if context.may_use_ray else None
    return IslandWorkers(work, choice, context.cores, clock, context.listener)


def _most_islands(job: Job, context: JobContext, *, is_regional: bool) -> int:
    """Return the number of islands to which the search may grow.

    With `generations`, islands are added only in a search by regions, whose plan does not depend on their number.
    """
    may_add = context.adds_islands and (job.config.generations is None or (is_regional and not job.config.robust))
    return max(job.config.islands or 1, useful_islands(job.instance) if may_add else 1)
