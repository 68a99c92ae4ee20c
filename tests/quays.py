"""Instances with continuous berths, and an exact model of them that shares nothing with the engine."""

import itertools
import math
import random

import pytest
from ortools.sat.python import cp_model
from support import call, restricted_instance, solve_here

import bapga
from bapga import Instance


def quay(vessels, length=500, *, berth=None, **more):
    """A terminal with one continuous berth, Q."""
    berths = [{"id": "Q", "length": length, "continuous": True, **(berth or {})}]
    return Instance(**{"name": "test", "cranes": 8, "berths": berths, "vessels": vessels, **more})


def ship(name, arrival, hours, length, **more):
    """A call that takes one crane for so many hours."""
    return call(name, arrival, hours, 1, length=length, **more)


def random_quay(seed, vessels, *, whole_hours=False, strictness=1.0):
    """`restricted_instance` with some of its berths continuous, and a random mix of the rules for those."""
    rng = random.Random(f"quay {seed}")
    data = restricted_instance(seed, vessels, whole_hours=whole_hours, strictness=strictness).model_dump(
        exclude_none=True
    )
    step = data["quay_step_metres"] = rng.choice([10, 25, 50, 50] if whole_hours else [1, 7.5, 10, 50])
    data |= {"clearance_metres": rng.choice([0, 0, 15, 50]), "crane_interference": rng.choice([1, 1, 0.8])}
    data["crane_width_metres"] = 0
    data["costs"]["displacement"], data["crane_billing"] = rng.choice([0, 0.3, 2]), rng.choice(["steps", "work"])
    if rng.random() < 0.4:
        data["berths"] = [berth | {"length": 400, "depth": 16} for berth in data["berths"]]
    for berth in (berth for berth in data["berths"] if berth["id"] == "B1" or rng.random() < 0.4):
        berth |= {"continuous": True, "length": berth["length"] + rng.choice([0, 95, 250])}

        def stretch(length=berth["length"]):
            return [low := rng.randrange(0, length - 5, 5), min(length, low + rng.choice([5, 60, 200]))]

        berth["closed"] = [[*span, *(stretch() if rng.random() < 0.7 else ())] for span in berth["closed"]]
        if berth["length"] > 400 and rng.random() < 0.5:
            berth["depths"] = [[400, berth["length"], rng.choice([10, 20])]]
        elif berth["id"] != "B1" and rng.random() < 0.5:
            berth["depths"] = [[*stretch(), rng.choice([8, 15])]]
    lengths = {berth["id"]: berth["length"] for berth in data["berths"] if berth["continuous"]}
    for vessel in data["vessels"]:
        vessel["length"] -= rng.choice([0, 0, 35, 82])
        if (named := vessel.get("preferred_berth")) in lengths and rng.random() < 0.8:
            vessel["preferred_metre"] = rng.randrange(0, lengths[named], 5)
        if vessel.get("pinned", {}).get("berth") and rng.random() < 0.6:
            vessel["pinned"]["metre"] = step * rng.randint(0, int((400 - vessel["length"]) // step))
        if rng.random() < 0.2:
            vessel["ship"] = f"S{rng.randrange(1 + vessels // 10)}"
    return Instance(**data)


def crowded_rail(seed):
    """Seven ships that are drawn to their places, with too few cranes for all."""
    rng = random.Random(seed)
    calls = [
        call(f"V{n}", rng.randint(0, 9), rng.randint(6, 20), (count := rng.randint(1, 3), count + rng.randint(0, 1)))
        | {"length": rng.choice([80, 100, 150]), "preferred_berth": "Q", "preferred_metre": 50 * rng.randint(0, 7)}
        for n in range(7)
    ]
    keys = {"crane_layout": "rail", "crane_width_metres": 0, "quay_step_metres": 50, "mooring_hours": seed % 2}
    return quay(calls, cranes=6, costs={"crane": 0, "displacement": 4}, **keys)


def assert_solved_exactly(instance, seed):
    """The search finds the optimum and a valid bound, and finds no plan only if there is none."""
    optimum = exact_cost(instance)
    try:
        result = solve_here(instance, generations=5, seed=seed)
    except bapga.NoPlanError:
        assert optimum is None
    else:
        assert result.cost == pytest.approx(optimum, abs=1e-3)
        assert result.unavoidable_cost - 1e-6 <= result.lower_bound <= optimum + 1e-3


def exact_cost(instance):
    """The least cost of an instance in whole hours and metres, or None if it has no plan."""
    model = ExactModel(instance)
    solver = cp_model.CpSolver()
    solver.parameters.num_workers, solver.parameters.max_deterministic_time = 1, 60
    status = solver.solve(model.model)
    assert status in (cp_model.OPTIMAL, cp_model.INFEASIBLE)
    return solver.objective_value if status == cp_model.OPTIMAL else None


class Stay:
    """One vessel's variables. `at` has a literal for each berth, and `metre` is 0 at a discrete one."""

    def __init__(self, model, instance, vessel, horizon):
        self.vessel, self.length = vessel, int(vessel.length)
        self.start, self.done, self.end, self.hours = (model.new_int_var(0, horizon, "") for _ in range(4))
        before, self.after = (
            int(getattr(instance if getattr(vessel, key) is None else vessel, key))
            for key in ("mooring_hours", "unmooring_hours")
        )
        self.begun = self.start + before
        self.cranes, self.first_crane = (model.new_int_var(0, instance.cranes, "") for _ in range(2))
        marks = cp_model.Domain.from_values(range(0, 1000, int(instance.quay_step_metres)))
        self.metre = model.new_int_var_from_domain(marks, "")
        self.at = [model.new_bool_var("") for _ in instance.berths]
        self.berth = sum(index * literal for index, literal in enumerate(self.at))
        model.add_exactly_one(self.at)


class ExactModel:
    def __init__(self, instance):
        self.instance, self.model, self.costs = instance, cp_model.CpModel(), []
        self.horizon = 40 + 26 * len(instance.vessels)
        stays = [Stay(self.model, instance, vessel, self.horizon) for vessel in instance.vessels]
        for stay in stays:
            self._work(stay), self._times(stay), self._place(stay), self._pin(stay)
        for one, other in itertools.combinations(sorted(stays, key=lambda stay: stay.vessel.arrival), 2):
            self._pair(one, other)
        outages = {(one.crane, hour) for one in instance.crane_outages for hour in range(int(one.begin), int(one.end))}
        intervals = [self.model.new_interval_var(stay.begun, stay.hours, stay.done, "") for stay in stays]
        intervals += [self.model.new_fixed_size_interval_var(hour, 1, "") for _, hour in outages]
        self.model.add_cumulative(intervals, [*(stay.cranes for stay in stays), *[1] * len(outages)], instance.cranes)
        self.model.minimize(sum(self.costs))

    def _any(self, *conditions, unless=()):
        literals = [self.model.new_bool_var("") for _ in conditions]
        for condition, literal in zip(conditions, literals, strict=True):
            self.model.add(condition).only_enforce_if(literal)
        self.model.add_bool_or([*literals, *unless])

    def _rate(self, stay, name):
        own = getattr(stay.vessel.costs, name, None)
        return getattr(self.instance.costs, name) if own is None else own

    def _work(self, stay):
        vessel, instance, ways = stay.vessel, self.instance, []
        counts = [0] if vessel.handling_hours else range(vessel.min_cranes, min(vessel.max_cranes, instance.cranes) + 1)
        for (berth, there), cranes in itertools.product(zip(instance.berths, stay.at, strict=True), counts):
            hours = (
                vessel.crane_hours / cranes**instance.crane_interference
                if cranes
                else vessel.handling_hours.get(berth.id)
            )
            if hours and berth.id in (vessel.allowed_berths or [berth.id]):
                ways.append(way := self.model.new_bool_var(""))
                for condition in (there == 1, stay.cranes == cranes, stay.hours == math.ceil(hours - 1e-7)):
                    self.model.add(condition).only_enforce_if(way)
                billed = hours if instance.crane_billing == "work" else math.ceil(hours - 1e-7)
                self.costs.append(self._rate(stay, "crane") * cranes * billed * way)
        self.model.add_exactly_one(ways)

    def _times(self, stay):
        vessel, model, late = stay.vessel, self.model, self.model.new_int_var(0, self.horizon, "")
        windows = vessel.tide_windows or [(0, self.horizon)]
        tides = [hour for hour in range(self.horizon + 1) if any(begin <= hour <= end for begin, end in windows)]
        model.add_linear_expression_in_domain(stay.start, cp_model.Domain.from_values(tides))
        leaves = [next((tide for tide in tides if tide >= hour + stay.after), -1) for hour in range(self.horizon + 1)]
        model.add_element(stay.done, leaves, stay.end)
        model.add(stay.start >= int(vessel.arrival))
        model.add(stay.end <= int(vessel.latest_departure or self.horizon))
        model.add(late >= stay.end - int(self.horizon if vessel.due is None else vessel.due))
        amounts = {"waiting": stay.start - vessel.arrival, "port_time": stay.end - vessel.arrival, "delay": late}
        self.costs += [self._rate(stay, name) * amount for name, amount in amounts.items()]
        for outage in self.instance.crane_outages if self.instance.crane_layout == "rail" else ():
            apart = stay.done <= int(outage.begin), stay.begun >= int(outage.end), stay.cranes == 0
            if outage.begin < outage.end:
                self._any(*apart, stay.first_crane >= outage.crane, stay.first_crane + stay.cranes < outage.crane)
        model.add(stay.first_crane + stay.cranes <= self.instance.cranes)

    def _place(self, stay):
        vessel, berths, step = stay.vessel, self.instance.berths, int(self.instance.quay_step_metres)
        position = {berth.id: index if berth.position is None else berth.position for index, berth in enumerate(berths)}
        for berth, there in zip(berths, stay.at, strict=True):
            depths = [berth.depth or math.inf] * int(berth.length)
            for low, high, depth in berth.depths:
                depths[int(low) : int(high)] = [depth] * int(high - low)
            marks = range(0, int(berth.length) - stay.length + 1, step if berth.continuous else 9999)
            deep = [metre for metre in marks if min(depths[metre : metre + stay.length]) >= (vessel.draft or 0)]
            self.model.add_linear_expression_in_domain(stay.metre, cp_model.Domain.from_values(deep)).only_enforce_if(
                there
            )
            for begin, end, *metres in (map(int, entry) for entry in berth.closed if entry[0] < entry[1]):
                beside = [stay.metre + stay.length <= metres[0], stay.metre >= metres[1]] if metres else []
                self._any(stay.end <= begin, stay.start >= end, *beside, unless=[~there])
            self.costs.append(
                self._rate(stay, "deviation")
                * abs(position[berth.id] - position[vessel.preferred_berth or berth.id])
                * there
            )
            if vessel.preferred_metre is not None and berth.id == (vessel.preferred_berth or berth.id):
                distance = self.model.new_int_var(0, 1000, "")
                for sign in (1, -1):
                    self.model.add(distance >= sign * (stay.metre - int(vessel.preferred_metre))).only_enforce_if(there)
                self.costs.append(self._rate(stay, "displacement") * distance)

    def _pin(self, stay):
        if pin := stay.vessel.pinned:
            berth = next((index for index, berth in enumerate(self.instance.berths) if berth.id == pin.berth), None)
            first_crane = min(pin.crane_ids) - 1 if pin.crane_ids and self.instance.crane_layout == "rail" else None
            pairs = [
                (stay.berth, berth),
                (stay.metre, pin.metre),
                (stay.start, pin.start),
                (stay.cranes, pin.crane_count),
            ]
            for variable, value in (*pairs, (stay.first_crane, first_crane)):
                if value is not None:
                    self.model.add(variable == int(value))

    def _pair(self, one, other):
        buffer, clearance = int(self.instance.buffer_hours), int(self.instance.clearance_metres)
        if (one.vessel.ship or one.vessel.id) == (other.vessel.ship or other.vessel.id):
            self.model.add(one.end <= other.start)
        orders = (one, other), (other, one)
        apart = [first.end + buffer <= second.start for first, second in orders]
        beside = [left.metre + left.length + clearance <= right.metre for left, right in orders]
        self._any(*apart, *beside, one.berth != other.berth)
        for left, right in orders if self.instance.crane_layout == "rail" else ():
            idle = left.done <= right.begun, right.done <= left.begun, left.cranes == 0, right.cranes == 0
            is_right = 1000 * left.berth + left.metre > 1000 * right.berth + right.metre
            self._any(*idle, is_right, left.first_crane + left.cranes <= right.first_crane)
