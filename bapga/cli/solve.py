"""`bapga solve`."""

from pathlib import Path
from typing import Annotated, Literal

import typer

import bapga
from bapga.cli import COMMAND_BEGAN
from bapga.errors import InputError, NoPlanError, TooLargeError
from bapga.report.text import printable

INTERRUPTED = 130


def solve(
    instance: Annotated[Path, typer.Argument(metavar="INSTANCE", help="JSON, TOML, YAML or benchmark text.")],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="For plan.json and plan.csv. Default: results/<file name>.")
    ] = None,
    time_limit: Annotated[
        float | None,
        typer.Option(metavar="S", help="Seconds for the whole command. Default: 60, unless generations are set."),
    ] = None,
    generations: Annotated[
        int | None, typer.Option(metavar="N", help="Per island; makes a run repeatable. Default for paper: 1000.")
    ] = None,
    gap: Annotated[
        str | None, typer.Option(metavar="G", help="Stop this close to the lower bound: 1% or 0.01.")
    ] = None,
    seed: Annotated[int | None, typer.Option(metavar="N", help="Default: 0.")] = None,
    islands: Annotated[int | None, typer.Option(metavar="N", help="Default: one per core, from 2 to 8.")] = None,
    algorithm: Annotated[Literal["memetic", "paper", "fcfs"] | None, typer.Option(help="Default: memetic.")] = None,
    backend: Annotated[Literal["ray", "local"] | None, typer.Option(help="Default: ray. local uses threads.")] = None,
    address: Annotated[
        str | None, typer.Option(metavar="RAY", help="A running cluster. Default: RAY_ADDRESS, else embedded.")
    ] = None,
    config: Annotated[Path | None, typer.Option(metavar="TOML", help="Settings; flags override them.")] = None,
    tracking_uri: Annotated[str | None, typer.Option(metavar="URI", help="MLflow store. Default: ./mlflow.db.")] = None,
    experiment: Annotated[str | None, typer.Option(metavar="NAME", help="MLflow experiment. Default: bapga.")] = None,
    no_tracking: Annotated[bool, typer.Option("--no-tracking", help="Do not log to MLflow.")] = False,
) -> None:
    """Choose each vessel's berth, start and cranes at least cost."""
    from rich.console import Console

    from bapga.events import Clock
    from bapga.formats.configs import override
    from bapga.report.progress import ProgressPrinter
    from bapga.report.summary import summary_table
    from bapga.solving import run_job
    from bapga.tracking.store import how_to_view

    options = {
        "time_limit": time_limit,
        "generations": generations,
        "gap": _share(gap),
        "seed": seed,
        "islands": islands,
        "algorithm": algorithm,
        "backend": backend,
        "address": address,
    }
    tracking = {"enabled": False if no_tracking else None, "uri": tracking_uri, "experiment": experiment}
    settings = override(bapga.read_config(config) if config else bapga.Config(), {**options, "tracking": tracking})
    calls, out = bapga.read(instance), out or Path("results", instance.stem)
    try:
        with ProgressPrinter(Console(stderr=True)) as progress:
            result = run_job(calls, settings, out, [progress], Clock(COMMAND_BEGAN))
    except (NoPlanError, TooLargeError) as error:
        raise type(error)(f"{instance}: {error}") from None
    Console(highlight=False).print(summary_table(result))
    print(printable(f"Plan: {out / 'plan.json'} and plan.csv"))
    if result.run:
        print(printable(f"MLflow run {result.run.run_id}. To see it:\n  {how_to_view(result.run)}"))
    if result.stopped_by == "interrupted":
        raise typer.Exit(INTERRUPTED)


def _share(text: str | None) -> float | None:
    if text is None:
        return None
    try:
        share = float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    except ValueError:
        share = -1
    if not 0 <= share < 1:
        raise InputError(f"--gap: must be a percentage such as 1% or a share below 1 such as 0.01, not {text!r}")
    return share
