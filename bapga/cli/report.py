"""`bapga report`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import bapga
from bapga.cli import options
from bapga.cli.list_flags import with_list_flags
from bapga.model.text import counted, log_notice, printable


@with_list_flags
def report(
    instance: options.InstanceFile,
    plan: options.PlanFile,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="An .html file, or a folder. Default: report.html beside PLAN.")
    ] = None,
    terminal: options.Terminal = None,
    assignments: options.Set = None,
    *,
    reading: dict[str, Any],
) -> None:
    """Draw a plan as an HTML page. Any rule that it breaks is shown there."""
    from bapga.formats.outputs import refuse_inputs, write_outputs
    from bapga.pipeline.redraw import report_of

    calls = bapga.read(instance, terminal=terminal, overrides=options.overrides(assignments), **reading)
    page = out if out and out.suffix.lower() in (".html", ".htm") else (out or plan.parent) / "report.html"
    refuse_inputs(page.parent, [page.name], [instance, plan, terminal])
    text, violations = report_of(calls, bapga.read_plan(plan, calls), plan.parent)
    write_outputs(page.parent, {page.name: text}, log_notice)
    print(printable(f"Report: {page}"))
    if violations:
        print(f"The plan is invalid: the report lists {counted(len(violations), 'broken rule')}.")
        raise typer.Exit(options.BROKEN_RULE)
