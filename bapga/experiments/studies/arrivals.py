"""Moves calls in time, and finds out whether a list's arrivals have had their queue taken out."""

import itertools
import math
import random
import statistics
from collections import defaultdict

from bapga.model.calendar import Calendar
from bapga.model.checker.context import overlapping_uses
from bapga.model.instance import Instance, Vessel
from bapga.model.stay import crane_range, handling_steps, idle_hours

# About half a stay, which lets a ship meet those before and after it.
USUAL_SCATTER_HOURS = 12

TIDE_HOURS = 12.42

# Arrivals show no queue if they clash less than in each of so many scatterings, and below this share of their mean.
SCATTERINGS, NO_QUEUE_SHARE = 20, 0.3


def random_for(*key: object) -> random.Random:
    """Return numbers that depend on the key alone, and so are the same in every alternative."""
    return random.Random(repr(key))


def shifted(call: Vessel, hours: float, calendar: Calendar) -> Vessel:
    """Move a call by so many hours, to the minute. The tide does not move with it."""
    hours = round(60 * hours) / 60
    stated = ((key, getattr(call, key)) for key in ("arrival", "due", "latest_departure"))
    times = {key: calendar.time(calendar.hours(time) + hours) for key, time in stated if time is not None}
    tides = tuple((calendar.time(begin), calendar.time(end)) for begin, end in _continued_tides(call, hours, calendar))
    return call.model_copy(update={**times, "tide_windows": tides or None})


def _continued_tides(call: Vessel, hours: float, calendar: Calendar) -> list[tuple[float, float]]:
    """Return a call's tide windows, continued at their own rhythm over the time that its shift adds."""
    if not (windows := sorted((calendar.hours(begin), calendar.hours(end)) for begin, end in call.tide_windows or ())):
        return []
    spacings = [later[0] - one[0] for one, later in itertools.pairwise(windows)]
    rhythm = max(1.0, statistics.median(spacings or [TIDE_HOURS]))
    (begin, end), turns = windows[-1 if hours > 0 else 0], range(1, math.ceil(abs(hours) / rhythm) + 1)
    if hours > 0:
        return [*windows, *((begin + turn * rhythm, end + turn * rhythm) for turn in turns)]
    # From its listed arrival on, the list says all.
    earlier = ((begin - turn * rhythm, min(end - turn * rhythm, calendar.hours(call.arrival))) for turn in turns)
    return sorted([*windows, *(window for window in earlier if window[0] < window[1])])


def scatter_of(call: Vessel, most_hours: float, seed: int) -> float:
    """Return the hours by which a call is moved. One with a pinned time stays."""
    is_pinned = call.pinned and (call.pinned.start is not None or call.pinned.cranes_from)
    return 0.0 if is_pinned else random_for("scatter", seed, call.id).uniform(-most_hours, most_hours)


def sign_of_berthing_times(instance: Instance) -> str | None:
    """Return what shows that the arrivals are the times at which the ships berthed, if anything does."""
    hourly = instance.in_hours()
    if instance.provenance.lists_berthings:
        return "The list's arrivals are times of berthing"
    if 2 * sum(bool(call.actual and call.actual.start == call.arrival) for call in hourly.vessels) > len(
        hourly.vessels
    ):
        return "Most ships are listed as berthing the moment they arrive"
    stays = [(call, _stay_hours(hourly, call)) for call in hourly.vessels]

    def clashes(most_hours: float, seed: int) -> float:
        starts = (call.arrival + scatter_of(call, most_hours, seed) for call, _ in stays)
        spans = [(call, start, start + hours) for (call, hours), start in zip(stays, starts, strict=True)]
        return _hours_at_one_place(hourly, spans) + _hours_beyond_the_quay(hourly, spans)

    listed, scattered = clashes(0, 0), [clashes(USUAL_SCATTER_HOURS, seed) for seed in range(SCATTERINGS)]
    if listed < min(*scattered, NO_QUEUE_SHARE * sum(scattered) / SCATTERINGS):
        return "The listed ships hardly ever meet at a berth, as if their arrivals were times of berthing"
    return None


def _stay_hours(instance: Instance, call: Vessel) -> float:
    if instance.due_is_departure and call.due is not None:
        return float(call.due - call.arrival)
    steps = handling_steps(instance, call, "", crane_range(instance, call)[1])
    return steps * instance.time_step_minutes / 60 + sum(idle_hours(instance, call))


Spans = list[tuple[Vessel, float, float]]


def _hours_at_one_place(instance: Instance, spans: Spans) -> float:
    """Sum the hours for which two ships are listed at one discrete berth."""
    discrete = {berth.id for berth in instance.berths if not berth.continuous}
    uses = (
        (call.preferred_berth, begin, end, (begin, end))
        for call, begin, end in spans
        if call.preferred_berth in discrete
    )
    return math.fsum(min(first[1], second[1]) - second[0] for _, first, second in overlapping_uses(uses))


def _hours_beyond_the_quay(instance: Instance, spans: Spans) -> float:
    """Sum the hours of the ships for which the terminal has no room. Room counts in ships of mean length."""
    metres = sum(berth.length or 0 for berth in instance.berths if berth.continuous)
    lengths = [(call.length or 0) + instance.clearance_metres for call, _, _ in spans]
    mean = sum(lengths) / len(lengths) or 1
    room = sum(not berth.continuous for berth in instance.berths) + (metres + instance.clearance_metres) / mean * bool(
        metres
    )
    changes: dict[float, float] = defaultdict(float)
    for (_, begin, end), length in zip(spans, lengths, strict=True):
        changes[begin] += length / mean if metres else 1
        changes[end] -= length / mean if metres else 1
    present = beyond = since = 0.0
    for hour in sorted(changes):
        beyond, present, since = (
            beyond + max(0.0, present - room - 1e-6) * (hour - since),
            present + changes[hour],
            hour,
        )
    return beyond
