"""Writes a drafted terminal file as TOML with comments."""

import math
import textwrap
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import tomli_w

from bapga.formats.calls.columns import Columns
from bapga.formats.calls.drafting.crane_fit import Class
from bapga.formats.calls.drafting.guesses import USUAL_STAY_HOURS, Guesses
from bapga.formats.calls.drafting.survey import Survey
from bapga.formats.calls.headers import fields_of
from bapga.formats.calls.mapping import columns_headed
from bapga.formats.calls.options import ListOptions
from bapga.formats.sheets.cells import is_blank, text_of
from bapga.model.rates import Rates
from bapga.model.record import without_point
from bapga.model.text import printable, some_of


def terminal_text(path: Path, options: ListOptions, survey: Survey, guesses: Guesses, skips_bad_rows: bool) -> str:
    """Return the terminal file for the list at `path`. It has no [table], so that a key can be added anywhere."""
    opening = _comment(
        f"A terminal file for bapga, drafted from {path.name}. Each GUESS is only what that list suggests, or a usual "
        f"figure: correct it before you rely on a plan."
    )
    sections = (
        [opening],
        _quay(survey, guesses),
        _cranes(guesses),
        _rows(options, survey, skips_bad_rows),
        _reading(options, survey, guesses),
    )
    return "\n\n".join(paragraph for section in sections for paragraph in section) + "\n"


def _comment(text: str) -> str:
    return textwrap.fill(printable(" ".join(text.split())), 116, initial_indent="# ", subsequent_indent="# ")


def _value(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(_setting(key, inner) for key, inner in value.items()) + " }"
    if isinstance(value, list | tuple):
        is_long = any(isinstance(one, dict) for one in value)
        entries = list(map(_value, value))
        return "[\n" + "".join(f"  {entry},\n" for entry in entries) + "]" if is_long else f"[{', '.join(entries)}]"
    return tomli_w.dumps({"x": without_point(value) if isinstance(value, float) else value})[4:-1]


def _setting(key: str, value: Any) -> str:
    return f"{tomli_w.dumps({key: 0})[:-5]} = {_value(value)}"


def _paragraph(comment: str, *lines: str) -> str:
    return "\n".join([_comment(comment), *lines])


def _quay(survey: Survey, guesses: Guesses) -> Iterator[str]:
    has_depths = any("depth" in berth for berth in guesses.berths)
    limits = f"Each is as long as the longest ship seen there{', and as deep as the deepest' * has_depths}."
    if not any("length" in call.values for call in survey.calls):
        limits = "It gives no lengths, so theirs are made up."
    if survey.berths:
        source = "The berths, from the list's own table of them."
    elif guesses.names_berths:
        source = f"GUESS: the berths that the list names. Put them in quay order. {limits}"
    else:
        source = f"GUESS: the list names no berths, so these are enough for the ships in port at once. {limits}"
    if not survey.berths and any("continuous" in berth for berth in guesses.berths):
        source += " A berth at which ships lay side by side is continuous, and as long as they needed."
    yield _paragraph(source, _setting("berths", survey.berths or guesses.berths))
    if guesses.berth_names and not survey.berths:
        yield _paragraph(
            'GUESS: a ship across several berths prefers the first, and "" is no berth.',
            _setting("berth_names", guesses.berth_names),
        )
    yield _paragraph("Set the time zone if the clocks change there.", '# time_zone = "Europe/Paris"')
    if (step := guesses.fit.step_minutes) < 60:
        yield _paragraph("GUESS: a time step that suits such short stays.", _setting("time_step_minutes", step))
    else:
        yield _paragraph(
            "Ships berth on the full hour. A shorter step lets them berth sooner, but slows the search.",
            "# time_step_minutes = 30",
        )


def _ranges(key: str, field: str, classes: list[Class]) -> str:
    return _setting(
        key, [dict(zip((f"up_to_{field}", "min_cranes", "max_cranes"), one, strict=True)) for one in classes]
    )


def _cranes(guesses: Guesses) -> Iterator[str]:
    yield _paragraph("GUESS: enough quay cranes for the ships in port at once.", _setting("cranes", guesses.cranes))
    yield _paragraph(
        "GUESS: the cranes stand on one rail, in the order of the berths, and may move between ships at work. "
        "crane_reach can keep some to their own berths.",
        _setting("crane_layout", "rail"),
        _setting("crane_assignment", "variable"),
    )
    fit = guesses.fit
    source = "fitted so that plans keep the ships as long as the list does" if fit.has_evidence else "as is usual"
    yield _paragraph(f"GUESS: a crane's speed, {source}.", _setting("moves_per_crane_hour", fit.speed))
    idle = [_setting("mooring_hours", fit.mooring_hours), _setting("unmooring_hours", fit.unmooring_hours)]
    if fit.mooring_hours:
        yield _paragraph(f"GUESS: the hours at the berth before and after the work, {source}.", *idle)
    else:
        yield _paragraph(
            "GUESS: the hours at the berth before and after the work, of which the list shows none.", *idle
        )
    yield _paragraph(
        f"GUESS: the numbers of cranes by a ship's length, {source}.", _ranges("crane_ranges", "length", fit.by_length)
    )
    if fit.by_moves:
        comment = f"GUESS: those of a ship without a length, by its moves, {source}."
        yield _paragraph(comment, _ranges("cranes_by_moves", "moves", fit.by_moves))
    yield _paragraph(
        "GUESS: a call without moves needs its most cranes for its listed stay.", _setting("stay_cranes", "most")
    )
    rates = Rates().model_dump(include={"waiting", "deviation", "delay", "crane", "crane_change"})
    yield _paragraph(
        "GUESS: the costs of an hour's waiting, of each berth away from the listed one, of an hour's late departure, "
        "of a crane-hour, and of a crane that joins a ship at work. With shifts, gang is the price of a gang's shift.",
        _setting("costs", rates),
    )
    day, night = (
        {"from": "06:00", "to": "18:00", "breaks": [["12:00", "12:30"]]},
        {"from": "18:00", "to": "06:00", "rate": 1.25},
    )
    shifts = f"# shifts = [{_value(day)}, {_value(night | {'gangs': math.ceil(guesses.cranes / 2)})}]"
    yield _paragraph("Without shifts, every crane can work at all hours.", shifts)
    rule = _value({"where": {"Service": "AE1"}, "costs": {"waiting": 600}, "moves_per_crane_hour": 30})
    yield _paragraph("The rows with some value in a column can have keys of their own.", f"# call_rules = [{rule}]")
    keys = "It may have length, moves, crane_hours and stay_hours."
    if guesses.default_call:
        comment = f"GUESS: the figures of the calls that lack them. {keys}"
        yield _paragraph(comment, _setting("default_call", guesses.default_call))
    else:
        example = _setting("default_call", {"stay_hours": USUAL_STAY_HOURS})
        yield _paragraph(f"For calls that have only an arrival. {keys}", f"# {example}")


def _rows(options: ListOptions, survey: Survey, skips_bad_rows: bool) -> Iterator[str]:
    only = {name: one.texts for name, one in options.only.items()} | {one.header: one.values for one in survey.subsets}
    if survey.subsets:
        others = " ".join(f"{one.header} has {one.others}." for one in survey.subsets)
        comment = f"GUESS: the rows to plan. {others} For others, run bapga init again with --only."
        yield _paragraph(comment, _setting("only", only))
    elif only:
        yield _paragraph("The rows to plan.", _setting("only", only))
    overriding = "Calls that arrive from the one up to the other are planned; --from and --to override them."
    if survey.week:
        lines = map(_setting, ("from", "to"), survey.week)
        yield _paragraph(f"GUESS: one week of this long list. {overriding}", *lines)
    elif limits := [
        _setting(key, limit.time) for key, limit in (("from", options.begin), ("to", options.end)) if limit
    ]:
        yield _paragraph(overriding, *limits)
    if skips_bad_rows:
        reason = "" if options.skip_bad_rows else "GUESS: some rows have faults. "
        comment = f"{reason}Calls with a fault are named and left out. Without this line, they stop the plan."
        yield _paragraph(comment, _setting("skip_bad_rows", True))


def _reading(options: ListOptions, survey: Survey, guesses: Guesses) -> Iterator[str]:
    stated = {"date_order": survey.date_order, "sheet": options.sheet, "encoding": options.encoding}
    if lines := [_setting(key, value) for key, value in stated.items() if value]:
        yield _paragraph("How the file is read.", *lines)
    planned, actuals = survey.columns.planned, survey.columns.actuals
    unread = [field for field, choice in options.columns.items() if not any(choice.texts)]
    unread += ["preferred_berth"] * ("preferred_berth" in planned.of and not (guesses.names_berths or survey.berths))
    lines = [
        f"columns.{_setting(field, options.columns[field].texts)}"
        if field in options.columns
        else _column_line(columns, field)
        for columns in (planned, actuals)
        for field in fields_of(columns.table.kind)
        if field in columns.of and field not in unread
    ]
    lines += (f"columns.{_setting(field, '')}" for field in unread)
    metres = survey.columns.metres
    lines += (
        _column_line(metres, field, options.columns[field].texts) for field in metres.of if field in options.columns
    )
    used = {column for columns in (planned, actuals, metres) for own in columns.of.values() for column in own}
    others = [
        text for column, cell in enumerate(planned.table.header.cells) if column not in used and (text := text_of(cell))
    ]
    lines += [_comment(f"Not read: {some_of(others, 60)}.")] * bool(others)
    yield _paragraph('The columns, as they were read. "" leaves a field unread.', *lines)


def _column_line(columns: Columns, field: str, stated: Sequence[str] = ()) -> str:
    """Return a field's mapping. It is only a comment if stating it would change how the list is read.

    `stated` are the user's own headers for the field, which may add a unit.
    """
    own, table = columns.of[field], columns.table
    headers = [text_of(table.header.at(column)) for column in own]
    texts = stated or headers
    line = f"columns.{_setting(field, texts if texts[1:] else texts[0])}"
    if spare := columns.spare.get(field):
        return printable(f"# {line}, and where that is blank, {columns.title(field, spare)}")
    # Only its cells tell whether a column needs a time of day beside it.
    if all(is_blank(row.at(own[0])) for row in table.rows):
        return printable(f"# {line}, which is empty")
    is_clear = all(columns_headed(table, header)[:1] == [column] for header, column in zip(headers, own, strict=True))
    return line if is_clear and all(headers) else printable(f"# columns.{field} is column {columns.title(field)}")
