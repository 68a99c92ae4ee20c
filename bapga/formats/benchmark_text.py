"""The text format of the public berth-allocation benchmarks (Cordeau et al., Lalla-Ruiz et al., Kramer et al.)."""

import re
from itertools import islice
from pathlib import Path
from typing import Any

from bapga.errors import Fault, InputError, file_error

FORBIDDEN = 99999
_WHOLE_NUMBER = re.compile(r"[+-]?[0-9]{1,15}(\.0*)?")


def parse_benchmark(text: str, path: Path) -> dict[str, Any]:
    """Parse benchmark text into the data of an instance whose only cost is weighted time in port."""
    numbers = (number for _, own in numbers_by_line(text, path) for number in own)

    def take(count: int, what: str) -> list[int]:
        taken = list(islice(numbers, count))
        if len(taken) < count:
            raise file_error(path, f"is cut short in {what}: {len(taken)} of {count} numbers are there")
        return taken

    vessels, berths = take(2, "the numbers of vessels and berths")
    if min(vessels, berths) < 1:
        raise file_error(path, f"must begin with the numbers of vessels and berths, not {vessels} and {berths}")
    arrivals, openings = take(vessels, "the arrivals"), take(berths, "the berth openings")
    handling = [take(berths, f"the handling times of vessel {n + 1}") for n in range(vessels)]
    closings, departures = take(berths, "the berth closings"), take(vessels, "the latest departures")
    weights = list(numbers) or [1] * vessels
    if len(weights) != vessels:
        raise file_error(path, f"has {len(weights)} numbers after the latest departures, not 0 or {vessels} weights")

    # No vessel is in port outside these times, so the closures need not reach further.
    first, last = min(arrivals), max(departures)
    closures = [
        [span for span in ([first, opens], [closes, last]) if span[0] < span[1]]
        for opens, closes in zip(openings, closings, strict=True)
    ]
    return {
        "costs": {"waiting": 0, "deviation": 0, "delay": 0, "crane": 0, "port_time": 1},
        "berths": [{"id": str(n + 1), "closed": closed} for n, closed in enumerate(closures)],
        "vessels": [
            {
                "id": str(n + 1),
                "arrival": arrivals[n],
                "latest_departure": departures[n],
                "handling_hours": {
                    str(berth + 1): hours for berth, hours in enumerate(handling[n]) if hours < FORBIDDEN
                },
                "costs": None if weights[n] == 1 else {"port_time": weights[n]},
            }
            for n in range(vessels)
        ],
    }


def numbers_by_line(text: str, path: Path) -> list[tuple[int, list[int]]]:
    """Return the number and the whole numbers of each line that has any. Raises InputError."""
    lines: dict[int, list[int]] = {}
    for line_number, line in enumerate(text.split("\n"), 1):
        for word in line.split():
            if not _WHOLE_NUMBER.fullmatch(word):
                message = f"benchmark text holds whole numbers only, not {word[:40]!r}"
                fault = Fault(file=str(path), row=line_number, message=message)
                raise InputError(f"{fault.file}: line {line_number}: {message}", [fault])
            lines.setdefault(line_number, []).append(int(word.partition(".")[0]))
    return list(lines.items())
