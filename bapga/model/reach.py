"""Where cranes can stand, and which of them can work a vessel there, as planning works it out.

The berths lie end to end in their order, and a place is a metre counted from the first one's start.
"""

import functools
import itertools
import math
from collections.abc import Iterator
from typing import Protocol

from bapga.errors import Fault
from bapga.model.fit import usable_berths
from bapga.model.positions import METRE_SLACK, berth_of_metre, mark_ranges
from bapga.model.quay import Berth, Reach
from bapga.model.record import suggestion
from bapga.model.text import counted
from bapga.model.vessel import NO_PIN, Vessel

Stretch = tuple[float, float]

# Metres. A discrete berth's vessel ends this far within it, so that no crane is beside two berths.
INSET = 1e-3


class Terminal(Protocol):
    """What is read of an `Instance`, which depends on this module to validate itself."""

    @property
    def berths(self) -> tuple[Berth, ...]: ...
    @property
    def cranes(self) -> int | None: ...
    @property
    def crane_layout(self) -> str: ...
    @property
    def crane_width(self) -> float: ...
    @property
    def crane_reach(self) -> tuple[Reach, ...]: ...
    @property
    def quay_step_metres(self) -> float: ...


class Quayside:
    """A terminal's berths and cranes. `origins` has, per berth, where it begins, and last where the quay ends."""

    def __init__(self, terminal: Terminal) -> None:
        self.berths, self.cranes, self.is_rail = terminal.berths, terminal.cranes or 0, terminal.crane_layout == "rail"
        self.width, self.reach, self.step = terminal.crane_width, terminal.crane_reach, terminal.quay_step_metres
        self.origins = [0.0, *itertools.accumulate(berth.length or 0 for berth in self.berths)]
        self._reached = functools.cache(self._reached_metres)

    @property
    def has_limits(self) -> bool:
        return bool(self.width or self.reach)

    def hull(self, berth: int, metre: float | None, length: float) -> Stretch:
        """Return the stretch within which a crane's middle is beside a vessel."""
        low, high = self.origins[berth : berth + 2]
        if metre is None or not self.berths[berth].continuous:
            return low + INSET, high - INSET
        return low + metre, low + metre + length

    def may_work(self, berth: int, length: float) -> list[bool]:
        """Return, per crane, whether it may work a vessel of this length at a berth, wherever that lies."""
        barred = {
            one.crane
            for one in self.reach
            if length > (one.max_vessel_length or math.inf)
            or not (one.berths is None or self.berths[berth].id in one.berths)
        }
        return [crane not in barred for crane in range(1, self.cranes + 1)]

    def stands(self, held: dict[int, Stretch] | None = None) -> list[Stretch]:
        """Return, per crane, the stretch for its middle. Those that are `held`, counted from 0, stay within theirs."""
        origins, index = self.origins, {berth.id: number for number, berth in enumerate(self.berths)}
        low, high = [self.width / 2] * self.cranes, [origins[-1] - self.width / 2] * self.cranes
        limits = list((held or {}).items())
        for one in self.reach:
            rows = [index[name] for name in one.berths or index]
            limits.append((one.crane - 1, (origins[min(rows)], origins[max(rows) + 1])))
            if (one.from_metre, one.to_metre) != (None, None):
                origin = origins[index[_berth_of_metres(self.berths, one) or ""]]
                first = -math.inf if one.from_metre is None else one.from_metre
                limits.append((one.crane - 1, (origin + first, origin + (one.to_metre or math.inf))))
        for crane, (first, last) in limits:
            low[crane], high[crane] = max(low[crane], first), min(high[crane], last)
        for crane in range(1, self.cranes * self.is_rail):
            low[crane] = max(low[crane], low[crane - 1] + self.width)
            high[-1 - crane] = min(high[-1 - crane], high[-crane] - self.width)
        return list(zip(low, high, strict=True))

    def reached_marks(self, berth: int, vessel: Vessel, cranes: int) -> list[tuple[int, int]]:
        """Return the runs of marks at which a vessel fits, keeps its pin and can be worked by so many cranes at once.

        A discrete berth has only the mark 0.
        """
        own, metre = self.berths[berth], (vessel.pinned or NO_PIN).metre
        runs = mark_ranges(own, vessel, self.step) if own.continuous else [(0, 0)]
        if own.continuous and metre is not None:
            runs = [(round(metre / self.step),) * 2]
        if not (cranes and self.has_limits):
            return runs
        reached = (
            (math.ceil((low - METRE_SLACK) / self.step), math.floor((high + METRE_SLACK) / self.step))
            for low, high in self._reached(berth, vessel.length or 0, cranes)
        )
        shared = ((max(first, low), min(last, high)) for low, high in reached for first, last in runs)
        return [(first, last) for first, last in shared if first <= last]

    def _reached_metres(self, berth: int, length: float, cranes: int) -> list[Stretch]:
        (origin, end), stands, may_work = self.hull(berth, 0, length), self.stands(), self.may_work(berth, length)
        if self.is_rail:
            firsts = (first for first in range(self.cranes - cranes + 1) if all(may_work[first : first + cranes]))
            found = [(stands[first + cranes - 1][0], stands[first][1]) for first in firsts]
            found *= (cranes - 1) * self.width <= end - origin + METRE_SLACK
        else:
            own = sorted(itertools.compress(stands, may_work))
            found = [
                (own[last][0], sorted(high for _, high in own[: last + 1])[-cranes])
                for last in range(cranes - 1, len(own))
            ]
        joined: list[Stretch] = []
        for low, high in ((low - end, high - origin) for low, high in found):
            joined.append((joined.pop()[0] if joined and low <= joined[-1][1] else low, high))
        return joined


def _berth_of_metres(berths: tuple[Berth, ...], reach: Reach) -> str | None:
    return berth_of_metre([berth for berth in berths if reach.berths is None or berth.id in reach.berths], None)


def unreached_faults(quayside: Quayside, vessel: Vessel) -> Iterator[Fault]:
    """Report a vessel that fits a berth, but has no place at which enough cranes can work it."""
    berths, pinned = usable_berths(quayside.berths, vessel, quayside.step), (vessel.pinned or NO_PIN).crane_count
    needed = 0 if vessel.handling_hours else pinned or vessel.min_cranes or 1
    most = next(
        n for n in range(needed, -1, -1) if not n or any(quayside.reached_marks(b, vessel, n) for b, _ in berths)
    )
    if berths and most < needed:
        reached = f"at most {most} can" if most else "none can"
        limits = ["crane_reach"] * bool(quayside.reach) + [f"a width of {quayside.width:g} m"] * bool(quayside.width)
        yield Fault(
            field="pinned.cranes" if pinned else "min_cranes",
            message=f"needs {counted(needed, 'crane')}, but with {' and '.join(limits)}, {reached} work its "
            f"{vessel.length:g} m at any place open to it",
        )


def reach_faults(quayside: Quayside) -> Iterator[Fault]:
    """Report the entries of `crane_reach` that make no sense, or else the first crane that has nowhere to stand."""
    # Cranes without a width could otherwise both stand on the border between two berths, and serve neither.
    least = INSET if quayside.reach and not quayside.width else -METRE_SLACK
    if faults := [Fault(field="crane_reach", message=text) for text in _entry_faults(quayside)]:
        yield from faults
    elif (needed := quayside.cranes * quayside.width) > quayside.origins[-1] + METRE_SLACK:
        message = f"{quayside.cranes} cranes need {needed:g} m of rail, and the quay has {quayside.origins[-1]:g} m"
        yield Fault(field="crane_width_metres", message=message)
    elif stuck := [crane for crane, (low, high) in enumerate(quayside.stands(), 1) if high - low < least]:
        order = "on a rail, the cranes stand in the order of their numbers, from the first berth on"
        room = f", and each needs {quayside.width:g} m" * bool(quayside.width)
        limited = [one.crane for one in quayside.reach if one.crane in stuck and (one.from_metre or one.to_metre)]
        yield Fault(
            field="crane_reach", message=f"leaves crane {[*limited, *stuck][0]} nowhere to stand; {order}{room}"
        )


def _entry_faults(quayside: Quayside) -> Iterator[str]:
    lengths, seen = {berth.id: berth.length or 0 for berth in quayside.berths}, set[int]()
    for one in quayside.reach:
        if one.crane > quayside.cranes:
            yield f"names crane {one.crane}, but the terminal has {quayside.cranes}"
        elif one.crane in seen:
            yield f"names crane {one.crane} twice; give all its limits in one entry"
        elif named := [
            name for berth in quayside.berths for name in berth.sections or () if name in (one.berths or ())
        ]:
            yield f"crane {one.crane}: {named[0]!r} is a section; give its berth, with from_metre and to_metre"
        elif unknown := [name for name in one.berths or () if name not in lengths]:
            yield f"crane {one.crane}: there is no berth {unknown[0]!r}{suggestion(unknown[0], lengths)}"
        elif (one.from_metre, one.to_metre) != (None, None):
            if (berth := _berth_of_metres(quayside.berths, one)) is None:
                yield f"crane {one.crane}: metres need exactly one continuous berth among its berths"
            elif not (one.from_metre or 0) < (one.to_metre or lengths[berth]) <= lengths[berth]:
                stretch = f"{one.from_metre or 0:g} to {one.to_metre or lengths[berth]:g} m"
                yield f"crane {one.crane}: {stretch} is no stretch of berth {berth}'s {lengths[berth]:g} m"
        seen.add(one.crane)
