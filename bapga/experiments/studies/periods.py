"""Cuts a study's calls into periods, and gives each run its calls. Times are hours of the base's calendar."""

import functools
import math
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from typing import NamedTuple

from bapga.experiments.studies.arrivals import random_for, scatter_of, shifted
from bapga.experiments.studies.variants import Variant
from bapga.model.instance import Instance, Vessel


class Period(NamedTuple):
    name: str
    begin: float
    end: float


class Sample(NamedTuple):
    """A period's instance. Only the `own` calls count; the others arrive in the margins, and keep the quay busy."""

    instance: Instance
    own: frozenset[str]


def periods_of(base: Instance, days: int) -> list[Period]:
    """Return the periods that have calls, from the first arrival's midnight on. A short rest joins the last."""
    calendar, arrivals = base.calendar, sorted(base.calendar.hours(call.arrival) for call in base.vessels)
    first = calendar.time(arrivals[0])
    since_midnight = first.hour + first.minute / 60 + first.second / 3600 if isinstance(first, datetime) else first % 24
    begin = arrivals[0] - since_midnight
    whole_days = 1 + math.floor((arrivals[-1] - begin) / 24)
    count = max(1, round(whole_days / days))
    numbers = sorted({min(count - 1, int((arrival - begin) // (24 * days))) for arrival in arrivals})
    edges = ((begin + 24 * days * n, begin + 24 * (whole_days if n == count - 1 else days * (n + 1))) for n in numbers)
    # An hour's leeway keeps the date through a change of the clocks.
    return [
        Period(calendar.show(low + 1)[:10] if calendar.origin else f"hour {calendar.show(low)}", low, high)
        for low, high in edges
    ]


class Samples:
    """With one seed, all variants have the same scatter, and more traffic keeps the calls that less has added."""

    def __init__(
        self, variants: list[Variant], periods: list[Period], scatter_hours: float, margin_hours: float
    ) -> None:
        self._variants, self._periods = {variant.name: variant for variant in variants}, periods
        self._base, self._scatter, self._margin = variants[0].instance, scatter_hours, margin_hours
        self._calendar, self._begins = self._base.calendar, [period.begin for period in periods]
        self._listed = functools.cache(self._by_period)

    def _by_period(self, name: str) -> dict[int, list[Vessel]]:
        calls = defaultdict(list)
        for call in self._variants[name].instance.vessels:
            calls[max(0, bisect_right(self._begins, self._calendar.hours(call.arrival)) - 1)].append(call)
        return calls

    def sample(self, name: str, number: int, seed: int) -> Sample:
        variant, period, hours = self._variants[name], self._periods[number], self._calendar.hours
        begin, end, reach = period.begin - self._margin, period.end + self._margin, self._scatter
        near = range(max(0, bisect_right(self._begins, begin - reach) - 1), bisect_left(self._begins, end + reach))
        calls = {other: list(self._calls(variant, other, seed)) for other in near}
        own = {call.id for call in calls[number]}
        own |= {call.id for call in variant.added if period.begin <= hours(call.arrival) < period.end}
        chosen = [
            call
            for some in (*calls.values(), variant.added)
            for call in some
            if call.id in own or begin <= hours(call.arrival) < end
        ]
        terminal = variant.instance.model_copy(update={"name": f"{self._base.name} {period.name}"})
        # With the base's calendar, an hour means the same in every variant.
        provenance = replace(
            terminal.provenance, first_arrival=self._base.part(()).provenance.first_arrival, earlier_calls=()
        )
        instance = terminal.with_provenance(provenance).part(sorted(chosen, key=lambda call: hours(call.arrival)))
        return Sample(instance, frozenset(own))

    def _calls(self, variant: Variant, number: int, seed: int) -> Iterator[Vessel]:
        """Yield a period's listed calls, less some or with copies of some at random times."""
        listed, period = self._listed(variant.name)[number], self._periods[number]
        rng = random_for("traffic", seed, period.name)
        order, count = rng.sample(listed, len(listed)), max(1, math.floor(variant.traffic * len(listed) + rng.random()))
        for call in order[:count]:
            hours = scatter_of(call, self._scatter, seed)
            yield shifted(call, hours, self._calendar) if hours else call
        for place in range(len(order), count) if order else ():
            call, arrival = order[place % len(order)], rng.uniform(period.begin, period.end)
            free = {"id": f"{call.id} +{place // len(order)}", "ship": None, "pinned": None, "latest_departure": None}
            yield shifted(call.model_copy(update=free), arrival - self._calendar.hours(call.arrival), self._calendar)
