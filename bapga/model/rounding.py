"""Figures as people read them."""


def round_noise(cost: float) -> float:
    """The cost without its last binary digits, as in 0.30000000000000004."""
    return float(f"{cost:.13g}")
