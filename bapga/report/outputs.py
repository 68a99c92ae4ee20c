"""The files that a solve leaves."""

from bapga.formats.plans import plan_files
from bapga.model.instance import Instance
from bapga.model.result import Result
from bapga.report.page import Baseline, report_html


def output_files(instance: Instance, result: Result) -> dict[str, str]:
    """Texts by file name."""
    page = report_html(instance, result.plan, Baseline.of(result), result.epochs)
    return plan_files(result.plan, instance) | {"report.html": page}
