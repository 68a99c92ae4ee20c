"""Generates random instances: the paper's experiment, and larger ones under the same load."""

import math
import random
from typing import NamedTuple

from bapga.errors import field_error
from bapga.model.instance import MOST_CRANES, Berth, Instance, Vessel


class VesselClass(NamedTuple):
    """The ranges, ends included, from which vessels of one size are drawn. Length and draft are metres."""

    length: tuple[int, int]
    draft: tuple[float, float]
    crane_hours: tuple[int, int]
    cranes: tuple[int, int]


SMALL = VesselClass(length=(80, 200), draft=(7, 10), crane_hours=(5, 15), cranes=(1, 2))
MEDIUM = VesselClass(length=(201, 300), draft=(10, 13), crane_hours=(15, 50), cranes=(2, 4))
LARGE = VesselClass(length=(301, 400), draft=(13, 16), crane_hours=(50, 65), cranes=(4, 6))

PAPER_QUAY = ((200, 10), (300, 13), (400, 16), (400, 16))
PAPER_HOURS = 60
PAPER_MOST_VESSELS = 20
CRANES_PER_BERTH = 3

# A continuous quay has this many metres for each berth that it replaces, and on the paper's a vessel comes this often.
METRES_PER_BERTH, CONTINUOUS_HOURS_PER_VESSEL = 250, 3.5
CLEARANCE_METRES, QUAY_STEP_METRES = 10, 10


def generate(
    vessels: int = 20,
    *,
    berths: int | None = None,
    cranes: int | None = None,
    hours: int | None = None,
    seed: int = 0,
    continuous: bool = False,
) -> Instance:
    """Generate a random instance with 30% small, 50% medium and 20% large vessels.

    Up to 20 vessels the defaults are the paper's: 4 berths, 12 cranes, 60 hours. Beyond that, the quay grows with the
    square root of the fleet and the period grows so that each berth is as busy as at 20 vessels.

    Args:
        vessels: The number of vessels. 20 by default.
        berths: The number of berths. By default a multiple of 4.
        cranes: The number of quay cranes, from 4 to 1,000. By default 3 per berth, and at least 6.
        hours: Arrivals are uniform on the whole hours from 1 to this one. By default at least 60.
        seed: The random seed. 0 by default. The same arguments give the same instance.
        continuous: Whether to make one continuous berth instead, with 250 m for each of `berths`, at least 400 m, and a
            preferred metre for each vessel. By default it is 1,000 m long for any fleet, with a vessel every 3.5 hours.

    Returns:
        An instance whose times are hours, with the default rates.

    Raises:
        InputError: A count is below 1, or `cranes` is out of range.
    """
    for name, value in (("vessels", vessels), ("berths", berths), ("cranes", cranes), ("hours", hours)):
        if value is not None and value < 1:
            raise field_error(name, f"must be at least 1, not {value}")
    berths = berths or len(PAPER_QUAY) * (1 if continuous else max(1, round(math.sqrt(vessels) / 9)))
    cranes = cranes or max(CRANES_PER_BERTH * berths, LARGE.cranes[1])
    if not LARGE.cranes[0] <= cranes <= MOST_CRANES:
        raise field_error("cranes", f"must be from {LARGE.cranes[0]}, a large vessel's least, to {MOST_CRANES}")
    usual = CONTINUOUS_HOURS_PER_VESSEL * vessels if continuous else PAPER_HOURS * vessels / PAPER_MOST_VESSELS
    hours = hours or max(PAPER_HOURS, round(usual * len(PAPER_QUAY) / berths))

    # A quay shorter than the paper's keeps its longest berths, so that every class fits.
    sizes = PAPER_QUAY[-berths:]
    quay = [
        Berth(id=f"B{n + 1}", length=sizes[n % len(sizes)][0], depth=sizes[n % len(sizes)][1]) for n in range(berths)
    ]
    if continuous:
        quay = [Berth(id="Q", length=max(LARGE.length[1], METRES_PER_BERTH * berths), continuous=True)]
    small, large = round(0.3 * vessels), round(0.2 * vessels)
    classes = [SMALL] * small + [MEDIUM] * (vessels - small - large) + [LARGE] * large
    rng = random.Random(seed)
    rng.shuffle(classes)
    arrivals = sorted(rng.randint(1, hours) for _ in classes)
    calls = [_call(f"V{n + 1}", kind, arrivals[n], quay, rng) for n, kind in enumerate(classes)]
    return Instance(
        name=f"generated-{'quay-' * continuous}{vessels}-seed{seed}",
        cranes=cranes,
        clearance_metres=CLEARANCE_METRES * continuous,
        berths=tuple(quay),
        vessels=tuple(calls),
    )


def _call(name: str, kind: VesselClass, arrival: int, quay: list[Berth], rng: random.Random) -> Vessel:
    length, draft = rng.randint(*kind.length), round(rng.uniform(*kind.draft), 1)
    crane_hours = rng.randint(*kind.crane_hours)
    fastest = math.ceil(crane_hours / kind.cranes[1])
    fitting = [berth.id for berth in quay if length <= (berth.length or 0) and draft <= (berth.depth or 0)]
    due, marks = arrival + round(fastest * rng.uniform(1, 2)), int((quay[0].length or 0) - length) // QUAY_STEP_METRES
    return Vessel(
        id=name,
        arrival=arrival,
        due=due,
        length=length,
        draft=draft,
        crane_hours=crane_hours,
        min_cranes=kind.cranes[0],
        max_cranes=kind.cranes[1],
        preferred_berth=None if quay[0].continuous else rng.choice(fitting),
        preferred_metre=QUAY_STEP_METRES * rng.randint(0, marks) if quay[0].continuous else None,
    )
