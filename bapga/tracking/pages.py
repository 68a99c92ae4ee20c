"""Links to the pages of MLflow's UI, whose front page does not lead to training runs."""

import json
import re
from collections.abc import Iterable
from urllib.parse import quote, urlencode

from bapga.model.result import TrackedRun
from bapga.tracking.store import is_database, mlflow_command

# Where `mlflow ui` listens by default.
LOCAL_UI = "http://127.0.0.1:5000"

# The compare page has a column for each run, and its address holds all their ids.
MOST_COMPARED = 10


def compare_page(uri: str, experiment_ids: Iterable[str], run_ids: Iterable[str]) -> str | None:
    """Return the link to the page that shows these runs side by side."""
    runs, experiments = (
        json.dumps(list(dict.fromkeys(ids)), separators=(",", ":")) for ids in (run_ids, experiment_ids)
    )
    return _link(uri, "compare-runs", runs=runs, experiments=experiments)


def how_to_open(uri: str, links: dict[str, str | None]) -> list[str]:
    """Return a line for each link by its title. If there is no server, the command that starts the UI follows."""
    lines = [f"  {title}: {link}" for title, link in links.items() if link]
    if _site(uri) == LOCAL_UI and not _is_server(uri):
        lines += ["The links work while the MLflow UI runs:", f"  {mlflow_command('ui', '--backend-store-uri', uri)}"]
    return lines


def how_to_view(run: TrackedRun, batch: str | None = None) -> str:
    """Return the text that leads to a solve's run, or to the parent run of the batch with this id."""
    table = f"experiments/{run.experiment_id}/runs"
    links = {"Run": _link(run.uri, f"{table}/{run.run_id}")}
    if batch:
        # The UI folds a batch's solves into their parent's row.
        links["Its solves (expand the row)"] = _link(run.uri, table, searchFilter=f"tags.batch = '{batch}'")
    if run.comparable_runs:
        title = "Compare its latest solves" if batch else "Compare with this instance's latest runs"
        links[title] = compare_page(run.uri, [run.experiment_id], run.comparable_runs)
    return "\n".join([f"MLflow run {run.run_id} in experiment {run.experiment}", *how_to_open(run.uri, links)])


def _link(uri: str, page: str, **query: str) -> str | None:
    # Without the workflow type, the UI shows its view for traces of language models.
    options = urlencode(query | {"workflowType": "machine_learning"}, safe=",", quote_via=quote)
    return (site := _site(uri)) and f"{site}/#/{page}?{options}"


def _is_server(uri: str) -> bool:
    return uri.startswith(("http://", "https://"))


def _site(uri: str) -> str | None:
    """Return the UI's address, or None for a hosted service, whose URI does not tell it."""
    if _is_server(uri):
        # The password is masked, so a browser has to ask for the user's name and password.
        return re.sub("://[^/]*@", "://", uri).rstrip("/")
    return LOCAL_UI if is_database(uri) or uri.startswith("file:") else None
