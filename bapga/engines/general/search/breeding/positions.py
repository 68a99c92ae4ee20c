"""Searches for positions at one berth for stays whose times are fixed.

The berth is filled from its low end. Each stay that has no position yet has a floor: the lowest position that those
placed so far leave it. Time is divided into sections, one for each start, and a section's level is the lowest floor of
its stays. At a section in a dip of the levels, either one of its stays lies at that level, or all their floors
rise. A section is overfull if its stays do not fit above its level.

The search is depth-first. After a failure it skips back over decisions in other sections, which cannot have caused it.
It restarts now and then, and turns first to the sections that have failed most often.
"""

from typing import NamedTuple

import numpy as np

from bapga.engines.base.arrays import NEVER, Floats, Ints, Record, Records, record_type
from bapga.engines.base.jit import inner, inner_allocating, unsigned
from bapga.engines.general.layout import Layout, uniform

# The nodes before the first restart, per stay, and the factor by which that grows.
FIRST_NODES, NODE_GROWTH = 3, 1.15

# The share of restarts that try the stays by their present positions. The others try the longest first, with noise.
BY_POSITION_SHARE = 0.3

# Decisions that may be open at once, per stay.
DEPTH = 4

# A stay during the sections from `begin` up to `end`. `row` is its place among the stays given.
_ITEM = record_type(ints="row begin end width low high")

# - section, level: where a stay is to be placed. `raised` is the floor of the section's stays if none is.
# - item: the stay that is placed at present. It is the number of stays while the floors are raised instead.
# - begin, end: the sections on which the failure of its branches depends.
# - changed_begin, changed_end: the sections whose levels its present branch may have changed.
_DECISION = record_type(ints="section level raised item begin end changed_begin changed_end")

# The rows of `_Search.sections`: the level, the widths of the stays not yet placed, the highest cell that they may
# reach, and how many of them could lie at the level.
_LEVEL, _LOAD, _TOP, _CHOICES = range(4)

_FOUND, _IMPOSSIBLE, _UNDECIDED = range(3)

NO_CONFLICT = -1


class _Search(NamedTuple):
    """`floors` has a row for each depth, in which a placed stay has NEVER. `failures` is per section."""

    items: Records
    floors: Ints
    decisions: Records
    sections: Ints
    failures: Floats


@inner_allocating
def find_positions(layout: Layout, stays: Records, most_nodes: int) -> tuple[int, int]:
    """Set the positions of these STAY records, each from its `low` to its `high`, so that none overlap.

    Their present positions are tried first. Returns the nodes searched, and NO_CONFLICT or, if it finds no positions,
    the step at which it failed most often.
    """
    starts, count = _distinct_starts(stays), len(stays)
    search = _Search(
        np.empty(count, _ITEM),
        np.empty((DEPTH * count + 1, count), np.int32),
        np.empty(DEPTH * count, _DECISION),
        np.empty((4, len(starts)), np.int32),
        np.ones(len(starts)),
    )
    keys, searched, allowed = np.empty(count), 0, float(FIRST_NODES * count)
    while searched < most_nodes:
        by_position = searched == 0 or uniform(layout) < BY_POSITION_SHARE
        for row in range(count):
            stay = stays[row]
            keys[row] = stay.position if by_position else (stay.start - stay.release) * (1 + uniform(layout))
        for index, row in enumerate(np.argsort(keys)):
            item, stay = search.items[index], stays[row]
            item.row, item.width, item.low, item.high = row, stay.width, stay.low, stay.high
            item.begin, item.end = _section_of(starts, stay.start), _section_of(starts, stay.release)
        outcome, depth, nodes = _descend(search, int(allowed))
        searched, allowed = searched + nodes, allowed * NODE_GROWTH
        if outcome == _IMPOSSIBLE:
            break
        if outcome == _FOUND:
            for decision in search.decisions[:depth]:
                if decision.item < count:
                    stays[search.items[decision.item].row].position = decision.level
            return searched, NO_CONFLICT
    return searched, starts[search.failures.argmax()]


@inner_allocating
def _distinct_starts(stays: Records) -> Ints:
    """Return what `np.unique` would, which takes seconds to compile."""
    starts, count = np.empty(len(stays), np.int32), 0
    for stay in stays:
        place = _section_of(starts[:count], stay.start)
        if place == count or starts[place] != stay.start:
            for later in range(count, place, -1):
                starts[later] = starts[later - 1]
            starts[place], count = stay.start, count + 1
    return starts[:count]


@inner
def _section_of(starts: Ints, step: int) -> int:
    """Return how many of the starts are before a step."""
    count = 0
    for start in starts:
        count += start < step
    return count


@inner
def _descend(search: _Search, most_nodes: int) -> tuple[int, int, int]:
    """Return the outcome, the depth reached and the nodes searched."""
    depth = 0
    for index in range(len(search.items)):
        search.floors[0, index] = search.items[index].low
    for node in range(most_nodes):
        if depth == len(search.decisions):
            return _UNDECIDED, depth, node
        floors, decision = search.floors[depth], search.decisions[depth]
        overfull = _survey(search, floors)
        if overfull >= 0:
            search.failures[overfull] += 1
            begin, end = _reach(search, floors, overfull)
        else:
            if not _open_decision(search, floors, decision):
                return _FOUND, depth, node
            begin, end, depth = decision.begin, decision.end, depth + 1
        while depth > 0:
            decision = search.decisions[depth - 1]
            if begin < decision.changed_end and decision.changed_begin < end:
                decision.begin, decision.end = min(begin, decision.begin), max(end, decision.end)
                if _next_branch(search, depth - 1):
                    break
                begin, end = decision.begin, decision.end
            depth -= 1
        if depth == 0:
            return _IMPOSSIBLE, depth, node
    return _UNDECIDED, depth, most_nodes


@inner
def _survey(search: _Search, floors: Ints) -> int:
    """Set each section's level, load and top. Return a section that is overfull, or -1."""
    sections = search.sections
    levels, loads, tops = sections[_LEVEL], sections[_LOAD], sections[_TOP]
    for section in range(len(levels)):
        levels[section], loads[section], tops[section] = NEVER, 0, 0
    for index in range(len(floors)):
        item, floor = search.items[index], floors[index]
        if floor == NEVER:
            continue
        if floor > item.high:
            return int(item.begin)
        for section in range(item.begin, item.end):
            at = unsigned(section)
            levels[at], tops[at] = min(levels[at], floor), max(tops[at], item.high + item.width)
            loads[at] += item.width
    for section in range(len(levels)):
        if loads[section] and levels[section] + loads[section] > tops[section]:
            return section
    return -1


@inner
def _reach(search: _Search, floors: Ints, section: int) -> tuple[int, int]:
    """Return the sections of the stays in this one that are not yet placed."""
    begin, end = section, section + 1
    for index in range(len(floors)):
        item = search.items[index]
        if floors[index] < NEVER and item.begin <= section < item.end:
            begin, end = min(begin, item.begin), max(end, item.end)
    return begin, end


@inner
def _open_decision(search: _Search, floors: Ints, decision: Record) -> bool:
    """Choose the section in a dip with the fewest choices and the least spare room. False if every stay is placed."""
    sections = search.sections
    levels, choices, least, begin = sections[_LEVEL], sections[_CHOICES], np.inf, 0
    while begin < len(levels):
        end, level = begin + 1, levels[begin]
        while end < len(levels) and levels[end] == level:
            end += 1
        if level < NEVER and (begin == 0 or levels[begin - 1] > level) and (end == len(levels) or levels[end] > level):
            for section in range(begin, end):
                choices[section] = 0
            for index in range(len(floors)):
                item = search.items[index]
                if floors[index] == level and begin <= item.begin < end:
                    for section in range(item.begin, item.end):
                        choices[unsigned(section)] += 1
            for section in range(begin, end):
                spare = sections[_TOP, section] - level - sections[_LOAD, section]
                if choices[section] + spare < least * search.failures[section]:
                    least = (choices[section] + spare) / search.failures[section]
                    decision.section, decision.level = section, level
        begin = end
    if least == np.inf:
        return False
    decision.item, decision.raised, decision.changed_begin, decision.changed_end = -1, NEVER, 0, NEVER
    decision.begin, decision.end = _reach(search, floors, decision.section)
    begin, end = decision.begin, decision.end
    for index in range(len(floors)):
        item, floor = search.items[index], floors[index]
        if floor == NEVER or item.end <= begin or item.begin >= end:
            continue
        if not item.begin <= decision.section < item.end:
            decision.raised = min(decision.raised, floor + item.width)
            decision.begin, decision.end = min(decision.begin, item.begin), max(decision.end, item.end)
        elif floor > decision.level:
            decision.raised = min(decision.raised, floor)
    decision.raised = max(decision.raised, decision.level + 1)
    return True


@inner
def _next_branch(search: _Search, depth: int) -> bool:
    """Set the floors one deeper for the decision's next branch. False if it has no more."""
    decision = search.decisions[depth]
    floors = search.floors[depth]
    after = search.floors[depth + 1]
    items = search.items
    section, level = decision.section, decision.level
    for chosen in range(decision.item + 1, len(items)):
        placed = items[chosen]
        if floors[chosen] == level and placed.begin <= section < placed.end:
            for index in range(len(items)):
                meets = (items[index].begin < placed.end) & (placed.begin < items[index].end)
                after[index] = max(floors[index], (level + placed.width) * meets)
            after[chosen], decision.item = NEVER, chosen
            decision.changed_begin, decision.changed_end = placed.begin, placed.end
            return True
    if decision.item == len(items) or decision.raised == NEVER:
        return False
    for index in range(len(items)):
        after[index] = max(floors[index], decision.raised * (items[index].begin <= section < items[index].end))
    decision.item, decision.changed_begin, decision.changed_end = len(items), section, section + 1
    return True
