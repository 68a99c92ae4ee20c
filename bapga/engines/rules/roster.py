"""What a roster costs, and the cheapest roster for given times."""

from typing import Annotated, NamedTuple

import numpy as np

from bapga.engines.base.arrays import Floats, Record, Records, Shorts, ShortTable, record_type
from bapga.engines.base.jit import inner, unsigned
from bapga.engines.rules.crane_rules import NOISE, CraneRules

# One step of a stay's work, as a roster is chosen for it.
# - price, bill: the two parts of what a crane costs. Each beyond the `gratis` ones also costs `surcharge`.
# - floor, cap: the fewest and the most cranes that it may have.
# - under, over: its cranes in the two rosters that do too little work and enough. `trial` is working space.
SLOT = record_type("hours price bill surcharge", "floor cap gratis under over trial fewest room is_excused")

_MOST_ROUNDS = 30


class Terms(NamedTuple):
    """How rosters are priced.

    Attributes:
        bend: A price on the square of the count, which makes equal rosters differ in favour of the steadiest.
        is_relaxed: Whether the price is to be a lower bound. Cranes then join a vessel that has none for free, and
            where the work is billed, the last step may be left unbilled and undone.
    """

    job: Record
    bend: float
    is_relaxed: bool


class Chooser(NamedTuple):
    """Working space: a SLOT for each step of the horizon, a value per count, and a count per step of work and count."""

    slots: Annotated[Records, SLOT]
    values: Floats
    before: ShortTable


class Mix(NamedTuple):
    """The `share` of the roster `over` in the mix with `under` that does just the work, and that mix's price."""

    share: float
    price: float


def new_chooser(rules: CraneRules) -> Chooser:
    counts = len(rules.speed)
    before = np.empty((rules.jobs["longest"].max(), counts), np.int16)
    return Chooser(np.empty(len(rules.steps), SLOT), np.empty(counts), before)


@inner
def roster_bill(rules: CraneRules, job: Record, work_start: int, counts: Shorts) -> float:
    """Return what a roster's cranes are billed, beyond what is prepaid."""
    paid, left = 0.0, job.work
    for turn in range(len(counts) if job.bill_rate else 0):
        step = rules.steps[unsigned(work_start + turn)]
        gain = rules.speed[counts[turn]] * step.hours
        paid += counts[turn] * step.pay * (left / gain if rules.bills_work and gain > max(left, 0.0) else 1.0)
        left -= gain
    bill: float = job.bill_rate * paid - job.prepaid
    return bill


@inner
def rises(rules: CraneRules, job: Record, work_start: int, counts: Shorts) -> int:
    """Return by how many cranes a roster's count rises in all, which is the fewest that must join the vessel."""
    had, total = job.had, 0
    for turn in range(len(counts)):
        if rules.steps[unsigned(work_start + turn)].hours and (counts[turn] or had >= 0):
            total, had = total + max(0, counts[turn] - had) * (had >= 0), counts[turn]
    return total


@inner
def cheapest_mix(rules: CraneRules, chooser: Chooser, slots: Records, terms: Terms, cutoff: float) -> Mix:
    """Set the slots' `under` and `over` to the two rosters of which a mix does the work at the least price.

    No single roster is cheaper than that mix. Its price is infinite if it is above the cutoff. The caps must allow the
    work. This is the secant method on the value of work: each round finds the cheapest roster at one such value.
    """
    for turn in range(len(slots)):
        slots[turn].under, slots[turn].over = slots[turn].floor, slots[turn].cap
    needed = terms.job.work
    low_price, low_work = _price_of(rules, slots, terms, False)
    high_price, high_work = _price_of(rules, slots, terms, True)
    for _ in range(_MOST_ROUNDS):
        value = max(0.0, (high_price - low_price) / (high_work - low_work)) if low_work < needed - NOISE else 0.0
        least, work = _cheapest_at(rules, chooser, slots, terms, value)
        bound, is_enough = least + value * needed, work >= needed - NOISE
        if bound > cutoff:
            return Mix(1.0, np.inf)
        if low_work < needed - NOISE and least >= low_price - value * low_work - 1e-9 * (1 + abs(low_price)):
            break
        for turn in range(len(slots)):
            slot = slots[turn]
            slot.under, slot.over = (slot.under, slot.trial) if is_enough else (slot.trial, slot.over)
        if is_enough and not value:
            return Mix(1.0, bound)
        if is_enough:
            high_price, high_work = least + value * work, work
        else:
            low_price, low_work = least + value * work, work
    return Mix(min(1.0, (needed - low_work) / (high_work - low_work)), bound)


@inner
def slot_price(slot: Record, terms: Terms, count: int) -> float:
    price: float = (slot.price + slot.bill + terms.bend * count) * count + slot.surcharge * max(0, count - slot.gratis)
    return price


@inner
def _price_of(rules: CraneRules, slots: Records, terms: Terms, at_caps: bool) -> tuple[float, float]:
    """Return the price and the work of the roster that is at its caps throughout, or else at its floors."""
    price, work, had = 0.0, 0.0, terms.job.had
    for turn in range(len(slots)):
        slot = slots[turn]
        count = slot.cap if at_caps else slot.floor
        price, work = price + slot_price(slot, terms, count), work + rules.speed[count] * slot.hours
        if slot.hours and (slot.cap or had >= 0):
            is_free = had < 0 or (had == 0 and terms.is_relaxed)
            price, had = price + (0 if is_free else terms.job.change_rate * max(0, count - had)), count
    return price, work


@inner
def _cheapest_at(
    rules: CraneRules, chooser: Chooser, slots: Records, terms: Terms, value: float
) -> tuple[float, float]:
    """Set `trial` to the roster whose price less the value of its work is least. Return that figure and the work."""
    values, rate, last = chooser.values, terms.job.change_rate, len(slots) - 1
    low = high = terms.job.had if terms.job.had >= 0 else len(values) - 1
    values[low], fixed, has_begun = 0.0, 0.0, terms.job.had >= 0
    may_stop = terms.is_relaxed and rules.bills_work
    for turn in range(len(slots)):
        slot, before = slots[turn], chooser.before[turn]
        has_begun |= slot.cap > 0 and slot.hours > 0
        if not (slot.hours and has_begun):
            fixed, slot.trial = fixed + slot_price(slot, terms, slot.floor), -1
            continue
        from_none = values[0] if low == 0 and terms.is_relaxed else np.inf
        best, source, first = np.inf, high, min(low, slot.floor)
        for count in range(high, first - 1, -1):
            if count >= low and values[unsigned(count)] < best:
                best, source = values[unsigned(count)], count
            values[unsigned(count)], before[unsigned(count)] = best, source
        best, source = np.inf, low
        for count in range(first, slot.cap + 1):
            best += rate
            if count <= high and values[unsigned(count)] <= best:
                best, source = values[unsigned(count)], before[unsigned(count)]
            if from_none < best:
                best, source = from_none, 0
            worth = value * rules.speed[unsigned(count)] * slot.hours
            worth = max(worth, slot.bill * count) if may_stop and turn == last else worth
            values[unsigned(count)], before[unsigned(count)] = best + slot_price(slot, terms, count) - worth, source
        low, high, slot.trial = slot.floor, slot.cap, 0
    count, work = low, 0.0
    for other in range(low, high + 1):
        count = other if values[other] < values[count] else count
    least = values[count] + fixed
    for turn in range(last, -1, -1):
        slot = slots[turn]
        if slot.trial < 0:
            slot.trial = slot.floor
            continue
        slot.trial, gain = count, rules.speed[count] * slot.hours
        work += 0.0 if may_stop and turn == last and value * gain < slot.bill * count else gain
        count = chooser.before[turn, count]
    return least, work


@inner
def trim(rules: CraneRules, slots: Records, terms: Terms) -> int:
    """Take the dearest cranes off the roster `over`, one at a time, while it does the work. Return its steps."""
    surplus, rate = -terms.job.work + NOISE, terms.job.change_rate
    for turn in range(len(slots)):
        surplus += rules.speed[slots[turn].over] * slots[turn].hours
    while True:
        most, chosen, lost, had = 1e-12, -1, 0.0, terms.job.had
        for turn in range(len(slots)):
            slot = slots[turn]
            count, loss = slot.over, (rules.speed[slot.over] - rules.speed[max(0, slot.over - 1)]) * slot.hours
            if count > slot.floor and loss <= surplus:
                following = turn + 1
                while following < len(slots) and not slots[following].hours:
                    following += 1
                joins = int(following < len(slots) and slots[following].over >= count) - int(0 <= had < count)
                saving = (slot_price(slot, terms, count) - slot_price(slot, terms, count - 1) - rate * joins) / loss
                if saving >= most:
                    most, chosen, lost = saving, turn, loss
            had = count if slot.hours and (count or had >= 0) else had
        if chosen < 0:
            break
        slots[chosen].over, surplus = slots[chosen].over - 1, surplus - lost
    steps = len(slots)
    while steps > 1 and rules.speed[slots[steps - 1].over] * slots[steps - 1].hours <= surplus:
        steps, surplus = steps - 1, surplus - rules.speed[slots[steps - 1].over] * slots[steps - 1].hours
    return steps
