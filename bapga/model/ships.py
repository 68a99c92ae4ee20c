"""The order of the calls of a ship that calls more than once."""

from collections.abc import Iterable, Iterator

from bapga.model.instance import Vessel


def successive_calls(vessels: Iterable[Vessel]) -> Iterator[tuple[Vessel, Vessel]]:
    """Yield each call of a ship with its next one, in order of arrival. The vessels' times must be hours."""
    latest: dict[str, Vessel] = {}
    for call in sorted(vessels, key=lambda call: call.arrival):
        if previous := latest.get(ship := call.ship or call.id):
            yield previous, call
        latest[ship] = call


def pinned_next_calls(vessels: Iterable[Vessel]) -> dict[str, tuple[str, float]]:
    """Map each call to its ship's next call with a pinned start, and to that start, by which it must have left."""
    limits: dict[str, tuple[str, float]] = {}
    for call, following in reversed(list(successive_calls(vessels))):
        if following.pinned and following.pinned.start is not None:
            limits[call.id] = following.id, following.pinned.start
        elif following.id in limits:
            limits[call.id] = limits[following.id]
    return limits
