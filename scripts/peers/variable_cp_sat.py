"""Variable cranes in a pool for CP-SAT: the fixed model's intervals, and a number of cranes in each hour."""

import math
import time
from typing import Any

from bapga import Assignment, Instance, Vessel
from peers import cp_sat_model
from peers.common import Mode, PeerResult, Stays, is_fixed, rate
from peers.variable import counts_of, lengths_of, stay_with


class CpSatModel(cp_sat_model.Model):
    """The intervals are those of the fixed model, whose cumulative on the fewest cranes helps to prune."""

    def __init__(self, instance: Instance, horizon: int, hint: Stays) -> None:
        self._hint, self.counts = hint, dict[int, dict[int, Any]]()
        super().__init__(instance, horizon)

    def modes_of(self, vessel: Vessel) -> list[Mode]:
        if not is_fixed(vessel):
            return lengths_of(self.instance, vessel)
        counts = counts_of(stay := self._hint[vessel.id])
        return [Mode(stay.berth, min(counts), len(counts), 0)]

    def _share_cranes(self) -> None:
        super()._share_cranes()
        model, used = self.model, dict[int, list[Any]]()
        for row, (vessel, stay) in enumerate(zip(self.instance.vessels, self.stays, strict=True)):
            if is_fixed(vessel):
                own = dict(enumerate(counts_of(self._hint[vessel.id]), int(self._hint[vessel.id].start)))
            else:
                own = self.counts[row] = self._counts(vessel, stay)
            for hour, count in own.items():
                used.setdefault(hour, []).append(count)
        for counts in used.values():
            model.add(sum(counts) <= self.instance.cranes)

    def _counts(self, vessel: Vessel, stay: cp_sat_model.Stay) -> dict[int, Any]:
        model, most, counts = self.model, min(vessel.max_cranes or 0, self.instance.cranes or 0), dict[int, Any]()
        had_begun = 0
        for hour in range(int(vessel.arrival), int(vessel.latest_departure or self.horizon)):
            has_begun, has_ended = model.new_bool_var(""), model.new_bool_var("")
            for flag, moment in ((has_begun, stay.start), (has_ended, stay.work_end)):
                model.add(moment <= hour).only_enforce_if(flag)
                model.add(moment > hour).only_enforce_if(~flag)
            counts[hour], joins = self._between(0, most), self._between(0, most)
            model.add(counts[hour] >= (vessel.min_cranes or 1) * (has_begun - has_ended))
            model.add(counts[hour] <= most * (has_begun - has_ended))
            model.add(joins >= counts[hour] - counts.get(hour - 1, 0) - most * (1 - had_begun))
            self.costs.append(rate(self.instance, vessel, "crane_change") * joins)
            had_begun = has_begun
        model.add(sum(counts.values()) >= math.ceil(vessel.crane_hours or 0))
        return counts

    def hint(self, stays: Stays) -> None:
        for row, counts in self.counts.items():
            if planned := stays.get(self.instance.vessels[row].id):
                own = dict(enumerate(counts_of(planned), int(planned.start)))
                for hour, count in counts.items():
                    self.model.add_hint(count, own.get(hour, 0))
        super().hint(stays)

    def _stay_found(self, solver: Any, row: int) -> Assignment:
        vessel = self.instance.vessels[row]
        if is_fixed(vessel):
            return self._hint[vessel.id]
        stay = super()._stay_found(solver, row)
        counts = (solver.value(self.counts[row][hour]) for hour in range(int(stay.start), int(stay.end)))
        return stay_with(vessel, stay.berth, stay.metre, int(stay.start), counts)


def variable_cp_sat_window(instance: Instance, hint: Stays, horizon: int, seconds: float, seed: int) -> PeerResult:
    """Solve an instance in which some vessels are fixed at their hints, and none leaves after `horizon`."""
    began, model = time.monotonic(), CpSatModel(instance, horizon, hint)
    model.model.minimize(sum(model.costs))
    model.hint(hint)
    return model.solve(seconds - (time.monotonic() - began), 1, seed)
