"""Formats names and numbers for messages."""

import logging
import re
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def printable(text: str) -> str:
    """Escape control characters, so that a vessel's name cannot send commands to the terminal."""
    return _CONTROL.sub(lambda found: found[0].encode("unicode_escape").decode(), text)


def amount(value: float) -> str:
    """Format a number with thousands marks, and with decimals only where there are any."""
    return f"{value:,.2f}".removesuffix(".00") if abs(value) >= 1 else f"{value:.3g}"


def rounded(value: float) -> str:
    """Format an estimate, which from 100 on has no decimals."""
    return amount(round(value, 0 if abs(value) >= 100 else 1) + 0.0)


def duration(hours: float) -> str:
    return f"{round(hours, 2):,.10g} h"


def percent(share: float) -> str:
    return f"{share:.0%}"


def plus_minus(interval: tuple[float, float] | None) -> str:
    """Format half of an interval's width, as in "± 120", or nothing for None."""
    return f"± {rounded((interval[1] - interval[0]) / 2)}" if interval else ""


def sentence(text: str) -> str:
    """Give a message its capital and its full stop."""
    return f"{text[0].upper()}{text[1:]}."


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def some_of(names: Sequence[object], most: int = 10) -> str:
    """Join the first `most` names with commas, and say how many more there are."""
    return ", ".join(map(str, names[:most])) + f" and {len(names) - most:,} more" * (len(names) > most)


def log_notice(text: str) -> None:
    """Log how a file was read. Python prints this logger to standard error unless the caller has set up logging."""
    logging.getLogger("bapga").warning("%s", printable(text))


@contextmanager
def captured_notices() -> Iterator[list[str]]:
    """Collect the notices that this thread logs within the block, in place of logging them."""
    logger, thread, notices = logging.getLogger("bapga"), threading.get_ident(), list[str]()

    def is_of_another_thread(record: logging.LogRecord) -> bool:
        if record.thread == thread:
            notices.append(record.getMessage())
        return record.thread != thread

    logger.addFilter(is_of_another_thread)
    try:
        yield notices
    finally:
        logger.removeFilter(is_of_another_thread)
