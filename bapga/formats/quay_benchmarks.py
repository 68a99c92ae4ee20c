"""The public benchmarks for a continuous quay: Correcher's GenMB and GenPK as text, and Santini's as JSON."""

import math
from pathlib import Path
from typing import Annotated, Any

from pydantic import BaseModel, Field, ValidationError

from bapga.errors import file_error
from bapga.formats.benchmark_text import numbers_by_line

GEN_SECTION_METRES, SANTINI_SECTION_METRES = 10, 50

# A vessel's numbers before its handling times.
_GEN_FACTS = 9

_NO_COSTS = dict.fromkeys(("waiting", "deviation", "delay", "crane", "displacement"), 0)


def is_gen_text(text: str) -> bool:
    """Return whether a text has four numbers in its first line, and a vessel with a crane range in the next."""
    first, second, *_ = [line.split() for line in text[:2000].splitlines() if line.strip()] + [[], []]
    fewest, most = (int(word) if word.isdecimal() else 0 for word in [*second[7:9], "", ""][:2])
    return len(first) == 4 and 0 < fewest <= most and len(second) == _GEN_FACTS + 1 + most - fewest


def parse_gen(text: str, path: Path) -> dict[str, Any]:
    """Parse a GenMB or GenPK file into the data of an instance. Raises InputError."""
    (_, (sections, _, cranes, count)), *lines = numbers_by_line(text, path)
    if len(lines) != count:
        raise file_error(path, f"states {count} vessels, but has {len(lines)}")
    return {
        **_quay(sections, GEN_SECTION_METRES),
        "cranes": cranes,
        "crane_layout": "rail",
        "crane_width_metres": 0,
        "costs": _NO_COSTS,
        "vessels": [_gen_vessel(f"V{n}", numbers, path, line) for n, (line, numbers) in enumerate(lines, 1)],
    }


def _gen_vessel(name: str, numbers: list[int], path: Path, line: int) -> dict[str, Any]:
    facts, hours = numbers[:_GEN_FACTS], numbers[_GEN_FACTS:]
    if not hours or facts[-2] < 1 or len(hours) != len(counts := range(facts[-2], facts[-1] + 1)):
        message = f"needs {_GEN_FACTS} numbers, and then a handling time for each of its crane counts"
        raise file_error(path, f"line {line}: {message}", row=line)
    work = min(count * own for count, own in zip(counts, hours, strict=True))
    if [math.ceil(work / count) for count in counts] != hours:
        raise file_error(path, f"line {line}: no amount of work gives the handling times {hours}", row=line)
    length, arrival, last_period, displacement, waiting, delay, section, fewest, most = facts
    return {
        "id": name,
        "arrival": arrival,
        "due": last_period + 1,
        "length": GEN_SECTION_METRES * length,
        "crane_hours": work,
        "min_cranes": fewest,
        "max_cranes": most,
        "preferred_metre": GEN_SECTION_METRES * (section - 1),
        "costs": {"waiting": waiting, "delay": delay, "displacement": displacement / GEN_SECTION_METRES},
    }


class _Santini(BaseModel):
    n_ships: int
    berth_len: Annotated[list[Annotated[float, Field(gt=0)]], Field(min_length=1)]
    arrival_time: list[float]
    handling_time: list[float | list[float]]
    ship_len: list[float]
    ship_importance: list[float] | None = None
    desired_completion_time: list[float] | None = None


def is_santini(data: dict[str, Any]) -> bool:
    return "n_ships" in data and "vessels" not in data


def santini_instance(data: dict[str, Any], path: Path) -> dict[str, Any]:
    """Turn the data of one of Santini's files into that of an instance. Raises InputError."""
    try:
        file = _Santini.model_validate(data)
    except ValidationError as error:
        raise file_error(path, f"{error.errors()[0]['loc'][0]}: {error.errors()[0]['msg']}") from None
    if len(set(file.berth_len)) > 1 or any(isinstance(hours, list) for hours in file.handling_time):
        raise file_error(path, "has berths or handling times that vary along the quay, which bapga cannot plan")
    for key, values in file:
        if isinstance(values, list) and key != "berth_len" and len(values) != file.n_ships:
            raise file_error(path, f"{key}: has {len(values)} entries for {file.n_ships} ships")
    dues, weights = file.desired_completion_time, file.ship_importance or [1] * file.n_ships
    vessels = (
        {
            "id": f"V{ship + 1}",
            "arrival": file.arrival_time[ship],
            "due": dues[ship] if dues else None,
            "length": SANTINI_SECTION_METRES * math.ceil(file.ship_len[ship] / file.berth_len[0]),
            "handling_hours": {"Q": file.handling_time[ship]},
            "costs": dict.fromkeys(("waiting", "delay") if dues else ("port_time",), weights[ship]),
        }
        for ship in range(file.n_ships)
    )
    return {**_quay(len(file.berth_len), SANTINI_SECTION_METRES), "costs": _NO_COSTS, "vessels": list(vessels)}


def _quay(sections: int, metres: int) -> dict[str, Any]:
    return {"quay_step_metres": metres, "berths": [{"id": "Q", "length": sections * metres, "continuous": True}]}
