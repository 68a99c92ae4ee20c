"""Divides a cluster's CPUs among those who want them."""


def fair_share(cpus: int, wanted: int, others: list[int]) -> int:
    """Return the max-min fair share, and at least 1: equal parts, plus what smaller claims leave over."""
    claimants = 1 + len(others)
    for claim in sorted(others):
        if claim * claimants <= cpus:
            cpus, claimants = cpus - claim, claimants - 1
    return max(1, min(wanted, cpus // claimants))
