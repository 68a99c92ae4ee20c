"""The terminal file's `call_rules`: a vessel's keys for the rows that have certain values."""

from pathlib import Path
from typing import Annotated, Any

from pydantic import Field, create_model, model_validator

from bapga.formats.calls.mapping import columns_headed
from bapga.formats.calls.options import TextsByName, keyed
from bapga.formats.calls.row_filter import value_tests
from bapga.formats.calls.rows import Call
from bapga.formats.calls.tables import Table
from bapga.model.record import Record
from bapga.model.text import counted, log_notice
from bapga.model.vessel import Vessel

# A call's name and arrival are its row's, and so are the reports on it.
VESSEL_KEYS: dict[str, Any] = {
    name: (Annotated[field.annotation, field], None)
    for name, field in Vessel.model_fields.items()
    if name not in ("id", "arrival", "actual")
}


class CallRule(create_model("VesselKeys", __base__=Record, **VESSEL_KEYS)):  # type: ignore[misc]
    """The rows that have, under each header of `where`, one of its values get these keys of a vessel."""

    where: TextsByName = Field(default_factory=dict)

    @model_validator(mode="after")
    def _check_keys(self) -> "CallRule":
        if self.model_fields_set <= {"where"}:
            raise ValueError("sets nothing; give it keys such as costs or max_cranes beside where")
        return self


def ruled_columns(table: Table, rules: tuple[CallRule, ...]) -> set[int]:
    return {column for rule in rules for header in rule.where for column in columns_headed(table, header)}


def mark_ruled(calls: list[Call], table: Table, rules: tuple[CallRule, ...], terminal: Path, path: Path) -> None:
    """Give each call the value `ruled`: the keys of the rules that match its row. Raises InputError.

    A later rule overrides an earlier one, and in `costs` and `pinned` only the keys that it has.
    """
    rows = {row.number: row for row in table.rows}
    for number, rule in enumerate(rules, 1):
        tests = value_tests(table, keyed(rule.where, f"call_rules, entry {number}, where", terminal), path)
        matching = [call for call in calls if all(test(rows[call.row]) for test in tests)]
        for call in matching:
            ruled: dict[str, Any] = call.values.setdefault("ruled", {})
            for key, value in rule.model_dump(exclude={"where"}, exclude_none=True).items():
                ruled[key] = ruled.get(key, {}) | value if key in ("costs", "pinned") else value
        where = " and ".join(f"{header} is {' or '.join(texts)}" for header, texts in rule.where.items()) or "any row"
        log_notice(f"{path}: call rule {number} ({where}) applies to {counted(len(matching), 'call')}.")
