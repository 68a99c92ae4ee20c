"""Resolves the address of the MLflow store, and writes the commands that a user can run on it."""

import os
import re
import shlex
import shutil
import sys
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote

from bapga.errors import InputError
from bapga.model.config import TrackingConfig
from bapga.runtime.ray_caller import task_cpus
from bapga.runtime.ray_job import after_fetch, is_in_job, persistent_path

SQLITE = "sqlite:///"

NO_STORE = (
    "no MLflow store is named, and a Ray task or actor has no default one. Pass tracking_uri, or set "
    "MLFLOW_TRACKING_URI in the runtime_env's env_vars, to a server that every node can reach"
)


class StoredRun(NamedTuple):
    """A solve as read from the store, with each metric's last value."""

    run_id: str
    began: int
    parameters: dict[str, str]
    tags: dict[str, str]
    metrics: dict[str, float]
    experiment_id: str = ""


def resolve_uri(given: str | None) -> str:
    """Return the store's URI, with any SQLite path made absolute.

    A plain path names a SQLite file, or a folder for mlflow.db. Any other scheme is left to MLflow and its plugins.
    Raises InputError if there is no usable address.
    """
    if lacks_store(given):
        raise InputError(NO_STORE)
    uri, options = given or os.environ.get("MLFLOW_TRACKING_URI") or "mlflow.db", ""
    if uri.startswith("file:") and os.environ.get("MLFLOW_ALLOW_FILE_STORE", "").lower() not in ("1", "true"):
        raise InputError(f"tracking URI {uri}: MLflow has retired its file store; give a SQLite file or a server")
    if re.fullmatch(r"[\w.-]+:\d+/?", uri):
        raise InputError(f"tracking URI {uri}: a server's address begins with http:// or https://")
    if uri.startswith(SQLITE):
        path, options = Path(unquote(uri.removeprefix(SQLITE).partition("?")[0])), uri.partition("?")[2]
    elif re.match(r"[a-zA-Z][\w+.-]+:", uri) or uri == "databricks":
        return uri
    else:
        path = Path(uri) if Path(uri).suffix and not Path(uri).is_dir() else Path(uri, "mlflow.db")
    return sqlite_uri(persistent_path(path).expanduser().absolute()) + f"?{options}" * bool(options)


def lacks_store(given: str | None) -> bool:
    """Whether no store is named in a Ray task or actor, where the default would be a different file on each node."""
    return not given and not os.environ.get("MLFLOW_TRACKING_URI") and task_cpus() is not None


def sqlite_file(uri: str) -> Path | None:
    return Path(unquote(uri.removeprefix(SQLITE).partition("?")[0])) if uri.startswith(SQLITE) else None


def store_file(tracking: TrackingConfig) -> Path | None:
    """Return the SQLite file that a run with these settings is logged to, if it is logged to one."""
    return sqlite_file(resolve_uri(tracking.uri)) if tracking.enabled and not lacks_store(tracking.uri) else None


def uri_after_fetch(uri: str, folder: Path) -> str:
    """Return the address at which the user finds the store: in a job, that of the copy that the fetch makes."""
    database = sqlite_file(uri)
    return sqlite_uri(after_fetch(database, folder)) if database and is_in_job() else uri


def sqlite_uri(file: Path) -> str:
    return SQLITE + file.as_posix().replace("%", "%25").replace("?", "%3F")


def is_database(uri: str) -> bool:
    """Whether MLflow's client would open the store's tables itself, without a server."""
    return re.match(r"(sqlite|postgresql|mysql|mssql)(\+\w+)?:", uri) is not None


def experiment_name(uri: str, name: str) -> str:
    """Return the name that an experiment has in this store. Databricks takes only paths in its workspace."""
    is_databricks = uri == "databricks" or uri.startswith("databricks:")
    return f"/Shared/{name}" if is_databricks and not name.startswith("/") else name


def without_password(text: str) -> str:
    return re.sub(r"(://[^/:@\s]*):[^/\s]*@", r"\1:***@", text)


def mlflow_command(*arguments: object, store: str | None = None) -> str:
    """Return an `mlflow` command, with telemetry off. `store` is for those that have no flag for it."""
    setting = f"MLFLOW_TRACKING_URI={shlex.quote(store)} " if store else ""
    return f"MLFLOW_DISABLE_TELEMETRY=true {setting}{command_line('mlflow', *arguments)}"


def command_line(program: str, *arguments: object) -> str:
    """Return a shell command that also works where the virtual environment is not active."""
    beside_python = Path(sys.executable).with_name(program)
    is_usable = beside_python.exists() and shutil.which(program) != str(beside_python) and not is_in_job()
    return shlex.join([str(beside_python) if is_usable else program, *map(str, arguments)])
