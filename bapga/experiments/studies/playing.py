"""Plays a period's plan through its delay scenarios, on the worker that has made it."""

import statistics
from typing import Any, NamedTuple

from bapga.experiments.simulation.settings import Settings
from bapga.experiments.studies.periods import Period
from bapga.model.checker.cost import cost_of
from bapga.model.checker.gangs import gang_orders
from bapga.model.instance import Instance, RateOverrides, Rates
from bapga.model.performance import performance_of
from bapga.model.plan import Assignment, Plan


class Playing(NamedTuple):
    """The `own` calls of a `period` count. `base_rates` and each call's own in the base price the `trade_off_cost`."""

    period: Period
    own: frozenset[str]
    simulation: Settings
    base_rates: Rates
    base_call_rates: dict[str, RateOverrides | None]

    def settings(self) -> dict[str, Any]:
        # Defaults are left out, so that a key that a later version adds does not make finished work look changed.
        rates = {name: own.model_dump(exclude_defaults=True) for name, own in self.base_call_rates.items() if own}
        return {
            "period": self.period,
            "own": sorted(self.own),
            "rates": [self.base_rates.model_dump(exclude_defaults=True), rates],
            **self.simulation.model_dump(mode="json", exclude_defaults=True),
        }

    def figures(self, instance: Instance, plan: Plan) -> dict[str, float]:
        """Return the means over the scenarios. Each scenario is checked."""
        # The driver imports this module too, and has no use for Numba.
        from bapga.experiments.simulation.planned_calls import PlannedCalls
        from bapga.experiments.simulation.policies import Player
        from bapga.experiments.simulation.worker import checked_figures, load_kernels_for

        calls, (policy,), played = PlannedCalls.of(instance, plan), self.simulation.policies, []
        load_kernels_for(calls, policy)
        player = Player(calls, self.simulation, is_hasty=True)
        for delays in player.scenarios.by_name(self.simulation.scenarios):
            stays = getattr(player, policy)(delays)
            missed = sum(checked_figures(calls, delays, stays).missed)
            real = calls.whole.part(calls.delayed(calls.left.vessels, delays))
            played.append(self._of_scenario(real, list(stays.values())) | {"missed_limits": missed})
        return {name: statistics.fmean(one[name] for one in played) for name in played[0]}

    def _of_scenario(self, real: Instance, stays: list[Assignment]) -> dict[str, float]:
        (_, begin, end), own = self.period, [stay for stay in stays if stay.vessel in self.own]
        orders = [order for order in gang_orders(real, stays) if begin <= order.shift.begin < end]
        gangs, weeks = sum(order.gangs * order.shift.rate for order in orders), (end - begin) / (7 * 24)
        at_base_rates = real.model_copy(update={"costs": self.base_rates}).part(
            call.model_copy(update={"costs": self.base_call_rates.get(call.id, call.costs)}) for call in real.vessels
        )
        cost, base_cost = cost_of(real, own), cost_of(at_base_rates, own)
        total = cost.total - cost.gang + gangs * real.costs.gang
        trade_off = base_cost.total - base_cost.gang - base_cost.port_time + gangs * self.base_rates.gang
        performance = performance_of(real, own, stays, orders, (begin, end))
        return {
            "calls": len(own) / weeks,
            "cost": total / weeks,
            "cost_per_call": total / len(own),
            "trade_off_cost": trade_off / weeks,
            **{name: value for name, value in performance._asdict().items() if value is not None},
            **({} if performance.gangs is None else {"gangs": performance.gangs / weeks}),
        }
