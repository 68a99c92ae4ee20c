"""Why a vessel waits, leaves late or lies off its place, and what serving it on arrival would cost."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import Literal

from bapga.model.plan import Plan
from bapga.model.text import amount, counted, duration

Effect = Literal["waits", "late", "displaced"]
CauseKind = Literal[
    "ship",
    "cranes",
    "gangs",
    "tide",
    "closure",
    "choice",
    "pin",
    "limit",
    "work",
    "waiting",
    "past",
    "time_step",
    "none",
]

MOST_PAYERS_SHOWN = 10


@dataclass(frozen=True)
class Cause:
    """One thing that keeps a vessel from a better stay, while all other stays are as planned.

    Attributes:
        effect: What it explains: that the vessel "waits", is "late", or is "displaced" from its preferred place.
        kind: Such as "ship", "cranes", "gangs", "tide", "closure" or "choice". docs/explanations.md lists them.
        text: A clause for the user.
        vessels: The ids of the vessels that are in its way, or have the cranes or the gangs.
        until: When it stops holding the vessel up, in hours or as a date-time. None where that does not apply.
        extra_cost: For "choice", what the other stay would add to the cost. For "none" it is negative.
    """

    effect: Effect
    kind: CauseKind
    text: str
    vessels: tuple[str, ...] = ()
    until: float | datetime | None = None
    extra_cost: float | None = None


@dataclass(frozen=True)
class Explanation:
    """What is amiss with a vessel's stay, and why. `str(explanation)` has a sentence for each effect.

    Attributes:
        vessel: The vessel's id.
        waiting_hours: From its arrival to its berthing.
        late_hours: By which it leaves after it is due.
        displacement: Where it lies, such as "120 m from its preferred place". Empty if it has its place.
        causes: At least one for each of those three that applies.
    """

    vessel: str
    waiting_hours: float
    late_hours: float
    displacement: str
    causes: tuple[Cause, ...]

    def __str__(self) -> str:
        leads = {
            "waits": f"Waits {duration(self.waiting_hours)}",
            "late": f"Leaves {duration(self.late_hours)} late",
            "displaced": f"Lies {self.displacement}",
        }
        texts = {effect: [cause.text for cause in self.causes if cause.effect == effect] for effect in leads}
        return "\n".join(f"{leads[effect]}: {'; '.join(own)}." for effect, own in texts.items() if own)


@dataclass(frozen=True)
class Payer:
    """A vessel whose own cost differs between two plans. Each figure is the new one less the old.

    Attributes:
        vessel: The vessel's id.
        extra_cost: Of its stay, without gangs.
        extra_waiting_hours: Before it berths.
        extra_hours_in_port: Before it leaves.
    """

    vessel: str
    extra_cost: float
    extra_waiting_hours: float
    extra_hours_in_port: float


@dataclass(frozen=True)
class OnArrival:
    """A plan in which one vessel berths as soon as it can, compared with the plan before. `str` says it in words.

    Attributes:
        vessel: The vessel's id.
        waiting_hours: What it still waits, for the time step, the tide or whatever else no plan can move.
        plan: The new plan, which has passed the checker.
        extra_cost: Its cost less that of the plan before: the payers' extra costs and `extra_gang_cost`.
        extra_gang_cost: Of the gangs to order, which belong to no vessel.
        payers: Every vessel whose cost or times change, from the one that loses most. The vessel itself is among them.
    """

    vessel: str
    waiting_hours: float
    plan: Plan = field(repr=False)
    extra_cost: float
    extra_gang_cost: float
    payers: tuple[Payer, ...]

    def __str__(self) -> str:
        when = f"after {duration(self.waiting_hours)}, the soonest found," if self.waiting_hours else "on arrival"
        total = (
            f"costs {amount(self.extra_cost)} more"
            if self.extra_cost >= 0
            else f"saves {amount(-self.extra_cost)}, so the plan before was not the best"
        )
        others = [one for one in self.payers if one.vessel != self.vessel]
        largest = sorted(others, key=lambda one: -abs(one.extra_cost))[:MOST_PAYERS_SHOWN]
        shown = [one for one in self.payers if one in largest or one.vessel == self.vessel]
        lines = [f"Serving {self.vessel} {when} {total}.", *map(_payer_line, shown)]
        if rest := [one for one in others if one not in largest]:
            lines.append(f"  {counted(len(rest), 'other')}: {_signed(sum(one.extra_cost for one in rest))}")
        return "\n".join(lines + [f"  Gangs: {_signed(self.extra_gang_cost)}"] * bool(self.extra_gang_cost))


def _signed(value: float) -> str:
    return f"{'+' * (value > 0)}{amount(round(value, 2) + 0.0)}"


def _payer_line(payer: Payer) -> str:
    shifts = ("berths", payer.extra_waiting_hours), ("leaves", payer.extra_hours_in_port)
    times = [f"{verb} {duration(abs(hours))} {'later' if hours > 0 else 'sooner'}" for verb, hours in shifts if hours]
    return f"  {payer.vessel}: {_signed(payer.extra_cost)}, {' and '.join(times) or 'for its place or its cranes'}"
