"""The size limits of a discrete problem. Each function raises TooLargeError if its limit is exceeded."""

from bapga.errors import TooLargeError

MOST_BERTHS = 1000
MOST_RAIL_CELLS = 50_000_000

# The most modes in one table, and in all the tables of a problem that is searched by regions.
MOST_TABLE_MODES, MOST_MODES = 20_000_000, 1_000_000_000

_COMBINATIONS = "combinations of vessel, berth and cranes"


def refuse_many_berths(berths: int) -> None:
    if berths > MOST_BERTHS:
        raise TooLargeError(f"berths: {berths:,} are above the limit of {MOST_BERTHS:,}")


def refuse_many_modes(modes: int) -> None:
    if modes > MOST_MODES:
        raise TooLargeError(f"{modes:,} {_COMBINATIONS} are above the limit of {MOST_MODES:,}")


def refuse_large_table(modes: int, whose: str = "for the paper's algorithm") -> None:
    if modes > MOST_TABLE_MODES:
        raise TooLargeError(f"{modes:,} {_COMBINATIONS} are above the limit of {MOST_TABLE_MODES:,} {whose}")


def refuse_long_rail(horizon: int, berths: int) -> None:
    if horizon * berths > MOST_RAIL_CELLS:
        raise TooLargeError(
            f"on a rail, berths times time steps may be at most {MOST_RAIL_CELLS:,}; use a coarser grid"
        )
