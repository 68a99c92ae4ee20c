"""`bapga solve`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import bapga
from bapga.cli import options
from bapga.cli.delay_flags import DelayFlags, with_delay_flags
from bapga.cli.list_flags import with_list_flags
from bapga.errors import NoPlanError, TooLargeError
from bapga.model.text import printable
from bapga.runtime.ray_job import persistent_path


@with_list_flags
@with_delay_flags
def solve(
    context: typer.Context,
    instance: options.InstanceFile,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="For the plan and its report. Default: results/<file name>.")
    ] = None,
    time_limit: Annotated[
        float | None,
        typer.Option(metavar="S", help="Seconds for the whole command. Default: 60, unless generations are set."),
    ] = None,
    generations: options.Generations = None,
    gap: options.Gap = None,
    target: options.Target = None,
    seed: Annotated[int | None, typer.Option(metavar="N", help="Default: 0.")] = None,
    islands: options.Islands = None,
    algorithm: options.Algorithm = None,
    backend: options.Backend = None,
    address: options.Address = None,
    config: Annotated[Path | None, typer.Option(metavar="TOML", help="Settings; flags override them.")] = None,
    tracking_uri: options.TrackingUri = None,
    experiment: options.Experiment = None,
    no_tracking: options.NoTracking = False,
    resume: Annotated[
        bool, typer.Option("--resume", help="Go on from the checkpoint in DIR. Limits include what was done before.")
    ] = False,
    terminal: options.Terminal = None,
    assignments: options.Set = None,
    *,
    reading: dict[str, Any],
    start_from: options.StartFrom = None,
    now: options.Now = None,
    berth_change: options.BerthChange = None,
    start_change: options.StartChange = None,
    metre_change: options.MetreChange = None,
    wait: options.Wait = None,
    robust: options.Robust = False,
    delays: DelayFlags,
) -> None:
    """Choose each vessel's berth, start and cranes at least cost."""
    from rich.console import Console

    from bapga.cli.closing import print_next_steps
    from bapga.formats.outputs import refuse_inputs
    from bapga.formats.warm_starts import read_warm_start
    from bapga.pipeline.job import Job
    from bapga.pipeline.solving import configuration, solve_job
    from bapga.report.changes import change_lines
    from bapga.report.outputs import OUTPUT_NAMES
    from bapga.report.progress import ProgressPrinter
    from bapga.report.summary import summary_table
    from bapga.runtime.cancellation import CancelToken

    limits = {"time_limit": time_limit, "generations": generations, "gap": options.gap_share(gap)}
    search: dict[str, Any] = {
        "seed": seed,
        "islands": islands,
        "algorithm": algorithm,
        "backend": backend,
        "address": address,
    }
    tracking = {"tracking": False if no_tracking else None, "tracking_uri": tracking_uri, "experiment": experiment}
    prices = {"berth_change": berth_change, "start_change": start_change, "metre_change": metre_change}
    others = {"wait": wait, "target": target, "overrides": options.overrides(assignments)}
    search |= {"robust": delays.for_robust(robust, terminal, reading)}
    settings = configuration(config, {**limits, **search, **tracking, **prices, **others})
    calls = bapga.read(
        instance, terminal=terminal, overrides=settings.instance, **delays.left_for_instance(terminal, reading)
    )
    out = persistent_path(out or Path("results", instance.stem))
    refuse_inputs(out, OUTPUT_NAMES, [instance, terminal, config, delays.history])
    job = Job(calls, read_warm_start(calls, start_from, now), settings)

    def print_result(result: bapga.Result) -> None:
        Console(highlight=False).print(summary_table(result))
        if result.advice:
            print(result.advice)
        for line in change_lines(result.plan, result.cost, calls):
            print(printable(line))
        print(printable(f"Plan: {out / 'plan.json'} and plan.csv\nReport: {out / 'report.html'}"))

    try:
        with ProgressPrinter(Console(stderr=True), print_result) as progress:
            result = solve_job(job, out, progress, context.obj, CancelToken(), resume=resume)
    except (NoPlanError, TooLargeError) as error:
        raise error.in_file(instance) from None
    print_next_steps(out, result.run, is_solve=True)
    if result.stopped_by is bapga.StopReason.INTERRUPTED:
        print("To go on, run the same command with --resume.")
        raise typer.Exit(options.INTERRUPTED)
