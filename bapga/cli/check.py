"""`bapga check`."""

from typing import Any

import typer

import bapga
from bapga.cli import options
from bapga.cli.list_flags import with_list_flags
from bapga.model.text import amount, counted, printable


@with_list_flags
def check(
    instance: options.InstanceFile,
    plan: options.PlanFile,
    terminal: options.Terminal = None,
    assignments: options.Set = None,
    *,
    reading: dict[str, Any],
) -> None:
    """Check a plan against every rule, and name each one that it breaks."""
    from bapga.model.checker import as_planned, warnings_of
    from bapga.model.checker.cost import cost_of

    calls = bapga.read(instance, terminal=terminal, overrides=options.overrides(assignments), **reading)
    stays = bapga.read_plan(plan, calls)
    violations, billed = bapga.check(calls, stays), as_planned(calls, stays)
    for warning in warnings_of(billed, stays):
        print(printable(f"warning: {warning.message}"))
    if violations:
        print(
            printable(
                "\n  ".join([f"{plan}: invalid, {counted(len(violations), 'broken rule')}", *map(str, violations)])
            )
        )
        raise typer.Exit(options.BROKEN_RULE)
    billing = f", by its own crane_billing of {billed.crane_billing}" * (billed.crane_billing != calls.crane_billing)
    print(printable(f"{plan}: valid, cost {amount(cost_of(billed, stays.assignments).total)}{billing}"))
