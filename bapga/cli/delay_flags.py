"""The flags that say how late vessels are."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple

import typer

from bapga.cli.list_flags import mapped_columns, wanted_values
from bapga.cli.option_groups import with_options
from bapga.cli.options import parse_share
from bapga.errors import InputError


@contextmanager
def _naming_own_flags() -> Iterator[None]:
    """Make the list reader's messages name the flags that are for the history."""
    try:
        yield
    except InputError as error:
        raise InputError(re.sub(r"--(column|only|date-order)\b", r"--delays-\1", str(error)), error.faults) from None


class DelayFlags(NamedTuple):
    """The two `numbers` as far as they were given, or a `history` with the keywords for reading it."""

    numbers: dict[str, float]
    history: Path | None
    reading: dict[str, Any]

    def model(self, terminal: Path | None, list_reading: dict[str, Any]) -> dict[str, Any]:
        """Return the keys of a `Delays` that were given. Without a terminal, the list flags are the history's too."""
        if not self.history:
            return self.numbers
        from bapga.formats.calls.history import read_delays

        shared = ("date_order", "encoding") if terminal else list_reading.keys() - {"skip_bad_rows"}
        stated = {key: value for key, value in self.reading.items() if value}
        with _naming_own_flags():
            return {"history": read_delays(self.history, **{key: list_reading[key] for key in shared} | stated).history}

    def left_for_instance(self, terminal: Path | None, list_reading: dict[str, Any]) -> dict[str, Any]:
        """Return the list flags that are for the instance."""
        return list_reading if terminal or not self.history else {}

    def for_robust(self, robust: bool, terminal: Path | None, list_reading: dict[str, Any]) -> dict[str, Any] | None:
        """Return the option `robust` of a solve."""
        if not robust and (self.numbers or self.history):
            raise InputError("--late-share, --mean-delay and --delays are for --robust, or for bapga simulate")
        return self.model(terminal, list_reading) if robust else None


def _delay_flags(
    late_share: Annotated[
        str | None, typer.Option(metavar="P", help="The chance that a vessel is late: 40% or 0.4. Default: 0.4.")
    ] = None,
    mean_delay: Annotated[
        float | None, typer.Option(metavar="HOURS", help="How late a late vessel is on average. Default: 5.")
    ] = None,
    delays: Annotated[
        Path | None, typer.Option(metavar="FILE", help="In place of those two: a list of planned and actual arrivals.")
    ] = None,
    delays_column: Annotated[
        list[str] | None, typer.Option(metavar="FIELD=HEADER", help="Its arrival or actual_arrival, as with --column.")
    ] = None,
    delays_only: Annotated[
        list[str] | None, typer.Option(metavar="HEADER=VALUE", help="Only such rows of it, as with --only.")
    ] = None,
    delays_date_order: Annotated[Literal["dmy", "mdy", "ymd"] | None, typer.Option(help="For its dates.")] = None,
) -> DelayFlags:
    numbers = {} if mean_delay is None else {"mean_delay": mean_delay}
    if late_share is not None:
        numbers["late_share"] = parse_share(late_share)
        if not 0 <= numbers["late_share"] <= 1:
            raise InputError(f"--late-share: must be a share such as 0.4 or 40%, not {late_share!r}")
    with _naming_own_flags():
        reading = {
            "columns": mapped_columns(delays_column),
            "only": wanted_values(delays_only),
            "date_order": delays_date_order,
        }
    if delays and numbers:
        raise InputError("--delays: replaces --late-share and --mean-delay; give one or the other")
    if not delays and any(reading.values()):
        raise InputError("--delays-column, --delays-only and --delays-date-order are for --delays FILE")
    return DelayFlags(numbers, delays, reading)


with_delay_flags = with_options("delays", _delay_flags)
