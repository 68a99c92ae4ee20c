"""Instances, an oracle and shortcuts that several test files use."""

import contextlib
import functools
import io
import itertools
import logging
import math
import random
import re
import subprocess
import sys
import time
from pathlib import Path

import pytest

import bapga
from bapga import Assignment, Instance, Plan
from bapga.cli.app import run
from bapga.model.checker.cost import cost_of

ROOT = Path(__file__).parent.parent
PAPER_10, PAPER_20, WEEK_60 = (ROOT / f"configs/instances/{name}.json" for name in ("paper-10", "paper-20", "week-60"))
EXAMPLE = ROOT / "tests/cases/fixed-week.toml"
CASES = ROOT / "tests/cases"
BAPGA = [sys.executable, "-m", "bapga"]


def command(*arguments):
    """Run `bapga` in this process, which has loaded it already. The result is like that of `command_process`."""
    words, out, errors = list(map(str, arguments)), io.StringIO(), io.StringIO()
    # Without pytest's own handlers, Python would print the notices like this.
    logger, notices = logging.getLogger("bapga"), logging.StreamHandler(errors)
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(errors), pytest.raises(SystemExit) as ended:
        logger.addHandler(notices)
        try:
            run(words, time.monotonic())
        finally:
            logger.removeHandler(notices)
    return subprocess.CompletedProcess(words, ended.value.code, out.getvalue(), errors.getvalue())


def command_process(*arguments):
    """Run `bapga` as a user does, for a test whose subject is the process."""
    return subprocess.run([*BAPGA, *map(str, arguments)], capture_output=True, text=True, timeout=600)


def solve_here(instance, config=None, **options):
    config = bapga.Config(**config) if config else None
    return bapga.solve(instance, config, **{"backend": "local", "tracking": False, "islands": 2, **options})


def read_case(name):
    return bapga.read(CASES / f"{name}.csv", terminal=CASES / "terminal.toml")


def call(name, arrival, crane_hours, cranes, **more):
    fewest, most = cranes if isinstance(cranes, tuple) else (cranes, cranes)
    work = {"crane_hours": crane_hours, "min_cranes": fewest, "max_cranes": most}
    return {"id": name, "arrival": arrival, "length": 100, **work, **more}


def terminal(vessels, *, berths=2, cranes=4, **more):
    quay = [{"id": f"B{n + 1}", "length": 300} for n in range(berths)] if isinstance(berths, int) else berths
    return {"name": "test", "cranes": cranes, "berths": quay, "vessels": vessels, **more}


def random_instance(seed, vessels, *, deadlines=False, whole_hours=False):
    """A crowded instance with a random mix of every rule."""
    rng = random.Random(seed)
    span = 2 * vessels

    def hours(low, high):
        return rng.randint(low, high) if whole_hours or rng.random() < 0.5 else round(rng.uniform(low, high), 2)

    def sometimes(chance, **keys):
        return keys if rng.random() < chance else {}

    shift = 0 if whole_hours else rng.choice([0, 0, -7, 480_000])
    names = [f"B{n + 1}" for n in range(rng.randint(1, 3) + vessels // 15)]
    berths = []
    for name in names:
        closed = [[shift + (begin := hours(0, span)), shift + begin + hours(0, 6)] for _ in range(rng.randint(0, 2))]
        size = {"length": 400, "depth": 16} if name == "B1" else {"length": rng.choice([200, 400]), "depth": 12}
        berths.append({"id": name, **size, **sometimes(0.5, closed=closed), **sometimes(0.2, position=hours(0, 9))})
    calls = []
    for n in range(vessels):
        arrival, fewest = shift + hours(0, span), rng.randint(1, 3)
        some = ["B1", *rng.sample(names[1:], rng.randint(0, len(names) - 1))]
        calls.append(
            call(
                f"V{n + 1}",
                arrival,
                hours(1, 14),
                (fewest, fewest + rng.randint(0, 2)),
                length=rng.choice([150, 150, 350]),
            )
            | sometimes(0.7, due=arrival + hours(1, 9))
            | sometimes(0.5, draft=rng.choice([9, 14]))
            | sometimes(0.7, preferred_berth=rng.choice(names))
            | sometimes(0.2, allowed_berths=some)
            | sometimes(0.15, handling_hours={name: hours(1, 7) for name in some})
            | sometimes(0.2, costs={"waiting": hours(0, 400), "port_time": hours(0, 50)})
            | sometimes(0.5 * deadlines, latest_departure=arrival + hours(7, 18))
        )
    grid = {} if whole_hours else {"time_step_minutes": rng.choice([60, 60, 30, 20, 90])}
    rates = sometimes(0.3, costs={name: rng.choice([0, 1, 170]) for name in ("waiting", "deviation", "delay", "crane")})
    return Instance(**terminal(calls, berths=berths, cranes=rng.randint(3, 3 + len(names)), **grid, **rates))


def restricted_instance(seed, vessels, *, whole_hours=False, strictness=1.0):
    """`random_instance` with a random mix of rail, buffer, outages, tides and pins. `strictness` scales how many
    vessels have a limit that can leave the instance without a plan."""
    rng, base = random.Random(~seed), random_instance(seed, vessels, whole_hours=whole_hours)
    data, step = base.model_dump(exclude_none=True), base.time_step_minutes / 60
    first, span = min(vessel.arrival for vessel in base.vessels), 3 * vessels + 6
    most_tides = min(8 * vessels, 240 + vessels // 2)

    def hours(low, high):
        return rng.randint(low, high) if whole_hours else rng.choice([rng.randint(low, high), rng.uniform(low, high)])

    data["cranes"] += rng.randint(0, 3)
    data["crane_layout"] = rng.choice(["rail", "rail", "pool"])
    data["buffer_hours"] = rng.choice([0, hours(0, 2)])
    begins = (first + hours(-2, span) for _ in range(rng.choice([0, 1, 2, 2 + vessels // 4])))
    data["crane_outages"] = [
        {"crane": rng.randint(1, data["cranes"]), "from": begin, "to": begin + hours(0, 9)} for begin in begins
    ]
    for vessel in data["vessels"]:
        arrival, pin = vessel["arrival"], {}
        if rng.random() < 0.3:
            phase, length, count = hours(-6, 0), hours(2, 4), 4 if rng.random() < 0.3 * strictness else most_tides
            vessel["tide_windows"] = [[arrival + phase + 6 * n, arrival + phase + 6 * n + length] for n in range(count)]
        if rng.random() < 0.15 * strictness:
            vessel["latest_departure"] = arrival + hours(8, 25)
        if rng.random() < 0.25:
            pin["berth"] = "B1"
        if rng.random() < 0.15 and "handling_hours" not in vessel:
            pin["cranes"] = vessel["min_cranes"]
        if rng.random() < (0.7 if pin else 0.1) * strictness:
            pin["start"] = (math.ceil(arrival / step) + rng.randint(0, 8)) * step
        if len(pin) == 3 and rng.random() < 0.6:
            low = rng.randint(1, data["cranes"] - pin["cranes"] + 1)
            pin["crane_ids"] = list(range(low, low + pin["cranes"]))
        vessel["pinned"] = pin or None
    return Instance(**data)


def with_mooring(instance, seed, *, whole_hours=False):
    """The instance with random hours of mooring and unmooring, for the terminal and for some vessels."""
    rng, choices = random.Random(f"mooring {seed}"), [0, 1, 2] if whole_hours else [0, 0.5, 1, 1.7]

    def keys():
        return {"mooring_hours": rng.choice(choices), "unmooring_hours": rng.choice(choices)}

    calls = (one.model_copy(update=keys()) if rng.random() < 0.3 else one for one in instance.vessels)
    return instance.model_copy(update=keys() | {"mooring_hours": rng.choice(choices[1:]), "vessels": tuple(calls)})


@functools.cache
def long_instance(seed, vessels=120):
    """A `restricted_instance` in which ships call again, less the vessels whose limits the greedy plan would break."""
    rng, instance = random.Random(seed), restricted_instance(seed, vessels, strictness=0.5)
    calls = [call.model_copy(update={"ship": f"S{rng.randrange(vessels)}"}) for call in instance.vessels]
    while True:
        instance = instance.model_copy(update={"vessels": tuple(calls)})
        try:
            solve_here(instance, algorithm="fcfs")
        except bapga.NoPlanError as error:
            named = re.findall(r"\bV\d+", str(error))
            calls = [call for call in calls if call.id not in named]
            assert len(calls) < len(instance.vessels)
        else:
            return instance


def in_whole_steps(instance):
    """An instance that has a plan exactly if this one has, for the exact model. Its hours are this one's time steps,
    with every time rounded to its safe side."""
    data, step = instance.model_dump(exclude_none=True), instance.time_step_minutes / 60
    origin = math.floor(min(vessel.arrival for vessel in instance.vessels) / step)

    def steps(hours):
        return round(hours / step, 7)

    def up(time):
        return math.ceil(steps(time)) - origin

    def down(time):
        return math.floor(steps(time)) - origin

    for berth in data["berths"]:
        berth["closed"] = [[down(begin), up(end)] for begin, end in berth["closed"] if begin < end]
    outages = (one for one in data["crane_outages"] if one["from"] < one["to"])
    data["crane_outages"] = [one | {"from": down(one["from"]), "to": up(one["to"])} for one in outages]
    for vessel in data["vessels"]:
        for key, rounded in (("arrival", up), ("due", up), ("latest_departure", down), ("crane_hours", steps)):
            vessel |= {key: rounded(vessel[key])} if key in vessel else {}
        if "handling_hours" in vessel:
            vessel["handling_hours"] = {berth: steps(hours) for berth, hours in vessel["handling_hours"].items()}
        if "tide_windows" in vessel:
            vessel["tide_windows"] = [[up(a), down(b)] for a, b in vessel["tide_windows"] if up(a) <= down(b)]
        if "start" in vessel.get("pinned", {}):
            vessel["pinned"]["start"] = up(vessel["pinned"]["start"])
    return Instance(**data | {"time_step_minutes": 60, "buffer_hours": math.ceil(steps(instance.buffer_hours))})


def brute_force(instance):
    """The least cost, or None without a plan. Judged by the checker alone.

    No cost falls with a later start, so some best plan arises by taking the vessels in some order, each in some way,
    at its earliest start beside those already placed.
    """
    step = instance.time_step_minutes / 60
    best = math.inf

    def faults(stays):
        return {violation.rule for violation in bapga.check(instance, Plan(assignments=stays))} - {"missing_vessel"}

    def ways(vessel):
        counts = [0] if vessel.handling_hours else range(vessel.min_cranes, min(vessel.max_cranes, instance.cranes) + 1)
        for berth, cranes in itertools.product(instance.berths, counts):
            hours = vessel.handling_hours.get(berth.id) if vessel.handling_hours else vessel.crane_hours / cranes
            if hours:
                yield berth.id, cranes, math.ceil(hours / step - 1e-9)

    def stay_of(vessel, way, line):
        berth, cranes, steps = way
        return Assignment(vessel=vessel.id, berth=berth, start=line * step, end=(line + steps) * step, cranes=cranes)

    first_line = {vessel.id: math.ceil(vessel.arrival / step - 1e-7) for vessel in instance.vessels}
    own_cost = functools.cache(lambda stay: cost_of(instance, [stay]).total)
    alone = {
        vessel.id: min(own_cost(stay_of(vessel, way, first_line[vessel.id])) for way in ways(vessel))
        for vessel in instance.vessels
    }

    def extend(stays, left):
        nonlocal best
        cost = cost_of(instance, stays).total
        if not left:
            best = min(best, cost)
        for vessel in left:
            others = [other for other in left if other is not vessel]
            least_of_rest = cost + sum(alone[other.id] for other in others)
            for way in ways(vessel):
                for line in itertools.count(first_line[vessel.id]):
                    if least_of_rest + own_cost(stay := stay_of(vessel, way, line)) >= best:
                        break
                    broken = faults((*stays, stay))
                    if not broken and (not stays or stay.start >= stays[-1].start):
                        extend((*stays, stay), others)
                    if not broken or broken - {"berth_overlap", "crane_capacity", "berth_closed"}:
                        break

    extend((), list(instance.vessels))
    return None if best == math.inf else best
