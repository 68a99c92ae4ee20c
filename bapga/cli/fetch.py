"""`bapga fetch`."""

import contextlib
import sqlite3
from pathlib import Path
from typing import Annotated

import typer


def fetch(
    remote: Annotated[
        str,
        typer.Argument(
            metavar="REMOTE", help="A folder or file on the head: as the job printed it, or as it was given to --out."
        ),
    ],
    local: Annotated[Path, typer.Argument(metavar="LOCAL", help="The folder here that gets the files.")],
    address: Annotated[
        str | None,
        typer.Option(metavar="URL", help="The dashboard's. Default: as for `ray job`, else http://127.0.0.1:8265."),
    ] = None,
) -> None:
    """Copy results from a cluster's head, and verify them.

    An MLflow database comes with its artifacts. Local files that are replaced are kept in LOCAL/.replaced. The exit
    code is 1 if some files could not be copied.
    """
    from bapga.runtime.fetching.transfer import fetch_and_report
    from bapga.tracking.relocation import relocate_artifacts

    code = fetch_and_report(remote, local, address)
    # MLflow's own UI would look for the artifacts where they were on the head.
    for database in local.resolve().rglob("mlflow.db"):
        if ".replaced" not in database.parts:
            with contextlib.suppress(sqlite3.Error):
                relocate_artifacts(database)
    raise typer.Exit(code)
