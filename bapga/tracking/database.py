"""Opens a SQLite store without MLflow."""

import contextlib
import sqlite3
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import url2pathname

# How long to wait for another process's transaction, as MLflow does.
BUSY_SECONDS = 20


def connect(database: Path) -> sqlite3.Connection:
    """Open an existing store. Raises sqlite3.Error if there is none."""
    connection = sqlite3.connect(f"{database.as_uri()}?mode=rw", BUSY_SECONDS, isolation_level=None, uri=True)
    connection.execute("PRAGMA foreign_keys = ON")
    return connection


@contextlib.contextmanager
def write_transaction(connection: sqlite3.Connection) -> Iterator[None]:
    # The lock is taken at once. SQLite would not wait for it in a transaction that has begun by reading.
    with connection:
        connection.execute("BEGIN IMMEDIATE")
        yield


def schema_revision(database: Path) -> str | None:
    """Return the revision of MLflow's tables, or None if the file is missing or does not have them."""
    with contextlib.suppress(sqlite3.Error), contextlib.closing(connect(database)) as connection:
        for (revision,) in connection.execute("SELECT version_num FROM alembic_version"):
            return str(revision)
    return None


def local_folder(artifact_uri: str) -> Path | None:
    """Return the folder that MLflow takes an artifact address to mean, or None if it is not on this machine."""
    if artifact_uri.startswith("file:"):
        return Path(url2pathname(urlsplit(artifact_uri).path))
    return Path(url2pathname(artifact_uri)) if Path(artifact_uri).is_absolute() else None
