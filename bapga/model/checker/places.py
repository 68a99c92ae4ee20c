"""The rules about where a vessel lies: its berth's length and depth, and the other vessels there."""

import math
from collections.abc import Iterator

from bapga.model.checker.context import SLACK, CheckContext, figure, overlapping_uses
from bapga.model.checker.violation import Violation
from bapga.model.instance import Berth, Vessel
from bapga.model.plan import Assignment


def fit_violations(context: CheckContext, vessel: Vessel, berth: Berth, stay: Assignment) -> Iterator[Violation]:
    if vessel.length and berth.length and vessel.length > berth.length:
        yield context.stay_violation(
            "length", stay, f"is {figure(vessel.length)} m long, but berth {berth.id} takes {figure(berth.length)} m"
        )
    elif berth.continuous and stay.metre is not None:
        yield from _metre_violations(context, berth, stay)
    if vessel.draft and vessel.draft > (depth := _least_depth(berth, *context.hull(stay))):
        where = " there" if berth.depths else ""
        yield context.stay_violation(
            "draft", stay, f"draws {figure(vessel.draft)} m, but berth {berth.id} is {figure(depth)} m deep{where}"
        )
    allowed = vessel.allowed_berths
    sections = sorted(stretch for name, stretch in (berth.sections or {}).items() if name in (allowed or ()))
    if berth.id not in (vessel.handling_hours or [berth.id]) or not (
        allowed is None or berth.id in allowed or sections
    ):
        yield context.stay_violation("allowed_berths", stay, f"may not use berth {berth.id}")
    elif sections and berth.id not in (allowed or ()) and stay.metre is not None:
        covered, high = context.hull(stay)
        for begin, end in sections:
            covered = max(covered, end) if begin <= covered + SLACK else covered
        if covered < high - SLACK:
            detail = f"lies from {figure(stay.metre)} to {figure(high)} m, outside the sections that it may use"
            yield context.stay_violation("allowed_berths", stay, detail)


def _metre_violations(context: CheckContext, berth: Berth, stay: Assignment) -> Iterator[Violation]:
    (low, high), step = context.hull(stay), context.instance.quay_step_metres
    if low < -SLACK or high > (berth.length or 0) + SLACK:
        runs = f"berth {berth.id} runs from 0 to {figure(berth.length or 0)} m"
        yield context.stay_violation("length", stay, f"lies from {figure(low)} to {figure(high)} m, but {runs}")
    elif abs(low - round(low / step) * step) > SLACK:
        yield context.stay_violation("metre", stay, f"lies from {figure(low)} m, off the {figure(step)} m marks")


def _least_depth(berth: Berth, low: float, high: float) -> float:
    """Return the least depth between two metres. A stay that states no metre is not held to any stretch."""
    usual = berth.depth or math.inf
    if math.isinf(low):
        return math.inf if berth.depths else usual
    shared = [(min(high, end) - max(low, begin), depth) for begin, end, depth in berth.depths]
    depths = [depth for metres, depth in shared if metres > SLACK]
    is_covered = sum(max(0, metres) for metres, _ in shared) >= high - low - SLACK
    return min(depths if is_covered and depths else [usual, *depths])


def neighbour_violations(context: CheckContext) -> Iterator[Violation]:
    """Check each pair of stays at one berth that are less than a buffer apart in time."""
    buffer, placed = context.instance.buffer_hours, []
    for stay in context.stays:
        if context.berths[stay.berth].continuous and stay.metre is None:
            yield context.stay_violation("metre", stay, f"is at the continuous berth {stay.berth}, but has no metre")
        else:
            placed.append((stay.berth, stay.start, stay.end + buffer, stay))
    for _, first, second in overlapping_uses(placed):
        (low, high), (other_low, other_high) = context.hull(first), context.hull(second)
        shared = max(low, other_low), min(high, other_high)
        is_near = shared[0] - shared[1] < context.instance.clearance_metres - SLACK
        if is_near and not context.are_actual(first, second):
            yield _too_near(context, first, second, *shared)


def _too_near(context: CheckContext, first: Assignment, second: Assignment, low: float, high: float) -> Violation:
    """`low` to `high` are the metres that both take, or the other way round those between them."""
    instance, pair, berth = context.instance, [first, second], f"berth {first.berth}"
    names, both = f"vessels {first.vessel} and {second.vessel}", (second.start, min(first.end, second.end))
    if not context.overlap(first.start, first.end, second.start, second.end):
        apart = f"{figure(second.start - first.end)} h apart at {berth}"
        message = f"{names} are {apart}, and the buffer is {figure(instance.buffer_hours)} h"
        return context.violation("buffer", pair, message, (first.end, second.start))
    when = f"from {context.show(both[0])} to {context.show(both[1])}"
    if high > low + SLACK:
        stretch = "" if math.isinf(low) else f"metres {figure(low)} to {figure(high)} of "
        return context.violation("berth_overlap", pair, f"{names} both have {stretch}{berth} {when}", both)
    apart = f"{figure(abs(low - high))} m apart at {berth} {when}"
    message = f"{names} are {apart}, and the clearance is {figure(instance.clearance_metres)} m"
    return context.violation("clearance", pair, message, both)
