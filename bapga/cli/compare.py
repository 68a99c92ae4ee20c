"""`bapga compare`."""

from pathlib import Path
from typing import Annotated

import typer

import bapga
from bapga.cli import options
from bapga.model.text import printable
from bapga.runtime.ray_job import persistent_path

Names = list[str] | None


def compare(
    folders: Annotated[
        list[Path] | None, typer.Argument(metavar="[FOLDERS]...", help="Of batches. Default: read MLflow.")
    ] = None,
    tracking_uri: options.TrackingUri = None,
    experiment: Annotated[
        Names, typer.Option(metavar="NAME", help="Repeat it for several. Default: as for solve, or any with --batch.")
    ] = None,
    batch: Annotated[Names, typer.Option(metavar="ID", help="Only this batch's runs. May be repeated.")] = None,
    instance: Annotated[Names, typer.Option(metavar="PATTERN", help="Only these, such as 'paper-*'.")] = None,
    configuration: Annotated[Names, typer.Option(metavar="PATTERN", help="Only these, by name.")] = None,
    out: Annotated[Path, typer.Option(metavar="DIR", help="For the tables and plots.")] = Path("results/comparison"),
    best_known: options.BestKnown = None,
) -> None:
    """Compare the configurations whose runs are in MLflow, or in batches' folders."""
    from bapga.experiments.comparison.printing import print_comparison
    from bapga.tracking.pages import how_to_open
    from bapga.tracking.store import resolve_uri, without_password

    comparison = bapga.compare(
        tracking_uri,
        experiments=experiment or (),
        batches=batch or (),
        instances=instance or (),
        configurations=configuration or (),
        out=out,
        folders=folders or (),
        best_known=best_known,
    )
    print_comparison(comparison)
    tables = "configurations.csv, instances.csv, differences.csv, pairs.csv"
    files = f"{tables}{', best-known.csv, .md and .tex' * bool(comparison.standings)}, and four plots"
    print(printable(f"In {persistent_path(out)}: {files}"))
    if not folders and (
        links := how_to_open(without_password(resolve_uri(tracking_uri)), {"Compare": comparison.page})
    ):
        print(printable("\n".join(["Some of these runs in MLflow", *links])))
