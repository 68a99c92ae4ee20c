"""How the vessels at work finish: with the cranes meant for them, or with those that an outage leaves."""

import math
from collections.abc import Iterator
from dataclasses import replace
from enum import Enum, auto
from typing import NamedTuple

from bapga.errors import NoPlanError
from bapga.model.instance import Instance, Pin, Vessel
from bapga.model.past.begun_stay import BegunStay, Cranes, steady_work, with_change
from bapga.model.past.crane_sharing import Claim, share_pool, share_rail
from bapga.model.past.intervals import SLACK

# A vessel that would wait longer than this for a crane has no plan.
LONGEST_PAUSE_HOURS = 366 * 24


class Recovery(Enum):
    """What a vessel asks for once it has lost a crane."""

    STAND_INS = auto()
    """As many cranes as it was meant to have."""
    OWN_CRANES = auto()
    """What is left of its own, so that the other vessels keep theirs."""
    CATCH_UP = auto()
    """Its most cranes."""


class _Reservation(NamedTuple):
    """The cranes that a vessel with a pinned start will need."""

    begin: float
    end: float
    cranes: int
    crane_ids: Cranes


class Completion:
    """`instance` is in hours, and `waiting` are its vessels that have not begun."""

    def __init__(self, instance: Instance, at_berth: list[BegunStay], waiting: list[Vessel], now: float) -> None:
        self._instance, self._now = instance, now
        self._place = {berth.id: index for index, berth in enumerate(instance.berths)}
        self._stays = sorted(at_berth, key=lambda stay: (self._along_quay(stay), stay.cranes_at(now) or ()))
        self._outages = [one for one in instance.crane_outages if one.end > max(now, one.begin) + SLACK]
        self._reservations = list(self._reserved_for(waiting))

    def _along_quay(self, stay: BegunStay) -> float:
        """Return where the vessel's middle lies, in berths from the quay's start."""
        index = self._place[stay.berth]
        if stay.metre is None:
            return index + 0.5
        return index + min(1.0, (stay.metre + (stay.call.length or 0) / 2) / (self._instance.berths[index].length or 1))

    def _reserved_for(self, waiting: list[Vessel]) -> Iterator[_Reservation]:
        for call in waiting:
            pin = call.pinned or Pin()
            if pin.start is not None and call.handling_hours is None:
                cranes = pin.crane_count or call.min_cranes or 1
                yield _Reservation(*steady_work(self._instance, call, pin.start, cranes), cranes, pin.crane_ids or ())

    def meets_pins(self) -> bool:
        """Whether a pinned vessel needs cranes while these are at work and some are out of service."""
        last = max((stay.work_end(self._instance) for stay in self._stays), default=-math.inf)
        return any(one.begin < last for one in self._reservations) and any(one.begin < last for one in self._outages)

    def shared_anew(self, recovery: Recovery) -> list[BegunStay]:
        """The cranes are shared out again whenever one fails or returns, or work begins or ends. Raises NoPlanError."""
        edges = {time for one in self._outages for time in (one.begin, one.end)}
        edges |= {time for one in self._reservations for time in (one.begin, one.end)}
        edges |= {stay.work_start for stay in self._stays}
        stays, time, hit = list(self._stays), self._now, set[int]()
        while rows := [row for row, stay in enumerate(stays) if self._has_work_left(stay, time)]:
            rows = [row for row in rows if stays[row].work_start <= time + SLACK]
            idle = next((stays[row].call.id for row in rows if not stays[row].cranes_at(time - 1)), None)
            if idle and time > self._now + LONGEST_PAUSE_HOURS:
                raise NoPlanError(f"no plan exists: vessel {idle} has work left, but no crane returns within a year")
            in_service, most = self._supply(time)
            hit |= {row for row in rows if self._has_lost_a_crane(stays[row], time, in_service)}
            claims = [self._claim(row, stays[row], time, in_service, recovery if row in hit else None) for row in rows]
            claims = _admitted(claims, [_has_had_cranes(stays[row], time) for row in rows], most)
            share = share_rail if self._instance.crane_layout == "rail" else share_pool
            for row, cranes in zip(rows, share(claims, in_service, most), strict=True):
                stays[row] = replace(stays[row], roster=with_change(stays[row].roster, time, cranes))
            ends = (stays[row].work_end(self._instance) for row in rows)
            time = min(edge for edge in (*edges, *ends) if edge > time + SLACK)
        return stays

    def _has_work_left(self, stay: BegunStay, time: float) -> bool:
        """By what it has had until then, whatever it is meant to have afterwards."""
        so_far = replace(stay, roster=[one for one in stay.roster if one[0] < time - SLACK] or stay.roster[:1])
        return stay.cranes > 0 and so_far.work_end(self._instance) > time + SLACK

    def _supply(self, time: float) -> tuple[list[int], int]:
        """The cranes to share, those that last longest first, and how many of them pinned vessels leave."""
        reserved = [one for one in self._reservations if one.begin <= time + SLACK < one.end]
        out = {one.crane for one in self._outages if one.begin <= time + SLACK < one.end}
        out |= {crane for one in reserved for crane in one.crane_ids}
        fails = {one.crane: one.begin for one in sorted(self._outages, key=lambda one: -one.begin) if one.begin > time}
        cranes = (crane for crane in range(1, (self._instance.cranes or 0) + 1) if crane not in out)
        in_service = sorted(cranes, key=lambda crane: -fails.get(crane, math.inf))
        return in_service, max(0, len(in_service) - sum(one.cranes for one in reserved if not one.crane_ids))

    def _has_lost_a_crane(self, stay: BegunStay, time: float, in_service: list[int]) -> bool:
        was_short = any(ids is not None and len(ids) < stay.cranes for at, ids in stay.roster if at < time - SLACK)
        held = (*(stay.cranes_at(time - 2 * SLACK) or ()), *(stay.cranes_at(time) or ()))
        return was_short or not set(held) <= set(in_service)

    def _claim(self, row: int, stay: BegunStay, time: float, in_service: list[int], recovery: Recovery | None) -> Claim:
        call, own = stay.call, next((ids for _, ids in self._stays[row].roster if ids), ())
        fewest, wanted, held = min(call.min_cranes or 1, stay.cranes), stay.cranes, stay.cranes_at(time) or own
        if recovery is Recovery.OWN_CRANES and own:
            wanted = min(wanted, max(fewest, len(set(own) & set(in_service))))
        elif recovery is Recovery.CATCH_UP:
            wanted = (call.pinned or Pin()).crane_count or call.max_cranes or wanted
        if recovery and len(held) < wanted:
            held = (*held, *(crane for crane in own if crane not in held))
        in_front = self._along_quay(stay) * (self._instance.cranes or 0) / len(self._place) + 0.5
        return Claim(fewest, wanted, held, sum(own) / len(own) if own else in_front)


def _has_had_cranes(stay: BegunStay, time: float) -> bool:
    return any(cranes != () for at, cranes in stay.roster if at < time - SLACK)


def _admitted(claims: list[Claim], is_at_work: list[bool], most: int) -> list[Claim]:
    """A vessel whose work has not begun claims no crane while that would leave it or another below its least."""
    needed = sum(claim.fewest for claim, works in zip(claims, is_at_work, strict=True) if works)
    admitted = list(claims)
    for row, claim in enumerate(claims):
        if is_at_work[row]:
            continue
        if needed and needed + claim.fewest > most:
            admitted[row] = claim._replace(fewest=0, wanted=0)
        else:
            needed += claim.fewest
    return admitted
