"""The lines that end a solve, a batch or a simulation: how to get at its results and its MLflow run."""

from dataclasses import replace
from pathlib import Path

from bapga.model.result import TrackedRun
from bapga.model.text import printable
from bapga.runtime.ray_job import how_to_fetch, is_in_job
from bapga.tracking.pages import how_to_view
from bapga.tracking.store import command_line, sqlite_file, uri_after_fetch


def print_next_steps(out: Path, run: TrackedRun | None, *, batch: str | None = None, is_solve: bool = False) -> None:
    """In a Ray job, the fetch comes first, and the other commands are for the fetched copy."""
    if fetching := how_to_fetch(out, sqlite_file(run.uri) if run else None):
        print(printable(fetching))
    if run is None:
        return
    run = replace(run, uri=uri_after_fetch(run.uri, out))
    print(printable(how_to_view(run, batch)))
    if batch or (is_solve and is_in_job()):
        which = ("--batch", batch) if batch else ("--experiment", run.experiment)
        command = command_line("bapga", "compare", "--tracking-uri", run.uri, *which)
        print(printable(f"To compare the configurations:\n  {command}"))
