"""The output files of a solve."""

from bapga.formats.plans import plan_files
from bapga.model.instance import Instance
from bapga.model.result import Result
from bapga.report.gangs import gangs_csv
from bapga.report.page import Baseline, report_html
from bapga.runtime.process_tuning import paused_collection

OUTPUT_NAMES = ("plan.json", "plan.csv", "gangs.csv", "report.html")


@paused_collection()
def output_files(instance: Instance, result: Result) -> dict[str, str]:
    """Return the texts of the output files by name. There is a gangs.csv only where there are shifts."""
    page = report_html(instance, result.plan, Baseline.of(result), result.epochs, robustness=result.robustness)
    gangs = {"gangs.csv": gangs_csv(instance, result.plan.assignments)} if instance.shifts else {}
    return plan_files(result.plan, instance) | gangs | {"report.html": page}
