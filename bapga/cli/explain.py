"""`bapga explain`."""

import textwrap
from pathlib import Path
from typing import Annotated, Any

import typer

import bapga
from bapga.cli import options
from bapga.cli.list_flags import with_list_flags
from bapga.errors import InputError
from bapga.model.text import printable
from bapga.runtime.ray_job import persistent_path

_NOTHING_AMISS = "Berths on arrival at its place, and leaves in time."


@with_list_flags
def explain(
    instance: options.InstanceFile,
    plan: options.PlanFile,
    vessel: Annotated[
        str | None, typer.Option(metavar="NAME", help="Only this one. Default: all with a cause.")
    ] = None,
    on_arrival: Annotated[
        bool, typer.Option("--on-arrival", help="Plan again with that vessel served on arrival, and say who pays.")
    ] = False,
    time_limit: Annotated[float | None, typer.Option(metavar="S", help="For that search. Default: 10.")] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="For that plan. Default: on-arrival beside PLAN.")
    ] = None,
    terminal: options.Terminal = None,
    assignments: options.Set = None,
    *,
    reading: dict[str, Any],
) -> None:
    """Say why each vessel waits, leaves late or lies off its preferred place."""
    from bapga.formats.outputs import refuse_inputs
    from bapga.model.checker import as_planned
    from bapga.pipeline.on_arrival import call_named
    from bapga.report.outputs import OUTPUT_NAMES

    if on_arrival and vessel is None:
        raise InputError("--on-arrival: needs --vessel NAME")
    if not on_arrival and (time_limit is not None or out):
        raise InputError("--time-limit and --out are for --on-arrival")
    calls = bapga.read(instance, terminal=terminal, overrides=options.overrides(assignments), **reading)
    explanations = bapga.explain(calls, plan)
    names = (
        [call_named(as_planned(calls, bapga.read_plan(plan, calls)), vessel).id]
        if vessel is not None
        else list(explanations)
    )
    for name in names or ["Every vessel"]:
        print(printable(f"{name}\n{textwrap.indent(str(explanations.get(name, _NOTHING_AMISS)), '  ')}"))
    if vessel is not None and on_arrival:
        out = persistent_path(out or plan.parent / "on-arrival")
        refuse_inputs(out, OUTPUT_NAMES, [instance, terminal])
        limit: dict[str, Any] = {} if time_limit is None else {"time_limit": time_limit}
        print(
            printable(f"{bapga.serve_on_arrival(calls, plan, vessel, out=out, **limit)}\nReport: {out / 'report.html'}")
        )
