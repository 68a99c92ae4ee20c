"""Sums up the outcomes of a simulation's tasks."""

import statistics
from collections.abc import Iterable
from typing import Any

import numpy as np

from bapga.experiments.simulation.planned_calls import PlannedCalls
from bapga.experiments.simulation.settings import Settings
from bapga.experiments.simulation.tasks import Task
from bapga.model.checker.cost import cost_of, time_in_port
from bapga.model.rounding import round_noise
from bapga.model.sampling import mean_interval
from bapga.model.simulation import DelaySource, Policy, PolicyOutcome, Simulation

MOST_SOURCES = 20


def summarise(calls: PlannedCalls, settings: Settings, results: Iterable[tuple[Task, Any]]) -> Simulation | None:
    """Sum up the first scenarios, as far as every policy has played them. Return None if there are none."""
    parts: dict[Policy, list[Any]] = {policy: [] for policy in settings.policies}
    done = dict.fromkeys(settings.policies, 0)
    for task, outcomes in sorted(results, key=lambda result: result[0].first):
        if task.first == done[task.policy]:
            parts[task.policy].append(outcomes)
            done[task.policy] = task.end
    if not (count := min(done.values())):
        return None
    held = _column(parts["hold"], "cost", count) if "hold" in parts else None
    return Simulation(
        instance=calls.whole.name,
        planned_cost=round_noise(cost_of(calls.whole, calls.stays.values()).total),
        planned_hours_in_port=round_noise(time_in_port(calls.whole, calls.stays.values())),
        **settings.model_dump(include={"delays", "seed", "replan_interval", "notice_hours"}),
        scenarios=count,
        was_interrupted=count < settings.scenarios,
        policies={
            policy: _outcome(calls, own, count, None if policy == "hold" else held) for policy, own in parts.items()
        },
    )


def _column(parts: list[Any], name: str, count: int) -> Any:
    return np.concatenate([getattr(part, name) for part in parts])[:count]


def _outcome(calls: PlannedCalls, parts: list[Any], count: int, held: Any) -> PolicyOutcome:
    cost, missed = _column(parts, "cost", count), _column(parts, "missed", count).mean(axis=0).tolist()
    costs, played = list(map(round_noise, cost.tolist())), sum(len(part.cost) for part in parts)
    steps, others = (sum(getattr(part, name) for part in parts) / played for name in ("passed_on", "held_by"))
    sources = (row for row in np.argsort(-steps, kind="stable")[:MOST_SOURCES] if steps[row])
    return PolicyOutcome(
        mean_cost=round_noise(statistics.fmean(costs)),
        mean_cost_interval=mean_interval(costs),
        p90_cost=float(np.quantile(costs, 0.9, method="inverted_cdf")),
        saving_interval=None if held is None else mean_interval((held - cost).tolist()),
        hours_in_port=round_noise(_column(parts, "in_port", count).mean() * calls.step_hours),
        held_up_share=_column(parts, "held_up", count).mean() / len(calls.left.vessels),
        **dict(zip(("missed_deadlines", "missed_tides", "missed_pins", "missed_closures"), missed, strict=True)),
        passed_on=tuple(
            DelaySource(vessel=calls.left.vessels[row].id, hours=steps[row] * calls.step_hours, vessels=others[row])
            for row in sources
        ),
        costs=tuple(costs),
    )
