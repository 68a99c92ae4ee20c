"""The objective in plain Python. The search computes costs on its own, and the checker compares them with these."""

import itertools
from collections.abc import Iterable, Iterator
from math import floor, fsum, inf

from bapga.model.checker.gangs import gang_orders
from bapga.model.checker.timing import crews_of, speed, working_spans
from bapga.model.instance import Instance, Vessel
from bapga.model.plan import Assignment, Cost, stays_in_hours

PARTS = ("waiting", "deviation", "delay", "crane", "port_time", "crane_change", "gang")


def _billed_crane_hours(instance: Instance, vessel: Vessel, stay: Assignment) -> float:
    """Return the crane-hours billed, each times its shift's rate: the work itself, or the cranes' whole time steps."""
    if instance.crane_billing == "steps":
        crews = crews_of(instance, vessel, stay)
        return fsum(crew.cranes * _paid_hours(instance, crew.begin, crew.end) for crew in crews)
    work = 0.0 if vessel.handling_hours else vessel.crane_hours or 0.0
    if not work or (instance.crane_interference == 1 and not instance.shifts):
        return work
    until, left = -inf if stay.actual_until is None else stay.actual_until, stay.crane_hours_left
    if left is None:
        return _billed_work(instance, vessel, stay, (-inf, inf), work)
    before = _billed_work(instance, vessel, stay, (-inf, until), work - left)
    return before + _billed_work(instance, vessel, stay, (until, inf), left)


def _paid_hours(instance: Instance, begin: float, end: float) -> float:
    if not instance.shifts:
        return end - begin
    return fsum(rate * (last - first) for first, last, rate in working_spans(instance, begin, end))


def _billed_work(instance: Instance, vessel: Vessel, stay: Assignment, span: tuple[float, float], left: float) -> float:
    """Return what is billed for so many crane-hours of work, done within a span. The last step is billed in part."""
    billed = 0.0
    for crew in (crew for crew in crews_of(instance, vessel, stay, inf) if crew.cranes > 0):
        for begin, end in _steps_within(instance, max(crew.begin, span[0]), min(crew.end, span[1]), stay.actual_until):
            if left <= 1e-9:
                return billed + left
            hours = fsum(last - first for first, last, _ in working_spans(instance, begin, end))
            if gain := speed(instance, crew.cranes) * hours:
                share = min(1.0, left / gain)
                billed, left = billed + share * crew.cranes * _paid_hours(instance, begin, end), left - share * gain
    return billed + left


def _steps_within(instance: Instance, begin: float, end: float, cut: float | None) -> Iterator[tuple[float, float]]:
    """Divide a period at the lines of the time grid, and at one more time."""
    step = instance.time_step_minutes / 60
    while begin < end:
        line = (floor(begin / step + 1e-6) + 1) * step
        following = min(end, line, cut if cut is not None and cut > begin else inf)
        yield begin, following
        begin = following


def crane_changes(instance: Instance, vessel: Vessel, stay: Assignment) -> int:
    """Count the variable cranes that join a stay after its work has begun. Times without work are passed over."""
    if instance.crane_assignment != "variable" or not stay.crane_changes:
        return 0
    crews = (crew for crew in crews_of(instance, vessel, stay) if any(working_spans(instance, crew.begin, crew.end)))
    return sum(
        len({*after.crane_ids} - {*before.crane_ids})
        if before.crane_ids is not None and after.crane_ids is not None
        else max(0, after.cranes - before.cranes)
        for before, after in itertools.pairwise(itertools.dropwhile(lambda crew: not crew.cranes, crews))
    )


def arrival_for(arrival: float, stay: Assignment) -> float:
    """Return the arrival from which costs count. A vessel that really berthed early had arrived by then."""
    return arrival if stay.actual_until is None else min(arrival, stay.start)


def rate_for(instance: Instance, vessel: Vessel, name: str) -> float:
    """Return the vessel's own rate of that name, or else the terminal's."""
    own = None if vessel.costs is None else getattr(vessel.costs, name)
    return float(getattr(instance.costs, name) if own is None else own)


def _displacement(instance: Instance, vessel: Vessel, stay: Assignment) -> float:
    """Return the metres from the vessel's preferred metre, which count only at the berth that it refers to."""
    if vessel.preferred_metre is None or stay.metre is None:
        return 0.0
    quays = [berth.id for berth in instance.berths if berth.continuous]
    is_there = stay.berth in quays and (stay.berth == vessel.preferred_berth or len(quays) == 1)
    return abs(stay.metre - vessel.preferred_metre) if is_there else 0.0


def cost_of(instance: Instance, assignments: Iterable[Assignment]) -> Cost:
    """Compute the cost of stays whose vessels and berths all belong to the instance."""
    assignments, instance = stays_in_hours(assignments, instance.calendar), instance.in_hours()
    vessels = {vessel.id: vessel for vessel in instance.vessels}
    position = {
        berth.id: index if berth.position is None else berth.position for index, berth in enumerate(instance.berths)
    }
    charges: dict[str, list[float]] = {part: [] for part in PARTS}
    for stay in assignments:
        vessel = vessels[stay.vessel]
        arrival = arrival_for(vessel.arrival, stay)
        amounts = {
            "waiting": stay.start - arrival,
            "deviation": abs(position[stay.berth] - position[vessel.preferred_berth or stay.berth]),
            "delay": 0.0 if vessel.due is None else max(0.0, stay.end - vessel.due),
            "crane": _billed_crane_hours(instance, vessel, stay),
            "port_time": stay.end - arrival,
            "crane_change": crane_changes(instance, vessel, stay),
        }
        for part, amount in amounts.items():
            charges[part].append(amount * rate_for(instance, vessel, part))
        if metres := _displacement(instance, vessel, stay):
            charges["deviation"].append(metres * rate_for(instance, vessel, "displacement"))
    charges["gang"] += (order.cost for order in (gang_orders(instance, assignments) if instance.costs.gang else ()))
    parts = {part: fsum(values) for part, values in charges.items()}
    return Cost(total=fsum(parts.values()), **parts)


def time_in_port(instance: Instance, assignments: Iterable[Assignment]) -> float:
    """Sum the hours from arrival to departure over the stays."""
    calendar = instance.calendar
    arrival = {vessel.id: calendar.hours(vessel.arrival) for vessel in instance.vessels}
    return fsum(stay.end - arrival_for(arrival[stay.vessel], stay) for stay in stays_in_hours(assignments, calendar))
