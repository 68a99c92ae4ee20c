"""`bapga study`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import bapga
from bapga.cli import options
from bapga.cli.list_flags import with_list_flags
from bapga.model.text import printable
from bapga.runtime.ray_job import persistent_path


@with_list_flags
def study(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="Names the calls, the terminal and the alternatives.")],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="For the results and the plans. Default: results/<file name>.")
    ] = None,
    scenarios: Annotated[
        int | None, typer.Option(metavar="N", help="For each plan. Default: the file's, or 10.")
    ] = None,
    time_limit: Annotated[
        float | None, typer.Option(metavar="S", help="For each plan. Default: the file's, or 0.05 for each call.")
    ] = None,
    seed: Annotated[int | None, typer.Option(metavar="N", help="Default: 0.")] = None,
    backend: options.Backend = None,
    address: options.Address = None,
    wait: options.Wait = None,
    tracking_uri: options.TrackingUri = None,
    experiment: options.Experiment = None,
    no_tracking: options.NoTracking = False,
    resume: Annotated[
        bool, typer.Option("--resume", help="Skip the runs that DIR holds, unless they have changed.")
    ] = False,
    assignments: options.Set = None,
    *,
    reading: dict[str, Any],
) -> None:
    """Compare alternatives for a terminal, such as another crane, more traffic or a new service."""
    from rich.console import Console

    from bapga.cli.closing import print_next_steps
    from bapga.report.progress import ProgressPrinter
    from bapga.report.study import study_table

    folder = persistent_path(out or Path("results", file.stem))

    def print_result(result: bapga.Study) -> None:
        Console(highlight=False, emoji=False).print(study_table(result))
        print(
            printable(
                "\n".join(
                    [
                        *result.notes,
                        f"Figures: {folder / 'study.json'} and study.csv",
                        f"Report: {folder / 'study.html'}",
                    ]
                )
            )
        )

    settings: dict[str, Any] = {
        "time_limit": time_limit,
        "seed": seed,
        "backend": backend,
        "address": address,
        "wait": wait,
    }
    settings |= {"tracking": False if no_tracking else None, "tracking_uri": tracking_uri, "experiment": experiment}
    settings |= {"overrides": options.overrides(assignments), **reading}
    with ProgressPrinter(Console(stderr=True), print_result) as progress:
        result = bapga.study(file, out=folder, scenarios=scenarios, resume=resume, listeners=[progress], **settings)
    print_next_steps(folder, result.run)
    if result.was_interrupted:
        print("Interrupted. To go on, run the same command with --resume.")
        raise typer.Exit(options.INTERRUPTED)
    if any(outcome.failures for outcome in result.outcomes):
        raise typer.Exit(options.PART_FAILED)
