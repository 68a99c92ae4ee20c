"""The order of the work. Each round covers the whole horizon once."""

import itertools
from collections.abc import Iterator
from typing import Literal, NamedTuple

# The prices are improved after this many generations, and again each time that the generations have doubled.
FIRST_REPRICING = 2


class Round(NamedTuple):
    """One round.

    Attributes:
        kind: What it does.
        number: Which of its kind it is, from 0.
        is_for_service: Whether it works on the problem without the prices on changes, which only needs a bound.
    """

    kind: Literal["construction", "bounding", "repricing", "generation"]
    number: int = 0
    is_for_service: bool = False


def first_rounds(*, has_service: bool) -> list[Round]:
    """Return the rounds before the first generation."""
    problems = (False, True) if has_service else (False,)
    return [Round(kind, 0, is_service) for is_service in problems for kind in ("construction", "bounding")]


def all_rounds(*, has_service: bool) -> Iterator[Round]:
    yield from first_rounds(has_service=has_service)
    repricings = 0
    for generation in itertools.count():
        if generation == FIRST_REPRICING * 2**repricings:
            yield from (Round("repricing", repricings), Round("bounding", repricings + 1))
            repricings += 1
        yield Round("generation", generation)
