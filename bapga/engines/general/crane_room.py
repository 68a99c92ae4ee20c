"""How many cranes the stays of a layout leave to another at a given place, where not every free crane can work it."""

from bapga.engines.base.arrays import Record
from bapga.engines.base.jit import inner, inner_called, unsigned
from bapga.engines.general.dispatch import Dispatch, counts_of
from bapga.engines.general.layout import Layout, works_during
from bapga.engines.rules.crane_rules import CraneRules
from bapga.engines.rules.matching import BARRED, IDLE, add_crane
from bapga.engines.rules.standing import Hull, clear_edge, cranes_in_reach, hull_of, outermost_block
from bapga.engines.rules.tables import Problem


@inner
def hull_of_stay(problem: Problem, rules: CraneRules, stay: Record) -> Hull:
    return hull_of(
        problem, rules, rules.jobs[problem.vessels[stay.vessel].job], problem.modes[stay.mode], stay.position
    )


@inner
def as_pinned(rules: CraneRules, vessel: Record, first: int, end: int) -> tuple[int, int]:
    """Narrow a range of a rail's cranes to those with which the vessel must begin."""
    if vessel.first_crane < 0:
        return first, end
    return max(first, vessel.first_crane), min(end, vessel.first_crane + rules.jobs[vessel.job].most)


@inner_called
def press(problem: Problem, dispatch: Dispatch, stay: Record, span: tuple[int, int], side: int, is_open: bool) -> None:
    """Move the edges in a span of steps past a stay's block: the low ones if `side` is positive, or else the high ones.

    A block that `is_open` gives way as far as it can.
    """
    rules, counts, blocks = dispatch.rules, counts_of(dispatch, stay), dispatch.rosters.blocks[stay.vessel]
    hull, stand, reach, is_first = hull_of_stay(problem, rules, stay), -1, (0, len(rules.speed) - 1), True
    for turn in range(min(len(counts), span[1] - stay.work_start)):
        step, count = stay.work_start + turn, counts[turn]
        if count and step >= span[0]:
            edge, block = dispatch.naming.edges[unsigned(step)], int(blocks[turn])
            farthest = block
            if is_open:
                if rules.has_limits and rules.steps[unsigned(step)].stand != stand:
                    stand = rules.steps[unsigned(step)].stand
                    reach = cranes_in_reach(rules, hull, stand)
                first, end = as_pinned(rules, problem.vessels[stay.vessel], reach[0], reach[1]) if is_first else reach
                left = (max(first, edge.first), end) if side > 0 else (first, min(end, edge.end))
                block, farthest = (
                    outermost_block(rules, hull, stand, left, count, side),
                    end - count if side > 0 else first,
                )
            if side > 0:
                edge.first, edge.floor = (
                    max(edge.first, block + count),
                    max(edge.floor, hull.low - farthest * rules.width),
                )
            else:
                last = farthest + count - 1
                edge.end, edge.ceiling = min(edge.end, block), min(edge.ceiling, hull.high - last * rules.width)
        is_first &= count == 0


@inner
def set_edges(problem: Problem, dispatch: Dispatch, layout: Layout, span: tuple[int, int], gap: int) -> None:
    """Set the edges in a span of steps to what the stays leave to a new one, which takes this slot of their order."""
    for step in range(span[0], span[1]):
        clear_edge(dispatch.rules, dispatch.naming.edges[unsigned(step)])
    for turn in range(layout.size[0]):
        stay = layout.stays[turn if turn < gap else layout.size[0] - 1 - turn + gap]
        if works_during(stay, span[0], span[1]):
            is_open = (
                dispatch.is_touched[stay.vessel] if dispatch.state[0].keeps_blocks else stay.vessel < layout.movable
            )
            press(problem, dispatch, stay, span, 1 if turn < gap else -1, is_open)


@inner_called
def matched_cranes(dispatch: Dispatch, layout: Layout, vessel: int, step: int, most: int) -> int:
    """Return how many of a pool's cranes, up to `most`, the other stays can leave to a vessel at a step."""
    matching, stands = dispatch.matching, dispatch.rules.stands[dispatch.rules.steps[step].stand]
    for crane in range(len(stands)):
        matching.holder[crane] = BARRED if stands[crane].is_out else IDLE
    for slot in range(layout.size[0]):
        stay = layout.stays[slot]
        if stay.vessel != vessel and works_during(stay, step, step + 1):
            for _ in range(dispatch.rosters.counts[stay.vessel, step - stay.work_start]):
                add_crane(matching, stay.vessel)
    count = 0
    while count < most and add_crane(matching, vessel):
        count += 1
    return count
