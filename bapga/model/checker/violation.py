"""What the checker reports."""

from dataclasses import dataclass, field
from datetime import datetime


@dataclass(frozen=True)
class Violation:
    """One broken rule of a plan.

    Two violations are equal if their `rule`, `vessels` and `message` are. `str(violation)` is "rule: message".

    Attributes:
        rule: The rule's short name, such as `berth_overlap`. docs/model.md lists them.
        vessels: The ids of the vessels involved. Empty for a rule about the plan's cost.
        message: A sentence for the user.
        berth: The berth at which the rule is broken. None if the stays involved are not at one berth.
        start: When the breach begins, in hours or as a date-time, like the instance's times. A clash with another
            vessel, a closure or an outage spans the overlap; `buffer` spans the gap; `same_ship` runs from the later
            call's start to the earlier call's end; `tide_window` is the moment of berthing or leaving; and
            `crane_capacity` lasts until the vessels involved have enough cranes. Other rules span the stay, or the
            part of it that has the cranes in question. None for a rule that has no time.
        end: When the breach ends; see `start`.
        cranes: The numbers of the cranes involved, ascending. Empty if the rule is not about cranes, or if the plan
            does not name them.
        detail: For a rule about one vessel, the message without its leading "vessel X ". Otherwise empty.
    """

    rule: str
    vessels: tuple[str, ...]
    message: str
    berth: str | None = field(default=None, compare=False)
    start: float | datetime | None = field(default=None, compare=False)
    end: float | datetime | None = field(default=None, compare=False)
    cranes: tuple[int, ...] = field(default=(), compare=False)
    detail: str = field(default="", compare=False)

    def __str__(self) -> str:
        return f"{self.rule}: {self.message}"
