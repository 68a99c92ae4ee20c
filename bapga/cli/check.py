"""`bapga check`."""

from pathlib import Path
from typing import Annotated

import typer

import bapga
from bapga.report.text import amount, counted, printable

BROKEN_RULE = 1


def check(
    instance: Annotated[Path, typer.Argument(metavar="INSTANCE", help="JSON, TOML, YAML or benchmark text.")],
    plan: Annotated[Path, typer.Argument(metavar="PLAN", help="A plan.json.")],
) -> None:
    """Check a plan against every rule, and name each one that it breaks."""
    from bapga.model.cost import cost_of

    calls = bapga.read(instance)
    stays = bapga.read_plan(plan, calls)
    if violations := bapga.check(calls, stays):
        print(
            printable(
                "\n  ".join([f"{plan}: invalid, {counted(len(violations), 'broken rule')}", *map(str, violations)])
            )
        )
        raise typer.Exit(BROKEN_RULE)
    print(printable(f"{plan}: valid, cost {amount(cost_of(calls, stays.assignments).total)}"))
