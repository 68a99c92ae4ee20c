"""`bapga fetch`."""

from pathlib import Path
from typing import Annotated

import typer


def fetch(
    remote: Annotated[
        list[str],
        typer.Argument(
            metavar="REMOTE...", help="Folders or files on the head: as the job printed them, or as given to --out."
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
    from bapga.tracking.relocation import relocate_fetched

    code = max(fetch_and_report(path, local, address) for path in remote)
    relocate_fetched(local, remote)
    raise typer.Exit(code)
