"""The rules about cranes: their number, their names, and their order on a rail."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from bapga.model.checker.review import SLACK, Review, Violation, meetings
from bapga.model.plan import Assignment


class _Spell(NamedTuple):
    """A time during which a stay has the same cranes."""

    vessel: str
    begin: float
    end: float
    crane_ids: tuple[int, ...]


def crane_violations(review: Review) -> Iterator[Violation]:
    working = [stay for stay in review.stays if stay.cranes > 0]
    spells = [(stay, spell) for stay in review.stays for spell in _spells(review, stay)]
    for stay, spell in spells:
        for rule, message in _naming_faults(review, stay, spell):
            yield Violation(rule, (stay.vessel,), f"vessel {stay.vessel} {message}")
    uses = ((crane, spell.begin, spell.end, spell) for _, spell in spells for crane in set(spell.crane_ids))
    for crane, first, second in meetings(uses):
        when = f"from {review.show(second.begin)} to {review.show(min(first.end, second.end))}"
        message = f"vessels {first.vessel} and {second.vessel} both have crane {crane} {when}"
        yield Violation("crane_overlap", (first.vessel, second.vessel), message)
    yield from _overdrafts(review, working)
    if review.is_on_rail:
        yield from _rail_violations(review, working)


def _spells(review: Review, stay: Assignment) -> Iterator[_Spell]:
    if stay.crane_ids is not None:
        changes = [(stay.start, stay.crane_ids), *((one.at, one.crane_ids) for one in stay.crane_changes or ())]
        for (begin, crane_ids), end in zip(
            changes, [*(at for at, _ in changes[1:]), review.work_end(stay)], strict=True
        ):
            yield _Spell(stay.vessel, begin, end, crane_ids)


def _naming_faults(review: Review, stay: Assignment, spell: _Spell) -> Iterator[tuple[str, str]]:
    numbers = spell.crane_ids
    if len(numbers) != stay.cranes or len(set(numbers)) != stay.cranes:
        yield "crane_ids", f"has {stay.cranes} cranes, but names {list(numbers)}"
    if strangers := [number for number in numbers if not 1 <= number <= (review.instance.cranes or 0)]:
        yield "crane_ids", f"names cranes that the terminal does not have: {strangers}"
    if stay.crane_changes and spell.end <= spell.begin:
        yield "crane_ids", "has crane changes that are out of order, or outside its handling"
    for outage in review.instance.crane_outages:
        if outage.crane in numbers and review.overlap(outage.begin, outage.end, spell.begin, spell.end):
            when = f"from {review.show(outage.begin)} to {review.show(outage.end)}"
            yield "crane_outage", f"has crane {outage.crane}, which is out of service {when}"


def _overdrafts(review: Review, working: list[Assignment]) -> Iterator[Violation]:
    """Cranes only grow short when a vessel starts or an outage begins, so those are the moments to look at."""
    outages = [outage for outage in review.instance.crane_outages if outage.end > outage.begin]
    coming = sorted(working, key=lambda stay: -stay.start)
    present: list[tuple[float, Assignment]] = []
    previous = None
    for moment in sorted({stay.start for stay in working} | {outage.begin for outage in outages}):
        if previous is not None and moment <= previous + SLACK:
            continue
        previous = moment
        while coming and coming[-1].start <= moment + SLACK:
            present.append((review.work_end(coming[-1]), coming.pop()))
        present = [(end, stay) for end, stay in present if end > moment + SLACK]
        out = {outage.crane for outage in outages if outage.begin <= moment + SLACK < outage.end}
        available, used = (review.instance.cranes or 0) - len(out), sum(stay.cranes for _, stay in present)
        if used > available:
            names = tuple(stay.vessel for _, stay in present)
            supply = f"{available}{' in service' * bool(out)}"
            message = f"at {review.show(moment)}, vessels {', '.join(names)} use {used} cranes of {supply}"
            yield Violation("crane_capacity", names, message)


def _rail_violations(review: Review, working: list[Assignment]) -> Iterator[Violation]:
    """Along the quay, a stay that names no cranes gets the lowest block it can have. If that fails, any would."""
    place = {name: index for index, name in enumerate(review.berths)}
    to_the_left = defaultdict(list)
    for _, one, other in meetings((None, stay.start, review.work_end(stay), stay) for stay in working):
        if one.berth != other.berth:
            left, right = sorted((one, other), key=lambda stay: place[stay.berth])
            to_the_left[id(right)].append(left)
    highest: dict[int, int] = {}
    for stay in sorted(working, key=lambda stay: place[stay.berth]):
        neighbours = to_the_left[id(stay)]
        named = stay.crane_ids or ((pin := review.vessels[stay.vessel].pinned) and pin.crane_ids)
        block = sorted(named or _lowest_block(review, stay, max((highest[id(n)] for n in neighbours), default=0)))
        highest[id(stay)] = block[-1]
        if stay.crane_changes or block[-1] - block[0] >= len(block):
            yield Violation(
                "rail", (stay.vessel,), f"vessel {stay.vessel} does not keep one block of neighbouring cranes"
            )
        if not named and block[-1] > (review.instance.cranes or 0):
            yield Violation(
                "rail", (stay.vessel,), f"vessel {stay.vessel} finds no block of cranes that fits on the rail"
            )
        for other in neighbours:
            if highest[id(other)] >= block[0]:
                pair = f"{other.vessel} at berth {other.berth} and {stay.vessel} at berth {stay.berth}"
                yield Violation(
                    "rail", (other.vessel, stay.vessel), f"the cranes of vessels {pair} would have to cross"
                )


def _lowest_block(review: Review, stay: Assignment, above: int) -> range:
    end = review.work_end(stay)
    out = (one.crane for one in review.instance.crane_outages if review.overlap(one.begin, one.end, stay.start, end))
    for crane in sorted(out):
        if above < crane <= above + stay.cranes:
            above = crane
    return range(above + 1, above + 1 + min(stay.cranes, 1 + (review.instance.cranes or 0)))
