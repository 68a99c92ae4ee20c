"""The combinations of words, from words.toml, that make a header stand for a field."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

from bapga.formats.calls.vocabulary import Word

Kind = Literal["calls", "berths", "actuals", "metres", "groups"]


class Pattern(NamedTuple):
    """A header matches if it has a word of each concept in `needs`, and its other known words are of those in `may`.

    It may also have up to `unknown` words that no list has, but none of the concepts in `never`.
    A pattern that `is_last_resort` yields to all others.
    """

    field: str
    needs: str
    may: str = ""
    unknown: int = 0
    is_last_resort: bool = False
    never: str = ""

    def matches(self, words: Sequence[Word]) -> bool:
        needs, present = set(self.needs.split()), {concept for word in words for concept in word.concepts}
        allowed = {*needs, *self.may.split(), "filler"}
        return (
            needs <= present
            and present.isdisjoint(self.never.split())
            # ATA is a word for the arrival too, but no planned one.
            and ("actual" in allowed or "actual" not in present)
            # ETD is a word for a time too, but for none other than the departure.
            and all((word.concepts - {"time", "actual"} or word.concepts) & allowed for word in words if word.concepts)
            and sum(not word.concepts for word in words) <= self.unknown
        )


_WHEN = "time planned ship call current port terminal berth"
_BOXES = "count most planned ship call"

# Of two columns for a field, the one with the earlier pattern is taken. So is the earlier field of two for a column.
PATTERNS: dict[Kind, list[Pattern]] = {
    "calls": [
        Pattern("vessel", "ship name", "call voyage", 1),
        Pattern("vessel", "ship", "voyage"),
        Pattern("vessel", "name"),
        Pattern("vessel", "ship id", is_last_resort=True),
        Pattern("vessel", "ship_id", "ship id", is_last_resort=True),
        Pattern("vessel", "call id", "time port", is_last_resort=True),
        Pattern("voyage", "voyage", "id ship inbound arrival"),
        Pattern("voyage", "voyage", "id ship outbound departure"),
        Pattern("preferred_berth", "berth", "id name planned actual berthing ship port terminal", 1, never="hours"),
        Pattern("arrival", "arrival", _WHEN, 1),
        Pattern("arrival", "berthing", f"{_WHEN} arrival start", 1),
        Pattern("arrival", "arrival roads", _WHEN, 1),
        Pattern("arrival", "arrival actual", f"{_WHEN} roads", 1),
        Pattern("arrival", "berthing actual", f"{_WHEN} arrival start", 1),
        Pattern("arrival", "start", f"{_WHEN} actual stay"),
        Pattern("arrival", "inbound time", f"{_WHEN} actual"),
        Pattern("arrival", "berth time", f"{_WHEN} actual"),
        Pattern("arrival", "planned", "time", is_last_resort=True),
        Pattern("arrival", "time", is_last_resort=True),
        Pattern("due", "departure", f"{_WHEN} berthing unberthing", 1),
        Pattern("due", "unberthing", _WHEN, 1),
        Pattern("due", "departure actual", f"{_WHEN} berthing unberthing roads", 1),
        Pattern("due", "unberthing actual", _WHEN, 1),
        Pattern("due", "departure roads", _WHEN, 1),
        Pattern("due", "end", f"{_WHEN} actual stay berthing"),
        Pattern("due", "outbound time", f"{_WHEN} actual"),
        Pattern("length", "length", "ship most"),
        Pattern("draft", "draft", "ship most planned actual arrival departure inbound outbound berthing hull_end"),
        Pattern("stay_hours", "stay hours", "planned ship port berth"),
        Pattern("discharge", "discharge", f"{_BOXES} moves"),
        Pattern("load", "load", f"{_BOXES} moves"),
        Pattern("restow", "restow", f"{_BOXES} moves"),
        Pattern("moves", "moves", _BOXES),
        Pattern("moves", "discharge load", f"{_BOXES} moves restow"),
        Pattern("min_cranes", "crane least", "count"),
        Pattern("max_cranes", "crane most", "count"),
        Pattern("cranes", "cranes", "count planned"),
    ],
    "actuals": [
        Pattern("status", "status", "ship call berth berthing"),
        Pattern("actual_start", "actual berthing", f"{_WHEN} arrival start"),
        Pattern("actual_start", "actual arrival berth", _WHEN),
        Pattern("actual_arrival", "actual arrival", f"{_WHEN} roads"),
        Pattern("actual_end", "actual unberthing", _WHEN),
        Pattern("actual_end", "actual departure", f"{_WHEN} berthing"),
        Pattern("actual_arrival", "actual", "time", is_last_resort=True),
    ],
    "berths": [
        Pattern("id", "berth", "id name"),
        Pattern("id", "name"),
        Pattern("id", "id"),
        Pattern("length", "length", "berth ship most", 1),
        Pattern("depth", "draft", "berth ship most", 1),
        Pattern("depth", "depth", "berth most least id", 1),
    ],
    "metres": [],
    # Columns that tell which calls belong together.
    "groups": [
        Pattern("terminal", "terminal", "id name port"),
        Pattern("port", "port", "id name call", never="start end inbound outbound"),
        Pattern("updated", "updated", "time other"),
        Pattern("type", "type ship", "id name", 1),
        Pattern("type", "type", "id name cargo"),
    ],
}
