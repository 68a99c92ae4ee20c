"""Names the cranes of a pool for stays that have rosters, step by step, so that few cranes join a vessel needlessly."""

from typing import Annotated, NamedTuple

import numpy as np

from bapga.engines.base.arrays import NEVER, Bools, Ints, Longs, Record, Records, record_type
from bapga.engines.base.jit import inner, rostered_kernel
from bapga.engines.base.reference import by_reference
from bapga.engines.rules.crane_rules import CraneRules
from bapga.engines.rules.matching import BARRED, IDLE, Matching, add_crane, new_matching, set_eligible
from bapga.engines.rules.standing import hull_of
from bapga.engines.rules.stay import all_times
from bapga.engines.rules.tables import UNPLACED, Problem, Schedule

# One of the cranes that work a vessel from a step on, up to the next step at which its cranes are listed.
DUTY = record_type(ints="vessel step crane")

# A stay's work, and the first crane that it would choose. `stand_ins` counts those that replace others, and
# `lacks` those that it cannot have. `count` is how many it has at the present step.
_WORK = record_type(ints="vessel begin end aim stand_ins lacks count has_begun")


class PoolNames(NamedTuple):
    """The DUTY records in order of time; and per vessel, the cranes that join it although its count does not rise,
    and whether it ever lacks any.
    """

    duties: Records
    stand_ins: Ints
    lacks: Bools


class _Pool(NamedTuple):
    """`works` are by vessel, and `pinned` are the vessels whose first cranes are.

    `before` is each crane's holder in the last step, and `pinned_to` the vessel that begins with it in this one.
    """

    works: Annotated[Records, _WORK]
    pinned: Longs
    matching: Matching
    before: Ints
    pinned_to: Ints
    duties: Annotated[Records, DUTY]


def pool_names(problem: Problem, rules: CraneRules, plan: Schedule) -> PoolNames:
    times, jobs, modes = all_times(problem, plan), rules.jobs[problem.vessels["job"]], problem.modes[plan.mode]
    works, cranes = np.zeros(len(jobs), _WORK), len(rules.speed) - 1
    works["vessel"], works["begin"], works["end"] = np.arange(len(jobs)), times["work_start"], times["work_end"]
    in_front = (plan.position + modes["width"] / 2) * cranes / problem.first_cell[-1] - plan.rosters.counts[:, 0] / 2
    works["aim"], works["has_begun"] = (
        np.where(jobs["usual_crane"] < 0, in_front, jobs["usual_crane"]),
        jobs["had"] >= 0,
    )
    order = np.flatnonzero((plan.mode != UNPLACED) & (jobs["work"] > 0))
    pinned, matching = (
        order[(jobs["named"] >= 0)[order] & (jobs["has_begun"] == 0)[order]],
        new_matching(rules, len(jobs)),
    )
    pool = _Pool(
        works,
        pinned,
        matching,
        matching.holder.copy(),
        matching.holder.copy(),
        np.empty(plan.rosters.counts.sum(), DUTY),
    )
    duties = _name(problem, rules, plan, pool, order[np.argsort(works["begin"][order], kind="stable")])
    return PoolNames(pool.duties[:duties], works["stand_ins"], works["lacks"] > 0)


@rostered_kernel
def _name(problem: Problem, rules: CraneRules, plan: Schedule, pool: _Pool, order: Longs) -> int:
    """Go through the steps with these vessels, which are in order of time, and return the number of duties."""
    problem, rules, pool = by_reference(problem), by_reference(rules), by_reference(pool)
    at_work, size, coming, duties, step = np.empty_like(order), 0, 0, 0, 0
    while size or coming < len(order):
        step = step + 1 if size else pool.works[order[coming]].begin
        kept = 0
        for vessel in at_work[:size]:
            at_work[kept], kept = vessel, kept + (pool.works[vessel].end > step)
        size = kept
        while coming < len(order) and pool.works[order[coming]].begin <= step:
            vessel, coming = order[coming], coming + 1
            job, mode = rules.jobs[problem.vessels[vessel].job], problem.modes[plan.mode[vessel]]
            set_eligible(rules, pool.matching, vessel, hull_of(problem, rules, job, mode, plan.position[vessel]))
            for crane in range(len(pool.before) if job.had > 0 and job.named >= 0 else 0):
                pool.before[crane] = vessel if rules.named[job.named, crane] else pool.before[crane]
            at_work[size], size = vessel, size + 1
        if size and (rules.steps[step].hours or not rules.is_variable):
            for vessel in at_work[:size]:
                pool.works[vessel].count = plan.rosters.counts[vessel, step - pool.works[vessel].begin]
            _share_out(problem, rules, pool, at_work[:size], step)
            duties = _note_changes(rules, pool, at_work[:size], step, duties)
    return duties


@inner
def _share_out(problem: Problem, rules: CraneRules, pool: _Pool, at_work: Longs, step: int) -> None:
    """Give each vessel its count of cranes, from those that it had as far as possible."""
    holder, stands = pool.matching.holder, rules.stands[rules.steps[step].stand]
    for crane in range(len(holder)):
        had = pool.before[crane]
        is_kept = had >= 0 and pool.works[had].end > step and pool.matching.eligible[had, crane]
        holder[crane] = BARRED if stands[crane].is_out else had if is_kept else IDLE
    for vessel in pool.pinned:
        work, job = pool.works[vessel], rules.jobs[problem.vessels[vessel].job]
        if work.begin <= step and work.count and not work.has_begun:
            # Its cranes are barred to the others, and become its own in `_note_changes`.
            for crane in range(len(holder)):
                if (
                    rules.named[job.named, crane]
                    and work.count
                    and holder[crane] != BARRED
                    and pool.matching.eligible[vessel, crane]
                ):
                    holder[crane], pool.pinned_to[crane], work.count = BARRED, vessel, work.count - 1
            work.lacks += work.count
    for is_taking in (False, True):
        for vessel in at_work:
            work, lacking = pool.works[vessel], pool.works[vessel].count
            for crane in range(len(holder)):
                lacking -= holder[crane] == vessel
            for _ in range(lacking if is_taking else -lacking):
                crane = _best_crane(problem, rules, pool, work, step, is_taking)
                if crane >= 0:
                    holder[crane] = vessel if is_taking else IDLE
                else:
                    work.lacks += not add_crane(pool.matching, vessel)


@inner
def _best_crane(problem: Problem, rules: CraneRules, pool: _Pool, work: Record, step: int, is_taking: bool) -> int:
    """Return the idle crane that suits a vessel best, or else the one of its own that suits it least; or -1.

    One that is not needed elsewhere before the work ends is better. Among those, the sooner it is needed the better.
    """
    best, chosen = (NEVER, 0, 0), -1
    for crane in range(len(pool.before)):
        if (
            pool.matching.holder[crane] != (IDLE if is_taking else work.vessel)
            or not pool.matching.eligible[work.vessel, crane]
        ):
            continue
        needed, uses = int(rules.stands[rules.steps[step].stand, crane].out_from), 0
        for vessel in pool.pinned:
            if pool.works[vessel].begin > step and rules.named[rules.jobs[problem.vessels[vessel].job].named, crane]:
                needed = min(needed, pool.works[vessel].begin)
        for kind in range(len(rules.may_work) if rules.has_limits else 0):
            uses += rules.may_work[kind, crane]
        away = abs(2 * (crane - work.aim) - work.count + 1)
        rank = (needed - NEVER if needed >= work.end else NEVER - 1 - needed, uses, away)
        rank = rank if is_taking else (-rank[0] - 1, -uses, -away)
        if chosen < 0 or rank < best:
            best, chosen = rank, crane
    return chosen


@inner
def _note_changes(rules: CraneRules, pool: _Pool, at_work: Longs, step: int, duties: int) -> int:
    """List the cranes of each vessel whose cranes have changed, count its stand-ins, and return the duties so far."""
    holder, before = pool.matching.holder, pool.before
    for crane in range(len(holder)):
        if pool.pinned_to[crane] >= 0:
            holder[crane], pool.pinned_to[crane] = pool.pinned_to[crane], IDLE
    for vessel in at_work:
        work = pool.works[vessel]
        joins = left = count = 0
        has_changed = step == work.begin or not rules.steps[step - 1].hours
        for crane in range(len(holder)):
            left += before[crane] == vessel and holder[crane] != vessel
            has_changed |= (holder[crane] == vessel) != (before[crane] == vessel)
            joins, count = (
                joins + (holder[crane] == vessel and before[crane] != vessel),
                count + (holder[crane] == vessel),
            )
        work.stand_ins += min(joins, left)
        work.has_begun |= count > 0
        for crane in range(len(holder) if has_changed else 0):
            if holder[crane] == vessel:
                duty, duties = pool.duties[duties], duties + 1
                duty.vessel, duty.step, duty.crane = vessel, step, crane
    for crane in range(len(holder)):
        before[crane] = holder[crane]
    return duties
