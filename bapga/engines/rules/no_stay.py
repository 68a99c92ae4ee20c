"""Why a vessel has no stay even alone, and why pins clash, in the planner's words."""

from collections.abc import Callable, Iterable

from bapga.engines.rules.time_grid import TimeGrid, outage_steps
from bapga.errors import NoPlanError
from bapga.model.checker import check
from bapga.model.instance import Instance, Vessel
from bapga.model.plan import Assignment, Plan, place_text
from bapga.model.replan import Replan
from bapga.model.ships import pinned_next_calls

MOST_LISTED = 5

_PLACE_RULES = ("berth_overlap", "clearance", "buffer")
# A stay at a pin has a steady count, so these rules say nothing of the rosters that it could have.
_OF_ROSTER = ("handling_time", "idle_crane")
_CRANE_RULES = ("crane_capacity", "crane_overlap", "crane_outage", "rail", "crane_room", "crane_reach", "gangs")

# Gives a vessel's possible stays at its pinned start, whether they break a rule or not.
StaysAtPin = Callable[[int], Iterable[Assignment]]


def _listed(reasons: list[str]) -> str:
    more = f"; and {len(reasons) - MOST_LISTED} more" if len(reasons) > MOST_LISTED else ""
    return "; ".join(reasons[:MOST_LISTED]) + more


def no_stay_error(
    instance: Instance, replan: Replan, rows: list[int], stays_at_pin: StaysAtPin, *, has_pins: bool
) -> NoPlanError:
    """Explain why these vessels have no stay. `has_pins` says whether other vessels' pins were in their way."""
    reasons = [_reason(instance, replan, row, stays_at_pin, has_pins) for row in rows[:MOST_LISTED]]
    return NoPlanError(f"no plan exists: {_listed(reasons + [''] * (len(rows) - len(reasons)))}")


def _reason(instance: Instance, replan: Replan, row: int, stays_at_pin: StaysAtPin, has_pins: bool) -> str:
    hourly, show = instance.in_hours(), instance.calendar.show
    call = hourly.vessels[row]
    if needed := pinned_next_calls(hourly.vessels).get(call.id):
        again = f"{show(needed[1])}, when the same ship's call {needed[0]} is pinned to start"
        return f"vessel {call.id} cannot keep its own limits and leave by {again}"
    if call.id in replan.at_work:
        return f"vessel {call.id} has work left, but no crane returns{' or reaches it' * bool(instance.crane_reach)}"
    if call.pinned and call.pinned.start is not None:
        fault = _least_fault(instance, row, stays_at_pin(row)) or _holder_at_pin(call, replan, show)
        return f"vessel {call.id} is pinned to {show(call.pinned.start)}, but {fault}"
    reasons = ["the pinned vessels"] * has_pins + ["the vessels at berth"] * bool(replan.at_berth)
    reasons += ["the closures"] * any(berth.closed for berth in hourly.berths)
    reasons += ["the outages"] * bool(hourly.crane_outages)
    reasons += ["the shifts"] * bool(hourly.shifts) + ["the cranes' reach"] * bool(hourly.crane_reach)
    setting = (
        f"even with no more in its way than {' and '.join(reasons)}" if reasons else "even with the terminal to itself"
    )
    if replan.now is not None and replan.now > call.arrival:
        setting = f"from now on, {setting}"
    if hourly.shifts and hourly.crane_assignment == "fixed" and not call.handling_hours:
        setting += '; fixed cranes need their gangs in every shift, which crane_assignment = "variable" does not'
    return f"vessel {call.id} {_limit(call, show)}, {setting}"


def _limit(call: Vessel, show: Callable[[float], str]) -> str:
    by = "" if call.latest_departure is None else f" by {show(call.latest_departure)}"
    if call.tide_windows:
        return f"fits no tide windows in which to berth and then to leave{by}"
    return f"cannot finish{by}" if by else "cannot finish before its berths close or its cranes go out of service"


def _least_fault(instance: Instance, row: int, stays: Iterable[Assignment]) -> str:
    """Return what the checker says of the least faulty of a vessel's stays."""
    alone, faults = instance.part([instance.vessels[row]]), list[list[str]]()
    for stay in stays:
        violations = [one for one in check(alone, Plan(assignments=(stay,))) if one.rule not in _OF_ROSTER]
        faults.append([f"it then {one.detail}" if one.detail else one.message for one in violations])
    fewest = min(faults, key=len)
    return " and ".join(fewest)


def _holder_at_pin(call: Vessel, replan: Replan, show: Callable[[float], str]) -> str:
    assert call.pinned and call.pinned.start is not None
    for other in replan.at_berth:
        stay = replan.begun[other.id]
        has_its_berth = stay.berth == call.pinned.berth and stay.metre is None
        if (has_its_berth or (other.ship or other.id) == (call.ship or call.id)) and stay.end > call.pinned.start:
            place = place_text(stay.berth, stay.metre)
            return f"vessel {other.id} is at {place} until {show(stay.end)}; move or remove the pin"
    others = "vessels that are pinned or have begun" if replan.at_berth else "other pinned vessels"
    return f"the {others} leave it no berth or too few cranes then"


def refuse_clashing_pins(instance: Instance, grid: TimeGrid, replan: Replan, stays: list[Assignment]) -> None:
    """Raise NoPlanError if the checker finds a conflict among these pinned stays and the vessels at berth."""
    begun = (stay.with_times(instance.calendar.time) for stay in replan.stays_at_berth())
    violations = check(instance.part((*instance.vessels, *replan.at_berth)), Plan(assignments=(*stays, *begun)))
    clashes = [(one.vessels, one.message) for one in violations if one.rule in (*_PLACE_RULES, *_CRANE_RULES)]
    clashes += [] if instance.crane_layout == "rail" else _clashes_of_names(instance.in_hours(), grid, replan)
    if clashes:
        is_begun = any(name in replan.begun for names, _ in clashes for name in names)
        whose = "vessels that are pinned or have begun" if is_begun else "pinned vessels"
        advice = ". Move or remove the pin" * is_begun
        raise NoPlanError(f"no plan exists, because of the {whose}: {_listed([text for _, text in clashes])}{advice}")


def _clashes_of_names(instance: Instance, grid: TimeGrid, replan: Replan) -> list[tuple[tuple[str, ...], str]]:
    """Return the conflicts over pinned crane numbers in a pool, each as its vessels and a message.

    A vessel in a pool can change cranes, so its pinned cranes need to be available only at its start.
    """
    outages, takers = outage_steps(instance, grid, replan), dict[tuple[int, int], str]()
    clashes: list[tuple[tuple[str, ...], str]] = []
    or_at_work = " or at a vessel that has begun" * bool(replan.at_berth)
    for call, pin in ((call, call.pinned) for call in instance.vessels if call.pinned and call.pinned.crane_ids):
        start = int(grid.step_after(pin.start or 0))
        for crane in pin.crane_ids or ():
            if (other := takers.setdefault((crane, start), call.id)) != call.id:
                clashes.append(((other, call.id), f"vessels {other} and {call.id} both start with crane {crane}"))
            if any(out + 1 == crane and begin <= start < end for out, begin, end in outages):
                clashes.append(
                    ((call.id,), f"vessel {call.id} starts with crane {crane}, which is out of service{or_at_work}")
                )
    return clashes
