"""The archive of a fetch: what is packed, what is refused, and how it is moved into the destination."""

import json
import os
import sqlite3
import tempfile
import threading
import zipfile
from contextlib import closing, contextmanager
from pathlib import Path

import pytest

from bapga.errors import BackendError, InputError
from bapga.runtime.fetching import packing
from bapga.runtime.fetching.unpacking import extract, install

REMOTE, LOCAL = Path("remote"), Path("local")


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


def texts(folder):
    return {path.relative_to(folder).as_posix(): path.read_text() for path in folder.rglob("*") if path.is_file()}


def new_folder():
    return Path(tempfile.mkdtemp(dir="."))


def pack(source=REMOTE):
    return packing.pack(source.absolute(), new_folder())


def unpack(archive):
    manifest = extract(archive, staging := new_folder())
    LOCAL.mkdir(exist_ok=True)
    return manifest, install(manifest, staging, LOCAL)


@contextmanager
def repeating(action):
    """Calls the action over and over in a thread."""
    stop = threading.Event()

    def repeat():
        while not stop.wait(0.001):
            action()

    (thread := threading.Thread(target=repeat)).start()
    try:
        yield
    finally:
        stop.set()
        thread.join()


def test_links_are_followed_only_within_the_folder():
    write(Path(), {"remote/runs/plan": "plan", "private/key": "key"})
    links = {"best": "runs/plan", "latest": "runs", "key": "../private/key", "runs/up": "..", "gone": "none"}
    for name, target in links.items():
        (REMOTE / name).symlink_to(target)
    os.mkfifo(REMOTE / "pipe")
    manifest, _ = unpack(pack())
    assert texts(LOCAL) == {"best": "plan", "latest/plan": "plan", "runs/plan": "plan"}
    assert not any(path.is_symlink() for path in LOCAL.rglob("*"))
    assert [line.split()[0] for line in manifest["left_out"]] == ["key", "latest/up", "pipe", "runs/up"]
    assert manifest["notes"] == ["gone is a link to nothing"]


def test_a_lock_and_drafts_stay_behind_and_modes_and_times_come_along():
    write(REMOTE, {".lock": "", f".{'0' * 32}.tmp": "half", "password": "secret"})
    (REMOTE / "password").chmod(0o600)
    os.utime(REMOTE / "password", (1000, 1000))
    manifest, _ = unpack(pack())
    assert texts(LOCAL) == {"password": "secret"}
    assert "may still be writing" in manifest["notes"][0]
    status = (LOCAL / "password").stat()
    assert (status.st_mode & 0o777, status.st_mtime) == (0o600, 1000)


def test_files_that_keep_changing_or_vanish_are_named(monkeypatch):
    monkeypatch.setattr(packing, "SETTLE_SECONDS", 0.3)
    write(REMOTE, {"changing": "0" * 8, "steady": "steady", "vanishing": "soon"})
    scratch = new_folder()

    def change():
        with (REMOTE / "changing").open("r+b") as file:
            file.write(os.urandom(8))
        if (scratch / "copy").exists():
            (REMOTE / "vanishing").unlink(missing_ok=True)

    with repeating(change):
        archive = packing.pack(REMOTE.absolute(), scratch)
    manifest, _ = unpack(archive)
    assert texts(LOCAL) == {"steady": "steady"}
    assert manifest["left_out"] == ["changing was not copied: it changed during each of 5 readings"]
    assert manifest["notes"] == ["vanishing was removed on the head during the fetch"]


def test_a_file_that_keeps_growing_is_copied_as_far_as_it_has_got(monkeypatch):
    monkeypatch.setattr(packing, "SETTLE_SECONDS", 0.3)
    write(REMOTE, {"log": "first\n"})
    with (REMOTE / "log").open("ab", buffering=0) as log, repeating(lambda: log.write(b"more\n")):
        manifest, _ = unpack(pack())
    assert texts(REMOTE)["log"].startswith(texts(LOCAL)["log"])
    assert "first\nmore\n" in texts(LOCAL)["log"]
    assert (manifest["notes"], manifest["left_out"]) == (["log is still growing, so the copy lacks its end"], [])


def test_a_database_comes_with_its_committed_rows_and_the_old_ones_journal_goes():
    for folder in (REMOTE, LOCAL):
        folder.mkdir()
    with closing(sqlite3.connect(REMOTE / "a?b#.db")) as store:
        store.executescript("PRAGMA journal_mode = WAL; CREATE TABLE runs (name); INSERT INTO runs VALUES ('ended')")
        store.execute("INSERT INTO runs VALUES ('open')")
        archive = pack()
    write(LOCAL, {"a?b#.db": "old", "a?b#.db-wal": "old journal"})
    _, kept = unpack(archive)
    assert {path.name for path in LOCAL.iterdir()} == {"a?b#.db", ".replaced"}
    assert texts(kept) == {"a?b#.db": "old", "a?b#.db-wal": "old journal"}
    with closing(sqlite3.connect(LOCAL / "a?b#.db")) as copy:
        assert copy.execute("SELECT * FROM runs").fetchall() == [("ended",)]


def test_a_database_that_stays_locked_is_named(monkeypatch):
    monkeypatch.setattr(packing, "LOCK_SECONDS", 0)
    REMOTE.mkdir()
    with closing(sqlite3.connect(REMOTE / "mlflow.db")) as store:
        store.executescript("CREATE TABLE runs (name); BEGIN EXCLUSIVE")
        manifest, _ = unpack(pack())
    assert manifest["left_out"] == ["mlflow.db was not copied: the database stayed locked for 0 s"]


def test_only_local_files_that_differ_are_replaced_and_each_version_is_kept():
    write(REMOTE, {"same": "same", "runs/plan": "second"})
    write(LOCAL, {"same": "same", "runs/plan": "first", "mine": "mine"})
    _, first = unpack(pack())
    assert unpack(pack())[1] is None
    write(REMOTE, {"runs/plan": "third"})
    _, second = unpack(pack())
    assert (texts(first), texts(second)) == ({"runs/plan": "first"}, {"runs/plan": "second"})
    assert {"same": "same", "runs/plan": "third", "mine": "mine"}.items() <= texts(LOCAL).items()


@pytest.mark.parametrize(
    ("obstruct", "message"),
    [
        (lambda: (LOCAL / "runs").symlink_to("../elsewhere"), "is a link"),
        (lambda: (LOCAL / "summary").symlink_to("../elsewhere/summary"), "is a link"),
        (lambda: (LOCAL / ".replaced").symlink_to("../elsewhere"), "is a link"),
        (lambda: (LOCAL / "runs").touch(), "is in the way of a folder"),
        (lambda: (LOCAL / "summary").mkdir(), "is in the way of a file"),
    ],
)
def test_something_in_the_way_stops_a_fetch_before_any_change(obstruct, message):
    write(Path(), {"remote/a": "new", "remote/runs/plan": "", "remote/summary": "", "remote/z": "new"})
    write(LOCAL, {"a": "old", "z": "old"})
    Path("elsewhere").mkdir()
    obstruct()
    before = texts(LOCAL)
    with pytest.raises(InputError, match=message):
        unpack(pack())
    assert texts(LOCAL) == before
    assert not any(Path("elsewhere").iterdir())


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"parts": ["..", "plan"]}, "cannot be used here"),
        ({"parts": ["runs/../../plan"]}, "cannot be used here"),
        ({"parts": ["/", "plan"]}, "cannot be used here"),
        ({"sha256": "0" * 64}, "differs from its checksum"),
        ({"size": 3}, "differs from its checksum"),
        ({"member": "7"}, "is damaged"),
    ],
)
def test_an_archive_with_a_wrong_manifest_is_refused(change, message):
    write(REMOTE, {"plan": "plan"})
    with zipfile.ZipFile(pack()) as good, zipfile.ZipFile("bad.zip", "w") as bad:
        manifest = json.loads(good.read(packing.MANIFEST))
        manifest["files"][0] |= change
        bad.writestr("0", good.read("0"))
        bad.writestr(packing.MANIFEST, json.dumps(manifest))
    with pytest.raises(BackendError, match=message):
        extract(Path("bad.zip"), new_folder())
