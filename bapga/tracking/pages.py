"""Links to the pages of MLflow's UI, whose front page does not lead to training runs."""

import json
import re
from collections.abc import Iterable
from urllib.parse import quote

from bapga.model.result import TrackedRun
from bapga.tracking.store import mlflow_command

# Where `mlflow ui` listens by default.
LOCAL_UI = "http://127.0.0.1:5000"

# The compare page has a column for each run, and its address holds all their ids.
MOST_COMPARED = 10


def run_page(run: TrackedRun) -> str:
    return f"{_site(run.uri)}/#/experiments/{run.experiment_id}/runs/{run.run_id}"


def batch_page(run: TrackedRun, batch: str) -> str:
    """Return the link to the table of a batch's solves, which the UI folds into their parent's row."""
    query = quote(f"tags.batch = '{batch}'", safe="")
    return f"{_site(run.uri)}/#/experiments/{run.experiment_id}/runs?searchFilter={query}"


def compare_page(uri: str, experiment_ids: Iterable[str], run_ids: Iterable[str]) -> str:
    """Return the link to the page that shows these runs side by side."""
    runs, experiments = (
        quote(json.dumps(list(dict.fromkeys(ids)), separators=(",", ":")), safe=",")
        for ids in (run_ids, experiment_ids)
    )
    return f"{_site(uri)}/#/compare-runs?runs={runs}&experiments={experiments}"


def how_to_open(uri: str, links: dict[str, str]) -> str:
    """Return a line for each link by its title. For a database, the command that starts the UI follows."""
    lines = [f"  {title}: {link}" for title, link in links.items()]
    if not _is_server(uri):
        lines += ["The links work while the MLflow UI runs:", f"  {mlflow_command('ui', '--backend-store-uri', uri)}"]
    return "\n".join(lines)


def how_to_view(run: TrackedRun, batch: str | None = None) -> str:
    """Return the text that leads to a solve's run, or to the parent run of the batch with this id."""
    links = {"Run": run_page(run)} | ({"Its solves (expand the row)": batch_page(run, batch)} if batch else {})
    if run.comparable_runs:
        title = "Compare its latest solves" if batch else "Compare with this instance's latest runs"
        links[title] = compare_page(run.uri, [run.experiment_id], run.comparable_runs)
    return f"MLflow run {run.run_id}\n{how_to_open(run.uri, links)}"


def _is_server(uri: str) -> bool:
    return uri.startswith(("http://", "https://"))


def _site(uri: str) -> str:
    # The password is masked, so a browser has to ask for the user's name and password.
    return re.sub("://[^/]*@", "://", uri).rstrip("/") if _is_server(uri) else LOCAL_UI
