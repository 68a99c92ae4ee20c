"""Opens a store with MLflow's client, which left alone would migrate a database of an earlier MLflow in place.

Reading never changes a store's schema. Writing migrates a SQLite store, on a draft, since the sidecar may be killed at
any moment and MLflow's migrations are not transactional.
"""

import contextlib
import glob
import shlex
import sqlite3
import uuid
from collections.abc import Iterator
from contextlib import closing
from importlib.resources import files
from pathlib import Path

import mlflow
import mlflow.db
import sqlalchemy
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory
from filelock import FileLock
from mlflow import MlflowClient

from bapga.tracking.relocation import connect, place_default_experiment, relocate_artifacts
from bapga.tracking.store import is_database, mlflow_command, sqlite_file, sqlite_uri, without_password


def open_for_writing(uri: str) -> tuple[MlflowClient, Path | None]:
    """Return a client of the store, and the backup that was made if it had to be migrated.

    A missing SQLite store is created. Raises LookupError if the schema does not suit this MLflow.
    """
    backup = None
    if database := sqlite_file(uri):
        database.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(f"{database}.lock"):
            if not database.exists() or not database.stat().st_size:
                _create(database)
            elif revision := _outdated_revision(uri):
                _migrate(database, backup := Path(f"{database}.{revision}.backup"))
            relocate_artifacts(database)
    elif is_database(uri) and _outdated_revision(uri):
        raise _needs_upgrade(uri)
    return MlflowClient(uri), backup


def open_for_reading(uri: str, scratch: Path) -> MlflowClient:
    """Return a client of the store, or of a migrated copy in `scratch` if it is SQLite and has an earlier schema.

    Raises LookupError if the schema does not suit this MLflow.
    """
    is_outdated = is_database(uri) and _outdated_revision(uri, may_be_empty=False)
    if (database := sqlite_file(uri)) is None:
        if is_outdated:
            raise _needs_upgrade(uri)
        return MlflowClient(uri)
    # The UI needs this to show the runs' artifacts. Reading does not, so the store may be read-only.
    with contextlib.suppress(sqlite3.Error):
        relocate_artifacts(database)
    if is_outdated:
        with closing(connect(database)) as store:
            _copy(store, copy := scratch / "mlflow.db")
        _upgrade(uri := sqlite_uri(copy))
    return MlflowClient(uri)


def deleted_experiment_error(uri: str, name: str, experiment_id: str) -> LookupError:
    """Return the error for a deleted experiment, whose name stays taken and whose runs MLflow hides."""
    restore = mlflow_command("experiments", "restore", "--experiment-id", experiment_id, store=without_password(uri))
    remedy = f"name another with --experiment, or restore it and its runs with `{restore}`"
    return LookupError(f"its experiment {name!r} is deleted; {remedy}")


def _outdated_revision(uri: str, *, may_be_empty: bool = True) -> str | None:
    """Return the revision of the database's schema if it is an earlier MLflow's. Raises LookupError for a later one."""
    with sqlalchemy.create_engine(uri, poolclass=sqlalchemy.NullPool).connect() as connection:
        revision = MigrationContext.configure(connection).get_current_revision()
    if revision is None:
        if may_be_empty:
            return None
        raise LookupError("it has none of MLflow's tables")
    migrations = ScriptDirectory(str(files("mlflow.store.db_migrations")))
    if revision not in {step.revision for step in migrations.walk_revisions()}:
        server = f"mlflow server --backend-store-uri {shlex.quote(without_password(uri))}"
        raise LookupError(
            f"a later MLflow than {mlflow.__version__} has written it, and no migration leads back. Upgrade bapga, or "
            f"run `{server}` with that MLflow and give the server's address as --tracking-uri"
        )
    return None if revision == migrations.get_current_head() else revision


def _needs_upgrade(uri: str) -> LookupError:
    return LookupError(
        f"it has the tables of an earlier MLflow than {mlflow.__version__}. Back it up and run "
        f"`{mlflow_command('db', 'upgrade', without_password(uri))}`, after which earlier ones cannot open it"
    )


def _create(database: Path) -> None:
    with _draft_of(database) as draft:
        MlflowClient(sqlite_uri(draft))
        place_default_experiment(draft)
        # SQLite would apply a journal that a deleted store has left behind to the new one.
        for suffix in ("-journal", "-wal"):
            Path(f"{database.resolve()}{suffix}").unlink(missing_ok=True)
        draft.replace(database.resolve())


def _migrate(database: Path, backup: Path) -> None:
    with closing(connect(database)) as store, _draft_of(database) as draft:
        # Nobody else can write from here until the connection closes, so the draft misses no run.
        store.executescript("PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE; COMMIT")
        _copy(store, backup)
        _copy(store, draft)
        _upgrade(sqlite_uri(draft))
        with closing(connect(draft)) as migrated:
            migrated.backup(store)


@contextlib.contextmanager
def _draft_of(database: Path) -> Iterator[Path]:
    """Yield a new path beside the store. The caller holds the store's lock, so any other draft is a killed writer's."""
    real = database.resolve()

    def remove_drafts() -> None:
        for path in real.parent.glob(f".{glob.escape(real.name)}.draft-*"):
            path.unlink()

    remove_drafts()
    try:
        yield real.with_name(f".{real.name}.draft-{uuid.uuid4().hex}")
    finally:
        remove_drafts()


def _copy(store: sqlite3.Connection, path: Path) -> None:
    with closing(sqlite3.connect(path)) as copy:
        store.backup(copy)


def _upgrade(uri: str) -> None:
    mlflow.db.commands(["upgrade", uri], standalone_mode=False)
