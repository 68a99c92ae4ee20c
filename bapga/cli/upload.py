"""`bapga upload`."""

from pathlib import Path
from typing import Annotated

import typer

import bapga
from bapga.cli import options
from bapga.model.text import counted


def upload(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The output folder of a solve or a batch.")],
    tracking_uri: options.TrackingUri = None,
    experiment: Annotated[str | None, typer.Option(metavar="NAME", help="Default: each run's own.")] = None,
) -> None:
    """Store the runs that MLflow did not take at the time."""
    count = bapga.upload(folder, tracking_uri, experiment=experiment)
    print(f"{counted(count, 'run')} uploaded." if count else "No run waits there.")
