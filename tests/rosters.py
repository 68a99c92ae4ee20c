"""Instances with variable cranes, shifts, room and reach, and an exact model of each crane in each hour."""

import itertools
import random

from ortools.sat.python import cp_model
from quays import ExactModel, Stay, random_quay
from support import restricted_instance, with_mooring

from bapga import Instance, Plan

# The exact model's last hour, and its units per metre and per crane-hour.
HORIZON, SCALE = 44, 10_000


def random_shifts(rng, cranes, *, whole_hours):
    """Two or three shifts a day, of which some are thin, dear or missing, with breaks."""
    edges = sorted(rng.sample(range(24), rng.choice([2, 3])))
    times = [f"{hour}:{'00' if whole_hours else rng.choice(['00', '00', '30'])}" for hour in edges]
    shifts = []
    for number, (begin, end) in enumerate(itertools.pairwise([*times, times[0]])):
        shift = {"from": begin, "to": end, "rate": rng.choice([1, 1, 1.5])}
        if number and rng.random() < 0.6:
            shift["gangs"] = rng.randint(1, cranes)
        if (edges[(number + 1) % len(edges)] - edges[number]) % 24 > 3 and rng.random() < 0.6:
            hour = (edges[number] + 1) % 24
            shift["breaks"] = [[f"{hour}:00", rng.choice([f"{hour}:30", f"{hour + 1}:00"])]]
        if number and rng.random() < 0.2:
            shift["days"] = rng.sample(["mon", "tue", "wed", "thu", "fri", "sat", "sun"], 4)
        shifts.append(shift)
    return shifts


def random_reach(rng, data):
    """Limits on the cranes at either end, which leave them in their order."""
    first, last, cranes = data["berths"][0], data["berths"][-1], data["cranes"]
    low, high = {"crane": 1, "berths": [first["id"]]}, {"crane": cranes, "berths": [last["id"]]}
    if first.get("continuous") and rng.random() < 0.7:
        low["to_metre"] = rng.choice([113, 253])
    if last.get("continuous") and rng.random() < 0.7:
        high["from_metre"] = rng.choice([113, 153])
    small = {"crane": rng.randint(2, max(2, cranes - 1)), "max_vessel_length": 200}
    return [one for one in (low, small, high)[:cranes] if rng.random() < 0.6 and one["crane"] <= cranes]


def with_crane_rules(data, rng, *, whole_hours):
    """Add a random mix of the rules that need rosters to an instance's data. Return None if that is no instance."""
    data["crane_assignment"], data["crane_layout"] = (
        rng.choice(["variable"] * 3 + ["fixed"]),
        rng.choice(["rail", "pool"]),
    )
    data["costs"]["crane_change"], data["crane_width_metres"] = (
        rng.choice([0, 30, 30, 400]),
        rng.choice([0, 25, 40, 60]),
    )
    if rng.random() < 0.6:
        data["shifts"] = random_shifts(rng, data["cranes"], whole_hours=whole_hours)
        data["costs"]["gang"] = rng.choice([0, 200, 900])
    if rng.random() < 0.4:
        data["crane_reach"] = random_reach(rng, data)
    try:
        return Instance(**data)
    except ValueError:
        return None


def random_rostered(seed, vessels, *, strictness=0.5):
    """An instance with a random mix of all rules, old and new, and with times and metres off the grids."""
    rng = random.Random(f"rosters {seed}")
    base = (random_quay if rng.random() < 0.6 else restricted_instance)(seed, vessels, strictness=strictness)
    base = with_mooring(base, seed) if rng.random() < 0.4 else base
    while True:
        data = base.model_dump(exclude_none=True) | {"crane_billing": rng.choice(["steps", "work"])}
        if instance := with_crane_rules(data, rng, whole_hours=False):
            return instance


def small_rostered(seed):
    """A few vessels in whole hours and metres, which the exact model can solve."""
    rng = random.Random(f"small {seed}")
    while True:
        cranes, is_quay = rng.randint(3, 6), rng.random() < 0.6
        berths = (
            [{"id": "Q", "length": 600, "continuous": True}]
            if is_quay
            else [{"id": f"B{n}", "length": 300} for n in range(rng.randint(2, 3))]
        )
        vessels = []
        for number in range(rng.randint(2, 4)):
            arrival, fewest = rng.randint(0, 6), rng.randint(1, 2)
            vessel = {
                "id": f"V{number}",
                "arrival": arrival,
                "due": arrival + rng.randint(2, 7),
                "latest_departure": HORIZON,
            }
            vessel |= {"length": rng.choice([100, 150, 200, 300]), "crane_hours": rng.randint(3, 16)}
            vessel |= {"min_cranes": fewest, "max_cranes": fewest + rng.randint(0, 3)}
            vessel |= (
                {"preferred_metre": rng.choice([0, 150, 300])}
                if is_quay
                else {"preferred_berth": rng.choice(berths)["id"]}
            )
            if rng.random() < 0.1:
                vessel["tide_windows"] = [[hour, hour + 5] for hour in range(0, HORIZON, 9)]
            if rng.random() < 0.1:
                vessel["pinned"] = {"cranes": fewest}
            vessels.append(vessel)
        outages = [
            {"crane": rng.randint(1, cranes), "from": (begin := rng.randint(0, 8)), "to": begin + rng.randint(2, 9)}
        ]
        data = {"cranes": cranes, "berths": berths, "vessels": vessels, "quay_step_metres": 50}
        data |= {"crane_outages": outages * (rng.random() < 0.4), "mooring_hours": rng.choice([0, 0, 1])}
        data |= {
            "crane_interference": rng.choice([1, 1, 1, 0.8]),
            "costs": {"crane": rng.choice([0, 150]), "port_time": rng.choice([0, 50])},
        }
        if instance := with_crane_rules(data, rng, whole_hours=True):
            return instance


def exact_rosters(instance):
    """The cheapest plan of `small_rostered` with its cost, or None.

    In an outage on a rail or with limits of reach, it may leave a vessel short without need, and so be invalid.
    """
    model, solver = _RosterModel(instance), cp_model.CpSolver()
    solver.parameters.num_workers, solver.parameters.max_deterministic_time = 1, 120
    status = solver.solve(model.model)
    assert status in (cp_model.OPTIMAL, cp_model.INFEASIBLE)
    return model.plan(solver) if status == cp_model.OPTIMAL else None


class _RosterModel(ExactModel):
    """`works[stay][hour]` has a literal for each crane. Their own `cranes` are 0, so no rule on counts binds."""

    def __init__(self, instance):
        self.instance, self.model, self.costs, self.horizon = instance, cp_model.CpModel(), [], HORIZON
        self.stays = [Stay(self.model, instance, vessel, HORIZON) for vessel in instance.vessels]
        self.is_variable, self.cranes = instance.crane_assignment == "variable", range(instance.cranes)
        self.usual = max(
            [min(instance.cranes, one.gangs or instance.cranes) for one in instance.shifts] or [instance.cranes]
        )
        self.works, self.lacking, self.surplus = {}, [[] for _ in range(HORIZON)], [[] for _ in range(HORIZON)]
        for stay in self.stays:
            self._work(stay), self._times(stay), self._place(stay)
        for one, other in itertools.combinations(self.stays, 2):
            self._pair(one, other)
        self._supply()
        self.model.minimize(sum(self.costs))

    def _shift(self, hour):
        """The day and the shift of an hour, and the share of it that is worked."""
        if not self.instance.shifts:
            return None, None, 1
        for shift, day in itertools.product(self.instance.shifts, (hour // 24 - 1, hour // 24)):
            begin, end = int(shift.begin[:2]), int(shift.end[:2])
            is_held = shift.days is None or ["mon", "tue", "wed", "thu", "fri", "sat", "sun"][day % 7] in shift.days
            if is_held and 0 <= hour - 24 * day - begin < (end - begin) % 24:
                pauses = [0.5 if to.endswith("30") else 1 for at, to in shift.breaks if int(at[:2]) == hour % 24]
                return day, shift, 1 - sum(pauses)
        return None, None, 0

    def _out(self, hour):
        return {one.crane - 1 for one in self.instance.crane_outages if one.begin <= hour < one.end}

    def _gangs(self, hour):
        _, shift, _ = self._shift(hour)
        return min(self.instance.cranes, shift.gangs or self.instance.cranes) if shift else self.instance.cranes

    def _work(self, stay):
        model, vessel, new = self.model, stay.vessel, lambda: self.model.new_bool_var("")
        fewest, most = (vessel.pinned.cranes,) * 2 if vessel.pinned else (vessel.min_cranes, vessel.max_cranes)
        works = self.works[stay] = [[new() for _ in self.cranes] for _ in range(HORIZON)]
        kept, done, before, had_any = model.new_int_var(fewest, most, ""), [], None, 0
        model.add(stay.cranes == 0)
        for hour, own in enumerate(works):
            (_, shift, share), has_begun, is_done, is_active = self._shift(hour), new(), new(), new()
            for literal, time in ((has_begun, stay.begun), (is_done, stay.done)):
                model.add(time <= hour).only_enforce_if(literal), model.add(time > hour).only_enforce_if(~literal)
            model.add(is_active == has_begun - is_done)
            model.add(sum(done) >= int(vessel.crane_hours) * SCALE - 1).only_enforce_if(is_done)
            model.add(sum(done) < int(vessel.crane_hours) * SCALE - 1).only_enforce_if(~is_done)
            model.add(sum(own) <= most * is_active * (share > 0 or not self.is_variable))
            if not self.is_variable:
                model.add(sum(own) == kept).only_enforce_if(is_active)
            elif share:
                self.surplus[hour].append(sum(own) - fewest)
                self.lacking[hour].append(lacking := model.new_int_var(0, fewest, ""))
                model.add(sum(own) + lacking >= fewest * is_active)
            counts = [new() for _ in range(most + 1)]
            model.add_exactly_one(counts), model.add(sum(own) == sum(n * one for n, one in enumerate(counts)))
            done.append(
                sum(int(n**self.instance.crane_interference * share * SCALE) * one for n, one in enumerate(counts))
            )
            self.costs.append(self._rate(stay, "crane") * share * (shift.rate if shift else 1) * sum(own))
            if share or not self.is_variable:
                for crane in self.cranes if before else ():
                    model.add((joins := new()) >= own[crane] - before[crane] - (1 - had_any))
                    self.costs.append(self._rate(stay, "crane_change") * self.is_variable * joins)
                    model.add(joins <= int(self.is_variable or self.instance.crane_layout == "pool"))
                model.add_max_equality(has_any := new(), [had_any, *own])
                before, had_any = own, has_any
        model.add(sum(done) >= int(vessel.crane_hours) * SCALE - 1)

    def _supply(self):
        model, instance, ordered = self.model, self.instance, {}
        for hour in range(HORIZON):
            (day, shift, share), out = self._shift(hour), self._out(hour)
            used = sum(sum(works[hour]) for works in self.works.values())
            for crane in self.cranes:
                model.add(sum(works[hour][crane] for works in self.works.values()) <= (crane not in out))
            if share:
                model.add(used <= self._gangs(hour))
                model.add(used + sum(self.lacking[hour]) <= self.usual)
                model.add(sum(self.lacking[hour]) <= 99 * (is_short := model.new_bool_var("")))
                model.add(is_short <= int(bool(out) or self._gangs(hour) < self.usual))
                if not out or (instance.crane_layout == "pool" and not instance.crane_reach):
                    model.add(used == min(self._gangs(hour), instance.cranes - len(out))).only_enforce_if(is_short)
                    for surplus in self.surplus[hour]:
                        model.add(surplus <= 0).only_enforce_if(is_short)
            if share and shift:
                if (day, shift) not in ordered:
                    ordered[day, shift] = model.new_int_var(0, instance.cranes, "")
                    self.costs.append(instance.costs.gang * shift.rate * ordered[day, shift])
                model.add(ordered[day, shift] >= used)
            self._stand(hour)

    def _stand(self, hour):
        """Each crane's middle, in tenths of a metre. Without a width, a vessel's very ends do not count."""
        model, instance, is_rail = self.model, self.instance, self.instance.crane_layout == "rail"
        is_quay, width = instance.berths[0].continuous, int(10 * instance.crane_width)
        length = int(10 * instance.berths[0].length)
        middles = [model.new_int_var(width // 2, length * len(instance.berths) - width // 2, "") for _ in self.cranes]
        for left, right in itertools.pairwise(middles) if is_rail else ():
            model.add(right >= left + width)
        for reach in instance.crane_reach:
            origin = length * next(n for n, one in enumerate(instance.berths) if one.id in (reach.berths or [one.id]))
            low, high = int(10 * (reach.from_metre or 0)), int(10 * (reach.to_metre or length / 10))
            if reach.berths:
                model.add_linear_constraint(middles[reach.crane - 1], origin + low, origin + high)
        for stay, works in self.works.items():
            low, size = (10 * stay.metre, 10 * stay.length) if is_quay else (length * stay.berth, length)
            for crane, middle in enumerate(middles):
                model.add_linear_constraint(middle - low, int(not width), size - (not width)).only_enforce_if(
                    works[hour][crane]
                )
            for reach in instance.crane_reach:
                model.add(works[hour][reach.crane - 1] <= int(stay.length <= (reach.max_vessel_length or 999)))
            for left, between, right in itertools.combinations(works[hour], 3) if is_rail else ():
                model.add_bool_or([~left, between, ~right])

    def plan(self, solver):
        stays = []
        for stay, works in self.works.items():
            hours = range(solver.value(stay.begun), solver.value(stay.done))
            crews = [(hour, [crane + 1 for crane in self.cranes if solver.value(works[hour][crane])]) for hour in hours]
            changes = [
                {"at": hour, "crane_ids": ids}
                for (_, before), (hour, ids) in itertools.pairwise(crews)
                if ids != before
            ]
            berth = self.instance.berths[solver.value(stay.berth)]
            stays.append(
                {
                    "vessel": stay.vessel.id,
                    "berth": berth.id,
                    "metre": solver.value(stay.metre) if berth.continuous else None,
                }
                | {"start": solver.value(stay.start), "end": solver.value(stay.end)}
                | {"cranes": len(crews[0][1]), "crane_ids": crews[0][1], "crane_changes": changes or None}
            )
        return Plan(assignments=stays, cost={"total": solver.objective_value})
