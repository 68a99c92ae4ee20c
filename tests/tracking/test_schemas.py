"""Stores that an earlier or a later MLflow has written, and those that are still being created."""

import sqlite3
import tarfile
from contextlib import closing
from pathlib import Path

import pytest
from mlflow import MlflowClient
from processes import eventually, kill_family, start
from support import BAPGA, PAPER_10, ROOT, command

import bapga
from bapga.tracking.relocation import KNOWN_REVISIONS, relocate_artifacts

pytestmark = pytest.mark.slow

RELEASED = "f4a9b2c7d1e6"
SOLVE = "solve", PAPER_10, "--algorithm", "fcfs", "--out", "out"


def ask(database, query):
    with closing(sqlite3.connect(database)) as connection, connection:
        return [value for (value,) in connection.execute(query)]


def revision_of(database):
    [revision] = ask(database, "SELECT version_num FROM alembic_version")
    return revision


@pytest.fixture
def released():
    with tarfile.open(ROOT / "tests/stored/mlflow-store.tar.xz") as archive:
        archive.extractall(filter="data")
    return Path("mlflow.db")


def test_comparing_does_not_migrate(released):
    relocate_artifacts(released)
    before = released.read_bytes()
    assert len(bapga.compare().configurations) == 3
    assert released.read_bytes() == before
    assert revision_of(released) == RELEASED


def test_logging_migrates_says_so_and_keeps_a_backup(released):
    earlier, solved = ask(released, "SELECT run_uuid FROM runs"), command(*SOLVE)
    backup = Path(f"mlflow.db.{RELEASED}.backup").absolute()
    assert f"earlier versions cannot open it. It is kept as it was in {backup}." in solved.stderr
    assert (revision_of(backup), ask(backup, "SELECT run_uuid FROM runs")) == (RELEASED, earlier)
    assert revision_of(released) in KNOWN_REVISIONS - {RELEASED}
    assert set(earlier) < {
        run.info.run_id for run in MlflowClient(f"sqlite:///{released.absolute()}").search_runs(["1"])
    }


def test_a_later_store_is_left_as_it_is_and_the_remedy_is_named(released):
    ask(released, "UPDATE alembic_version SET version_num = 'later'")
    before, solved, compared = released.read_bytes(), command(*SOLVE), command("compare")
    assert (solved.returncode, compared.returncode) == (0, 2)
    for message in (solved.stderr, compared.stderr):
        assert "a later MLflow than" in message
        assert "mlflow server --backend-store-uri" in message
        assert "db upgrade" not in message
    # The store has moved, so this also shows that nothing was relocated.
    assert released.read_bytes() == before
    assert bapga.upload("out", "other.db") == 1


def test_an_earlier_database_that_is_no_plain_file_is_never_migrated(released):
    uri, before = f"sqlite+pysqlite:///{released.absolute()}", released.read_bytes()
    for run in (command(*SOLVE, "--tracking-uri", uri), command("compare", "--tracking-uri", uri)):
        assert f"mlflow db upgrade {uri}" in run.stderr
    assert released.read_bytes() == before


def test_reading_a_file_that_is_no_store_creates_no_tables():
    ask("notes.db", "CREATE TABLE notes (text)")
    with pytest.raises(bapga.BackendError, match="none of MLflow's tables"):
        bapga.compare("notes.db")
    assert ask("notes.db", "SELECT name FROM sqlite_master") == ["notes"]


def test_a_solve_that_is_killed_while_it_creates_the_store_leaves_no_broken_one():
    with start(*BAPGA, *SOLVE) as solve:
        eventually(lambda: any(path.stat().st_size for path in Path().glob(".mlflow.db.draft-*[0-9a-f]")))
        kill_family(solve.pid)
    assert bapga.upload("out") == 1
    assert ask("mlflow.db", "SELECT status FROM runs") == ["FINISHED"]
    assert not list(Path().glob(".mlflow.db.*"))
