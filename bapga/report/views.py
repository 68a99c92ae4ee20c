"""A result as a notebook wants it."""

from datetime import datetime
from typing import Any, NamedTuple

from bapga.errors import InputError
from bapga.formats.plan_table import plan_rows
from bapga.model.instance import Instance
from bapga.model.result import Result
from bapga.report.page import Baseline, report_html


class Views(NamedTuple):
    instance: Instance

    def frame(self, result: Result) -> Any:
        try:
            import pandas
        except ImportError:
            raise InputError("to_frame needs pandas; install it with `pip install pandas`") from None
        zone = self.instance.calendar.zone

        def in_zone(time: Any) -> Any:
            return time.astimezone(zone) if isinstance(time, datetime) and time.tzinfo else time

        names, rows = plan_rows(result.plan, self.instance)
        return pandas.DataFrame([list(map(in_zone, row)) for row in rows], columns=names)

    def page(self, result: Result) -> str:
        return report_html(self.instance, result.plan, Baseline.of(result), result.epochs, robustness=result.robustness)
