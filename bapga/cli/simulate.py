"""`bapga simulate`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

import bapga
from bapga.cli import options
from bapga.cli.delay_flags import DelayFlags, with_delay_flags
from bapga.cli.list_flags import with_list_flags
from bapga.model.text import printable
from bapga.runtime.ray_job import persistent_path


class PolicyName(StrEnum):
    HOLD = "hold"
    REPLAN = "replan"
    FCFS = "fcfs"


@with_list_flags
@with_delay_flags
def simulate(
    instance: options.InstanceFile,
    plan: options.PlanFile,
    *,
    delays: DelayFlags,
    policy: Annotated[list[PolicyName] | None, typer.Option(help="Repeat it for several. Default: all three.")] = None,
    scenarios: Annotated[int | None, typer.Option(metavar="N", help="For each policy. Default: 100.")] = None,
    seed: Annotated[int | None, typer.Option(metavar="N", help="Default: 0.")] = None,
    replan_interval: Annotated[
        float | None, typer.Option(metavar="HOURS", help="How often the policy replan plans again. Default: 8.")
    ] = None,
    notice_hours: Annotated[
        float | None, typer.Option("--notice", metavar="HOURS", help="How far ahead it hears of a delay. Default: 24.")
    ] = None,
    now: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="Vessels that have come by then are on time. Default: a replan's."),
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="For the results. Default: PLAN's folder.")] = None,
    backend: Annotated[
        Literal["ray", "local"] | None, typer.Option(help="Default: ray, if the work is worth starting it.")
    ] = None,
    address: options.Address = None,
    wait: options.Wait = None,
    tracking_uri: options.TrackingUri = None,
    experiment: options.Experiment = None,
    no_tracking: options.NoTracking = False,
    terminal: options.Terminal = None,
    assignments: options.Set = None,
    reading: dict[str, Any],
) -> None:
    """Play a plan through delay scenarios, and show what it really costs."""
    from rich.console import Console

    from bapga.cli.closing import print_next_steps
    from bapga.formats.outputs import refuse_inputs
    from bapga.formats.validation import validate
    from bapga.report.progress import ProgressPrinter
    from bapga.report.simulation import SIMULATION_NAMES, simulation_table, source_lines

    calls = bapga.read(
        instance,
        terminal=terminal,
        overrides=options.overrides(assignments),
        **delays.left_for_instance(terminal, reading),
    )
    out = persistent_path(out or plan.parent)
    refuse_inputs(out, SIMULATION_NAMES, [instance, terminal, delays.history])

    def print_result(simulation: bapga.Simulation) -> None:
        Console(highlight=False).print(simulation_table(simulation))
        for line in source_lines(simulation):
            print(line)
        print(printable(f"Figures: {out / 'simulation.json'}\nReport: {out / 'simulation.html'}"))

    with ProgressPrinter(Console(stderr=True), print_result, "scenario") as progress:
        simulation = bapga.simulate(
            calls,
            plan,
            delays=validate(bapga.Delays, delays.model(terminal, reading), None),
            policies=[name.value for name in policy] if policy else None,
            scenarios=scenarios,
            seed=seed,
            replan_interval=replan_interval,
            notice_hours=notice_hours,
            now=now,
            out=out,
            backend=backend,
            address=address,
            wait=wait,
            tracking=False if no_tracking else None,
            tracking_uri=tracking_uri,
            experiment=experiment,
            listeners=[progress],
        )
    print_next_steps(out, simulation.run)
    if simulation.was_interrupted:
        print(f"Interrupted after {simulation.scenarios:,} of the scenarios.")
        raise typer.Exit(options.INTERRUPTED)
