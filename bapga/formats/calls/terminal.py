"""Reads a terminal file: an instance without vessels, and the rules that turn calls into vessels."""

from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import Field, model_validator

from bapga.errors import field_error, file_error
from bapga.formats.calls.berth_names import BerthNames
from bapga.formats.calls.berth_tables import berths_in, berths_in_file
from bapga.formats.calls.call_rules import CallRule
from bapga.formats.calls.options import ListKeys, Mapped, TextsByName, keyed
from bapga.formats.calls.tables import Table
from bapga.formats.configs import read_settings
from bapga.formats.overrides import Overrides, overridden, under
from bapga.formats.validation import validate
from bapga.model.instance import MOST_CRANES, Berth, Cranes, Instance
from bapga.model.record import Name, NonNegative, Number, Positive, Record, Whole, suggestion
from bapga.model.shifts import Shift
from bapga.model.text import log_notice
from bapga.model.vessel import IdleHours

LONGEST_STAY_HOURS = 366 * 24

# The cranes of a list whose terminal file has neither key.
LIST_CRANES = {"crane_layout": "rail", "crane_assignment": "variable"}

_CranesOrNone = Annotated[Whole, Field(ge=0, le=MOST_CRANES)]


class CraneLimits(Record):
    min_cranes: _CranesOrNone
    max_cranes: _CranesOrNone

    @model_validator(mode="after")
    def _check_range(self) -> Self:
        if self.min_cranes > self.max_cranes:
            raise field_error("min_cranes", f"{self.min_cranes} is above max_cranes ({self.max_cranes})")
        if self.max_cranes and not self.min_cranes:
            raise field_error("min_cranes", "must be at least 1, unless max_cranes is 0 too")
        return self


class CraneRange(CraneLimits):
    """The crane range of vessels up to a length in metres. From 0 to 0, they need no cranes."""

    up_to_length: Positive


class RangeByMoves(CraneLimits):
    """The crane range of calls without a length, up to a number of moves."""

    up_to_moves: Positive
    min_cranes: Cranes
    max_cranes: Cranes


class DefaultCall(Record):
    """The figures of calls that lack them. Work of 0 means that such calls need no cranes."""

    length: Positive | None = None
    moves: NonNegative | None = None
    crane_hours: NonNegative | None = None
    stay_hours: Annotated[Positive, Field(le=LONGEST_STAY_HOURS)] | None = None


class CallRules(Record):
    """The keys of a terminal file by which rows become vessels."""

    moves_per_crane_hour: Positive | None = None
    crane_ranges: tuple[CraneRange, ...] = ()
    cranes_by_moves: tuple[RangeByMoves, ...] = ()
    stay_cranes: Literal["middle", "most"] = "middle"
    default_call: DefaultCall = Field(default_factory=DefaultCall)
    no_cranes: TextsByName = Field(default_factory=dict)
    berth_names: dict[Name, Name | Literal[""]] = Field(default_factory=dict)
    berth_columns: TextsByName = Field(default_factory=dict)
    call_rules: tuple[CallRule, ...] = ()


class Pace(Record):
    """The instance's keys by which a listed stay becomes work."""

    mooring_hours: IdleHours = 0
    unmooring_hours: IdleHours = 0
    time_step_minutes: Annotated[Number, Field(ge=1, le=1440)] = 60
    crane_interference: Annotated[Number, Field(gt=0, le=1)] = 1
    shifts: tuple[Shift, ...] = ()


class _Berths(Record):
    berths: tuple[Berth, ...] = ()


class Terminal(NamedTuple):
    """The contents of a terminal file.

    `settings` are the instance's keys, as they stand in the file. `berths` is empty until `with_berths` fills it in.
    `pace` and `listed_ranges` are the file's own, whatever is overridden.
    """

    path: Path
    rules: CallRules
    list_keys: ListKeys
    settings: dict[str, Any]
    pace: Pace
    listed_ranges: tuple[CraneRange, ...]
    berths: tuple[Berth, ...] = ()

    @property
    def berth_columns(self) -> Mapped:
        return keyed(self.rules.berth_columns, "berth_columns", self.path)

    @property
    def time_zone(self) -> str | None:
        return str(zone) if (zone := self.settings.get("time_zone")) else None

    def with_berths(self, berth_table: Table | None, calls_path: Path, overrides: Overrides) -> "Terminal":
        """Read the berths: its own, a spreadsheet that it names, or else the call list's. Raises InputError."""
        listed = self.settings.get("berths")
        if isinstance(listed, str):
            listed = berths_in_file(self.path.parent / listed, self.berth_columns)
        elif berth_table and listed:
            log_notice(f"{calls_path}: its table of berths was not read, since {self.path} has berths of its own.")
        elif berth_table:
            listed = berths_in(berth_table, self.berth_columns, calls_path)
        if not (berths := validate(_Berths, {"berths": listed or ()}, self.path).berths):
            message = f"is missing, and {calls_path} has no table of berths with their lengths"
            raise field_error("berths", f"{message}; berth_columns can name such a table's columns", self.path)
        if own := under("berths", overrides):
            data = overridden(_Berths(berths=berths).model_dump(exclude_none=True), own)
            berths = validate(_Berths, data, self.path).berths
        return self._replace(berths=berths)

    def berth_names(self) -> BerthNames:
        """Return the berths and sections by all their names. Raises InputError for an unknown one in `berth_names`."""
        ids = [name for berth in self.berths for name in (berth.id, *(berth.sections or ()))]
        for name, berth in self.rules.berth_names.items():
            if berth and berth not in ids:
                raise field_error(f"berth_names.{name}", f"there is no berth {berth!r}", self.path)
        return BerthNames(ids, self.rules.berth_names, self.path)


def read_terminal(path: Path, overrides: Overrides) -> Terminal:
    """Read a terminal file, all but its berths. Raises InputError.

    The listed stays took place at the file's own pace and crane ranges, so their work is read with those.
    """
    stated = read_settings(path)
    later = {**under("berths", overrides), **under("vessels", overrides)}
    own = {key: value for key, value in overrides.items() if key not in later}
    # Overriding one of the two leaves the other as it was.
    is_split = stated.keys().isdisjoint(LIST_CRANES) and not own.keys().isdisjoint(LIST_CRANES)
    settings = overridden({**(LIST_CRANES if is_split else {}), **stated}, own)
    if settings.pop("vessels", None):
        raise file_error(path, "has vessels, but a terminal file must leave those to the call list", field="vessels")
    known = [*CallRules.known_keys(), *ListKeys.known_keys(), *Instance.known_keys()]
    for key in settings:
        if key not in known:
            raise file_error(path, f"unknown key {key!r}{suggestion(str(key), known)}")
    rules, keys = (
        {key: settings.pop(key) for key in kind.known_keys() if key in settings} for kind in (CallRules, ListKeys)
    )
    pace = validate(Pace, {key: stated[key] for key in Pace.known_keys() if key in stated}, path)
    ranges = validate(CallRules, {"crane_ranges": stated.get("crane_ranges", ())}, path).crane_ranges
    return Terminal(path, validate(CallRules, rules, path), validate(ListKeys, keys, path), settings, pace, ranges)
