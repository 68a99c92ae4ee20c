"""`bapga fetch` from a real Ray head that has no bapga, in namespaces of its own."""

import json
import os
import shlex
import sqlite3
import subprocess
import sys
import tarfile
import time
from contextlib import closing
from pathlib import Path

import pytest
from processes import Sandbox, environment_with, eventually, family_of, finish, read_until
from support import BAPGA, ROOT

from bapga.runtime.ray_job import how_to_fetch

pytestmark = pytest.mark.slow

DASHBOARD = "http://127.0.0.1:8265"


class Head:
    """cluster/local.py with no worker."""

    def __init__(self, folder):
        self.results, self.python = folder / "results", environment_with(folder / "bare", ["ray[default]"])
        self.results.mkdir()
        self.sandbox = Sandbox(HOME=folder, BAPGA_RESULTS_DIR=self.results, RAY_USAGE_STATS_ENABLED=0)
        path = {"PATH": f"{self.python.parent}:{os.environ['PATH']}"}
        self._node = self.sandbox.start(self.python, ROOT / "cluster/local.py", "--workers", 0, cwd=folder, env=path)
        read_until(self._node, "For ray job")

    def close(self):
        family_of(self._node.pid)[1].terminate()
        finish(self._node)
        self.sandbox.close()

    def fetch(self, *arguments, **environment):
        return self.sandbox.run(*BAPGA, "fetch", *arguments, env=environment)

    def ask(self, call):
        """The result of a call to Ray's job client."""
        client = f"from ray.job_submission import JobSubmissionClient as C; c = C('{DASHBOARD}')"
        code, output = self.sandbox.run(sys.executable, "-c", f"{client}; import json; print(json.dumps({call}))")
        assert code == 0, output
        return json.loads(output.splitlines()[-1])

    def archives(self):
        [sockets, *_] = (word for each in self.sandbox.processes() for word in each.cmdline() if "/sockets/" in word)
        logs = Path(sockets.rpartition("=")[2]).parents[1] / "logs"
        assert logs.is_dir()
        return list(logs.glob("bapga-fetch-*"))


@pytest.fixture(scope="module")
def head(tmp_path_factory):
    head = Head(tmp_path_factory.mktemp("head"))
    yield head
    head.close()


def contents(folder):
    return {path.relative_to(folder): path.is_file() and path.read_bytes() for path in Path(folder).rglob("*")}


def test_the_command_that_a_job_prints_copies_any_names_and_leaves_nothing_behind(head, monkeypatch):
    folder = head.results / '-Málaga\'s "week" $HOME `id`; 港'
    (folder / "empty").mkdir(parents=True)
    for name in ("plan.json", "a b'c\"$(d)", "two\nlines", "泊位.csv", os.fsdecode(b"latin-\xe9")):
        (folder / name).write_bytes(os.urandom(300_000))
    monkeypatch.setenv("RAY_JOB_CONFIG_JSON_ENV_VAR", "{}")
    command, copy = how_to_fetch(folder, None).splitlines()[-1], Path("results/fetched", folder.name)
    assert head.sandbox.run("sh", "-c", command) == (0, f"5 files are in {copy}\n")
    assert contents(copy) == contents(folder)
    assert head.archives() == []
    time.sleep(3)  # By now Ray would have listed the deleted job again.
    assert head.ask("[job.submission_id for job in c.list_jobs() if 'fetch' in job.submission_id]") == []


def test_a_job_that_is_still_writing_loses_no_file_and_its_store_is_whole(head):
    folder = head.results / "busy"
    with tarfile.open(ROOT / "tests/stored/mlflow-store.tar.xz") as archive:
        archive.extractall(folder, filter="data")
    for number in range(200):
        (folder / f"plan-{number}.json").write_bytes(os.urandom(5000))
    finished = {path: data for path, data in contents(folder).items() if path.name != "mlflow.db"}
    writer = shlex.join(["python", str(ROOT / "tests/runtime/busy_writer.py"), str(folder)])
    job = head.ask(f"c.submit_job(entrypoint={writer!r})")
    eventually((folder / "mlartifacts/step-5").exists)
    answers = [head.fetch("busy", "all"), head.fetch("busy/mlflow.db", "store")]
    assert head.ask(f"[c.get_job_status('{job}'), c.stop_job('{job}')]") == ["RUNNING", True]

    assert [code for code, _ in answers] == [0, 0], answers
    assert finished.items() <= contents("all").items()
    checkpoint = Path("all/checkpoint").read_text().split()
    assert checkpoint == checkpoint[:1] * 20_000
    assert (folder / "progress.log").read_text().startswith(Path("all/progress.log").read_text())
    assert {path.name for path in Path("store").iterdir()} == {"mlflow.db", "mlartifacts"}
    for copy in map(Path, ("all", "store")):
        with closing(sqlite3.connect(copy / "mlflow.db")) as store:
            assert store.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
            steps = dict(store.execute("SELECT step, count(*) FROM steps GROUP BY step"))
            runs = [run for (run,) in store.execute("SELECT run_uuid FROM runs")]
        assert len(steps) >= 5
        assert set(steps.values()) == {10}
        assert runs
        assert all((copy / "mlartifacts" / name).exists() for name in (*runs, *(f"step-{n}" for n in steps)))


def test_the_released_script_needs_only_ray_and_names_what_it_replaces_or_leaves_out(head):
    (folder := head.results / "results/week").mkdir(parents=True)
    (folder / "plan.json").write_text("new")
    (folder / "outside").symlink_to(head.results)
    Path("here").mkdir()
    Path("here/plan.json").write_text("old")
    script = head.python, ROOT / "cluster/fetch.py", "results/week", "here", "--address", DASHBOARD
    code, output = head.sandbox.run(*script, env={"RAY_ADDRESS": "http://127.0.0.1:1"})
    [kept] = Path("here/.replaced").iterdir()
    assert (code, output.splitlines()) == (
        1,
        [
            "warning: outside was not copied: it is a link that leads out of the folder",
            "1 file is in here",
            f"The local files that they replaced are in {kept}",
        ],
    )
    assert (Path("here/plan.json").read_text(), (kept / "plan.json").read_text()) == ("new", "old")


@pytest.mark.parametrize(
    ("arguments", "environment", "message"),
    [
        (["none", "here"], {}, "the head has no file or folder {results}/none"),
        ([".", "here", "--address", "http://127.0.0.1:1"], {}, "at http://127.0.0.1:1 cannot be reached"),
        ([".", "here"], {"HOME": "."}, f"the token for the dashboard at {DASHBOARD} is missing or wrong"),
        ([".", "here"], {"RAY_AUTH_TOKEN": "0" * 64}, "is missing or wrong"),
    ],
)
def test_a_fetch_that_cannot_begin_is_one_line_and_changes_nothing(head, arguments, environment, message):
    code, output = head.fetch(*arguments, **environment)
    [line] = output.splitlines()
    assert code == 2
    assert line.startswith("error: ")
    assert message.format(results=head.results) in line
    assert not Path("here").exists()


def test_an_archive_that_is_damaged_on_its_way_is_refused(head):
    (head.results / "one.txt").write_text("one")
    script = """
import sys
from pathlib import Path
from bapga.runtime.fetching.dashboard import Dashboard
dashboard = Dashboard(None)
with dashboard.packed("one.txt") as archive:
    print("packed", flush=True)
    input()
    dashboard.download(archive, Path("archive.zip"))
"""
    client = head.sandbox.start(sys.executable, "-c", script, stdin=subprocess.PIPE)
    read_until(client, "packed")
    [folder] = head.archives()
    with (folder / "archive.zip").open("r+b") as archive:
        archive.write(b"stray output")
    assert "BackendError: the archive was damaged on its way" in client.communicate("\n")[0]
    assert head.archives() == []
