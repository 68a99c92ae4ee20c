"""The output files of a solve."""

from bapga.formats.plans import plan_files
from bapga.model.instance import Instance
from bapga.model.plan import Plan
from bapga.model.result import Result
from bapga.report.gangs import gangs_csv
from bapga.report.views import Views
from bapga.runtime.process_tuning import paused_collection

OUTPUT_NAMES = ("plan.json", "plan.csv", "gangs.csv", "report.html")


@paused_collection()
def output_files(instance: Instance, result: Result) -> dict[str, str]:
    """Return the texts of the output files by name."""
    return files_of_plan(instance, result.plan, Views(instance).page(result))


def files_of_plan(instance: Instance, plan: Plan, page: str) -> dict[str, str]:
    """There is a gangs.csv only where there are shifts."""
    gangs = {"gangs.csv": gangs_csv(instance, plan.assignments)} if instance.shifts else {}
    return plan_files(plan, instance) | gangs | {"report.html": page}
