"""Shares the cranes in service among the vessels at work, at one moment.

First each vessel gets a crane, then its least number, and then as many as it wants. Within each of these aims, vessels
keep the cranes that they have.
"""

from collections.abc import Sequence
from typing import NamedTuple

from bapga.model.past.begun_stay import Cranes


class Claim(NamedTuple):
    """`held` are the cranes that it has or was meant to have, and `centre` the crane in front of it."""

    fewest: int
    wanted: int
    held: Cranes
    centre: float


def share_pool(claims: Sequence[Claim], in_service: Sequence[int], most: int) -> list[Cranes]:
    """At most `most` cranes in all. Of those not held, the ones that stand first in `in_service` are taken."""
    counts = _counts(claims, set(in_service), min(most, len(in_service)))
    free, shares = list(in_service), []
    for claim, count in zip(claims, counts, strict=True):
        shares.append([crane for crane in claim.held if crane in free][:count])
        free = [crane for crane in free if crane not in shares[-1]]
    for share, count in zip(shares, counts, strict=True):
        free, missing = free[count - len(share) :], free[: count - len(share)]
        share += missing
    return [tuple(sorted(share)) for share in shares]


def _counts(claims: Sequence[Claim], in_service: set[int], total: int) -> list[int]:
    counts = [0] * len(claims)
    own = [len(in_service.intersection(claim.held)) for claim in claims]
    for aims in ([1] * len(claims), [claim.fewest for claim in claims], [claim.wanted for claim in claims]):
        for limits in (own, aims):
            for row, claim in enumerate(claims):
                counts[row] += max(
                    0, min(aims[row], limits[row], claim.wanted, counts[row] + total - sum(counts)) - counts[row]
                )
    return counts


def share_rail(claims: Sequence[Claim], in_service: Sequence[int], most: int) -> list[Cranes]:
    """A block of neighbouring cranes for each claim, or none. The claims must be in quay order."""
    working = set(in_service)
    if most < len(working):
        counts = _counts(claims, working, most)
        claims = [claim._replace(wanted=count) for claim, count in zip(claims, counts, strict=True)]
    last = max(working, default=0)
    # best[n] is the best sharing of the cranes up to n among the claims so far, with its score.
    best: list[tuple[tuple[float, ...], list[Cranes]]] = [((0, 0, 0, 0, 0), [])] * (last + 1)
    for claim in claims:
        before, best = best, [(score, [*blocks, ()]) for score, blocks in best]
        for high in range(1, last + 1):
            options = [best[high], best[high - 1]]
            for low in range(high, max(0, high - claim.wanted), -1):
                if low not in working:
                    break
                block, (score, blocks) = tuple(range(low, high + 1)), before[low - 1]
                options.append((tuple(map(sum, zip(score, _score(claim, block), strict=True))), [*blocks, block]))
            best[high] = max(options, key=lambda option: option[0])
    return best[last][1]


def _score(claim: Claim, block: Cranes) -> tuple[float, ...]:
    distance = abs((block[0] + block[-1]) / 2 - claim.centre)
    return 1, min(len(block), claim.fewest), len(block), len(set(block) & set(claim.held)), -distance
