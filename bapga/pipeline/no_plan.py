"""Why there is no plan, in the planner's words."""

from bapga.errors import NoPlanError
from bapga.model.config import Algorithm
from bapga.model.instance import Instance
from bapga.model.replan import Replan
from bapga.model.ships import pinned_next_calls
from bapga.model.text import some_of

MOST_NAMED = 10


def proved_impossible(instance: Instance, conflicting: list[int]) -> NoPlanError:
    together = "these vessels compete for the same berths or cranes, and cannot all keep their limits"
    cause = together if len(conflicting) > 1 else "even alone, this vessel finds no berth and cranes within its limit"
    return NoPlanError(f"no plan exists: {cause}:{_limits(instance, conflicting)}", is_proven=True)


def none_found(instance: Instance, late: list[int], algorithm: Algorithm, *, is_proven: bool) -> NoPlanError:
    advice = "allow more time" if algorithm == "memetic" else "try the memetic algorithm"
    verdict = (
        "no plan exists: the vessels' limits cannot all be kept"
        if is_proven
        else f"{algorithm} found no plan, though one may exist ({advice})"
    )
    return NoPlanError(f"{verdict}. The closest plan breaks these:{_limits(instance, late)}", is_proven=is_proven)


def under_assumptions(error: NoPlanError, replan: Replan) -> NoPlanError:
    """Return the error, marked as unproven if it rests on a guessed place or on reassigned cranes."""
    if not error.is_proven or not (replan.reassigned or replan.guessed):
        return error
    if replan.guessed:
        doubt = f"if {some_of(replan.guessed)} should lie elsewhere than guessed; report where. As guessed"
    else:
        doubt = f"with other cranes for {some_of(replan.reassigned)}. With those that were chosen"
    return NoPlanError(f"found no plan, though one may exist {doubt}, {error}", is_proven=False)


def _limits(instance: Instance, rows: list[int]) -> str:
    vessels, show, lines = instance.in_hours().vessels, instance.calendar.show, []
    pinned_next = pinned_next_calls(vessels)
    for call in (vessels[row] for row in rows[:MOST_NAMED]):
        pin, limits = call.pinned, []
        if pin and pin.start is not None:
            limits.append(f"is pinned to {show(pin.start)}")
        else:
            limits.append(f"arrives at {show(call.arrival)}")
        if pin and pin.berth:
            limits.append(f"must have berth {pin.berth}")
        if pin and pin.metre is not None:
            limits.append(f"must lie at metre {pin.metre:g}")
        if call.tide_windows:
            limits.append(f"has tide windows up to {show(max(end for _, end in call.tide_windows))}")
        if needed := pinned_next.get(call.id):
            limits.append(f"must leave by {show(needed[1])} for the same ship's call {needed[0]}")
        if call.latest_departure is not None:
            limits.append(f"must leave by {show(call.latest_departure)}")
        elif not call.tide_windows and not needed and not (pin and pin.start is not None):
            limits.append("must finish before its berths close or its cranes go out of service")
        lines.append(f"vessel {call.id} {', '.join(limits[:-1])}{' and ' * (len(limits) > 1)}{limits[-1]}")
    lines += [f"and {len(rows) - MOST_NAMED} more"] * (len(rows) > MOST_NAMED)
    return "".join(f"\n  {line}" for line in lines)
