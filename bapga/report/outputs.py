"""The output files of a solve."""

from bapga.formats.plans import plan_files
from bapga.model.instance import Instance
from bapga.model.result import Result
from bapga.report.page import Baseline, report_html

OUTPUT_NAMES = ("plan.json", "plan.csv", "report.html")


def output_files(instance: Instance, result: Result) -> dict[str, str]:
    """Return the texts of plan.json, plan.csv and report.html by file name."""
    page = report_html(instance, result.plan, Baseline.of(result), result.epochs, robustness=result.robustness)
    return plan_files(result.plan, instance) | {"report.html": page}
