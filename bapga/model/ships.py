"""The calls that one ship makes."""

from collections.abc import Iterable, Iterator

from bapga.model.instance import Vessel


def successive_calls(vessels: Iterable[Vessel]) -> Iterator[tuple[Vessel, Vessel]]:
    """Each call of a ship with the next one, in order of arrival. The vessels' times must be hours."""
    latest: dict[str, Vessel] = {}
    for call in sorted(vessels, key=lambda call: call.arrival):
        if previous := latest.get(ship := call.ship or call.id):
            yield previous, call
        latest[ship] = call


def pinned_next_calls(vessels: Iterable[Vessel]) -> dict[str, tuple[str, float]]:
    """By call, the next call of its ship that has a pinned start, and that start, by which it must have left."""
    limits: dict[str, tuple[str, float]] = {}
    for call, following in reversed(list(successive_calls(vessels))):
        if following.pinned and following.pinned.start is not None:
            limits[call.id] = following.id, following.pinned.start
        elif following.id in limits:
            limits[call.id] = limits[following.id]
    return limits
