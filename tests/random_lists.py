"""Random call lists, and the reports that they get as time passes."""

import functools

from support import solve_here

import bapga
from bapga import Instance

replan = functools.partial(solve_here, algorithm="fcfs")


def random_list(rng, moors=False):
    """A congested terminal, whose listed departures are mostly too early or too late."""
    is_quay = rng.random() < 0.4
    berths = [{"id": f"B{n}", "length": 300} for n in range(rng.randint(1, 3))]
    vessels = []
    for number in range(rng.randint(4, 14)):
        arrival = rng.choice([rng.randint(0, 60), round(rng.uniform(0, 60), 2)])
        work = {"crane_hours": rng.randint(6, 60), "min_cranes": rng.randint(1, 2), "max_cranes": rng.randint(2, 4)}
        times = {"arrival": arrival, "due": arrival + rng.randint(2, 30)}
        vessels.append(
            {
                "id": f"V{number}",
                "ship": f"S{rng.randrange(40)}",
                "length": rng.randrange(120, 300, 10),
                **work,
                **times,
            }
        )
    return Instance(
        cranes=rng.randint(4, 8),
        crane_layout=rng.choice(["pool", "rail"]),
        crane_billing=rng.choice(["work", "steps"]),
        buffer_hours=rng.choice([0, 0, 1]),
        due_is_departure=True,
        mooring_hours=rng.choice([0.5, 2, 3]) if moors else 0,
        unmooring_hours=rng.choice([0, 1, 2]) if moors else 0,
        berths=[{"id": "Q", "length": 700, "continuous": True}] if is_quay else berths,
        vessels=vessels,
    )


def with_reports(instance, truth, now, rng, columns):
    """The list as it is at this time if the terminal has worked the plan `truth`, with only these columns."""
    vessels = []
    for vessel, stay in zip(instance.vessels, truth.assignments, strict=True):
        events = {"arrival": vessel.arrival, "start": stay.start, "end": stay.end}
        facts = {key: time for key, time in events.items() if time <= now}
        facts["status"] = ["expected", "waiting", "berthed", "departed"][len(facts)]
        facts |= {"berth": stay.berth, "metre": stay.metre} if "start" in facts else {}
        known = {key: value for key, value in facts.items() if key.replace("metre", "berth") in columns}
        vessels.append(
            vessel.model_copy(update={"actual": bapga.Actual(**known) if known and rng.random() < 0.9 else None})
        )
    return instance.model_copy(update={"vessels": tuple(vessels)})


def what_really_happened(instance, rng):
    """A plan for other arrivals and other work than the list has."""
    calls = [
        one.model_copy(
            update={
                "arrival": one.arrival + rng.choice([0, 0, 3]) * (one.ship is None),
                "crane_hours": one.crane_hours * rng.uniform(0.6, 1.4),
            }
        )
        for one in instance.vessels
    ]
    return replan(instance.model_copy(update={"vessels": tuple(calls)})).plan
