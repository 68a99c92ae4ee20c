"""The keys of a study's file. docs/studies.md explains each."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, create_model, model_validator

from bapga.errors import field_error
from bapga.formats.calls.call_rules import VESSEL_KEYS
from bapga.model.config import Config, KeyOverrides
from bapga.model.delays import Delays
from bapga.model.instance import Instance
from bapga.model.record import Amount, Name, Positive, Record, Whole
from bapga.model.shifts import clock_time, day_of_week
from bapga.model.simulation import Policy

MOST_TRAFFIC = 5

# A weekly service has no dates.
_SERVICE_KEYS = {
    key: field for key, field in VESSEL_KEYS.items() if key not in ("due", "latest_departure", "tide_windows", "ship")
}


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _window(text: str) -> str:
    day, _, time = text.strip().partition(" ")
    if not time:
        raise ValueError(f'must be a day and a time, such as "tue 06:00", not {text[:60]!r}')
    return f"{day_of_week(day)} {clock_time(time)}"


class NewService(create_model("ServiceKeys", __base__=Record, **_SERVICE_KEYS)):  # type: ignore[misc]
    """A ship that calls once a week. Beside these keys, it may have those of a vessel."""

    windows: Annotated[
        tuple[Annotated[str, AfterValidator(_window)], ...], BeforeValidator(_as_list), Field(min_length=1)
    ]
    moves: Positive | None = None
    stay_hours: Annotated[Positive, Field(le=7 * 24)] | None = None

    @model_validator(mode="after")
    def _check_work(self) -> Self:
        if sum(work is not None for work in (self.moves, self.crane_hours, self.handling_hours)) != 1:
            raise ValueError("needs exactly one of moves, crane_hours and handling_hours")
        if self.length is None and self.handling_hours is None:
            raise field_error("length", "is missing")
        return self


class Alternative(Record):
    """Each list among its keys makes one variant for each of its values."""

    name: Name
    set: KeyOverrides = Field(default_factory=dict)
    traffic: Annotated[
        tuple[Annotated[Positive, Field(le=MOST_TRAFFIC)], ...], BeforeValidator(_as_list), Field(min_length=1)
    ] = (1.0,)
    service: NewService | None = None
    sweep: KeyOverrides = Field(default_factory=dict)

    @classmethod
    def explain_unknown_key(cls, key: str) -> str:
        is_of_terminal = key in Instance.known_keys()
        return (
            f"{key} belongs in set, as in set = {{ {key} = … }}" if is_of_terminal else super().explain_unknown_key(key)
        )

    @model_validator(mode="after")
    def _check_changes(self) -> Self:
        if not (self.set or self.service or self.sweep or self.traffic != (1,)):
            raise ValueError("changes nothing; give it set, traffic, service or sweep")
        if len(self.sweep) > 1 or not all(isinstance(values, list) and values for values in self.sweep.values()):
            raise field_error("sweep", "must be one key with a list of values, as in { costs.port_time = [0, 200] }")
        if both := self.sweep.keys() & self.set.keys():
            raise field_error("sweep", f"{both.pop()} is in set too")
        return self


class StudyFile(Record):
    """`alternatives` are left as they stand, so that a fault in one can be reported under its name."""

    name: Name | None = None
    calls: Name | None = None
    terminal: Name | None = None
    set: KeyOverrides = Field(default_factory=dict)
    period_days: Annotated[Whole, Field(ge=1, le=366)] = 7
    margin_hours: Annotated[Amount, Field(ge=0, le=366 * 24)] = 24
    repeats: Annotated[Whole, Field(ge=1, le=1000)] | None = None
    scenarios: Annotated[Whole, Field(ge=1, le=1000)] = 10
    policy: Policy = "replan"
    replan_interval: Annotated[Amount, Field(gt=0, le=1e6)] = 24
    notice_hours: Annotated[Amount, Field(ge=0, le=1e6)] = 24
    delays: Delays = Field(default_factory=Delays)
    delays_file: Name | None = None
    scatter_hours: Annotated[Amount, Field(ge=0, le=7 * 24)] | None = None
    solver: Config = Field(default_factory=Config)
    alternatives: Annotated[tuple[Mapping[str, Any], ...], Field(min_length=1)]

    @model_validator(mode="after")
    def _check_combinations(self) -> Self:
        if self.solver.instance:
            raise field_error("solver.instance", "belongs in set, of the study or of an alternative")
        if self.delays_file and "delays" in self.model_fields_set:
            raise field_error("delays_file", "replaces delays; give one or the other")
        return self
