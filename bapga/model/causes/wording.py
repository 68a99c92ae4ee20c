"""Puts obstacles and options into words."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from bapga.model.calendar import Calendar
from bapga.model.causes.places import Obstacle
from bapga.model.causes.trials import Option
from bapga.model.explanation import Cause, CauseKind, Effect
from bapga.model.text import amount, some_of

MOST_NAMED = 3

_PARTS = {"deviation": "the place", "delay": "lateness", "crane": "crane time", "port_time": "time in port"}
_PARTS |= {"crane_change": "crane changes", "gang": "gangs", "waiting": "waiting"}


def moment(calendar: Calendar, hour: float) -> str:
    return f"{'hour ' * (calendar.origin is None)}{calendar.show(hour)}"


def obstacle_causes(
    effect: Effect, obstacles: Iterable[Obstacle], calendar: Calendar, latest: float | None = None
) -> Iterator[Cause]:
    """Yield one cause for each kind of obstacle. With `latest`, it says until when, which is no later than that."""
    by_kind = defaultdict(list)
    for obstacle in obstacles:
        by_kind[obstacle.kind].append(obstacle)
    for kind, own in by_kind.items():
        vessels = tuple(dict.fromkeys(name for one in own for name in one.vessels))
        outages = sorted({crane for one in own for crane in one.outages})
        if all(one.rule for one in own):
            yield Cause(effect, kind, f"the better stay would break the rule {own[0].rule}", vessels)
        elif latest is None:
            yield Cause(effect, kind, _clause(effect, kind, vessels, outages, ""), vessels)
        else:
            until = min(latest, max(one.until for one in own))
            text = _clause(effect, kind, vessels, outages, f" until {moment(calendar, until)}")
            yield Cause(effect, kind, text, vessels, calendar.time(until))


def _clause(effect: Effect, kind: CauseKind, vessels: tuple[str, ...], outages: list[int], until: str) -> str:
    names, is_one, there = _listed(vessels), len(vessels) == 1, " there" * (effect == "displaced")
    if kind == "ship":
        return f"{names} {'is' if is_one else 'are'} in its way{there}{until}"
    if kind == "closure":
        return f"{'its' if effect == 'waits' else 'that'} place is closed{until}"
    if kind == "tide":
        return f"the tide keeps it out{until}"
    if kind == "gangs":
        return f"the shift has too few gangs{until}{f', with {names} at work' * bool(vessels)}"
    out = f"crane{'s' * (len(outages) > 1)} {_listed(outages)} out of service"
    if vessels:
        clause = f"{names} {'leaves' if is_one else 'leave'} it too few cranes{there}{until}"
        return f"{clause}, with {out}" if outages else clause
    return f"it has too few cranes{there}{until}, with {out}" if outages else f"too few cranes can get to it{there}"


def _listed(names: tuple[str, ...] | list[int]) -> str:
    if 1 < len(names) <= MOST_NAMED:
        return f"{some_of(names[:-1])} and {names[-1]}"
    return some_of(names, MOST_NAMED)


def option_cause(effect: Effect, option: Option, action: str, *, is_replan: bool) -> Cause:
    """`action` is what the vessel could do, as in "berth at hour 3"."""
    extra = option.extra_cost
    if extra < 0:
        text = (
            f"nothing stops it: it could {action} and save {amount(-extra)}{', less the price of a change' * is_replan}"
        )
        return Cause(effect, "none", text, extra_cost=extra)
    cost = f"{amount(round(extra, 2))} more, mostly for {_PARTS[option.dearest_part]}" if extra else "no less"
    return Cause(effect, "choice", f"it could {action}, but that would cost {cost}", extra_cost=extra)
