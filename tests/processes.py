"""Real processes for tests: waiting on them, and namespaces in which they can reach nothing else."""

import os
import shutil
import subprocess
import sys
import time
import venv
from importlib.metadata import distribution
from pathlib import Path

import psutil
import pytest
from packaging.requirements import Requirement


def eventually(condition, seconds=240):
    """The condition's first true value. The limit only keeps a broken test from hanging."""
    give_up = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < give_up, "waited in vain"
        time.sleep(0.05)
    return value


def is_alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def family_of(pid):
    parent = psutil.Process(pid)
    return [parent, *parent.children(recursive=True)]


def all_end(processes):
    return eventually(lambda: not any(map(is_alive, processes)), 60)


def kill_family(pid):
    """As if their machine had lost power: none gets to see another die."""
    family = family_of(pid)
    for stop in (psutil.Process.suspend, psutil.Process.kill):
        for process in filter(is_alive, family):
            stop(process)
    all_end(family)


def start(*arguments, **options):
    """Both streams arrive as lines of `stdout`."""
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "stdin": subprocess.DEVNULL}
    return subprocess.Popen(list(map(str, arguments)), text=True, **streams | options)


def read_until(process, text):
    """The output up to the first line with this text in it."""
    lines = []
    for line in process.stdout:
        lines.append(line)
        if text in line:
            return "".join(lines)
    raise AssertionError(f"it ended without saying {text!r}:\n{''.join(lines)}")


def finish(process):
    """The rest of the output."""
    with process:
        return process.stdout.read()


def environment_with(folder, requirements):
    """The Python of a new environment with these packages, those that they require, and no others.

    The tests have no package index, so its files are links to those of the installed packages.
    """
    venv.create(folder, symlinks=True)
    [packages], waiting, seen = folder.glob("lib/*/site-packages"), list(map(Requirement, requirements)), set()
    while waiting:
        wanted = waiting.pop()
        package = distribution(wanted.name)
        for extra in {"", *wanted.extras} - {extra for name, extra in seen if name == package.name}:
            seen.add((package.name, extra))
            needs = map(Requirement, package.requires or ())
            waiting += (need for need in needs if not need.marker or need.marker.evaluate({"extra": extra}))
    for file in {file: None for name in {name for name, _ in seen} for file in distribution(name).files}:
        if file.parts[0] != "..":
            (packages / file).parent.mkdir(parents=True, exist_ok=True)
            (packages / file).symlink_to(file.locate())
    return folder / "bin/python"


class Sandbox:
    """Network and process namespaces with no route out. Everything that was started inside ends with them."""

    def __init__(self, **environment):
        spaces = ["unshare", "--map-root-user", "--net", "--pid", "--fork", "--mount-proc", "--kill-child"]
        has_tools = all(map(shutil.which, ("unshare", "nsenter", "ip", "ss", "strace")))
        if not has_tools or subprocess.run([*spaces, "true"], capture_output=True).returncode:
            pytest.skip("needs strace, iproute2 and the right to make namespaces")
        # The shell stays as the namespace's first process, to collect orphans.
        self._holder = start(*spaces, "sh", "-c", "ip link set lo up && echo up && while :; do sleep 9999 & wait; done")
        read_until(self._holder, "up")
        [self._first] = psutil.Process(self._holder.pid).children()
        inherited = {
            key: value
            for key, value in os.environ.items()
            if not key.startswith(("RAY_", "MLFLOW_", "PYTEST_", "CI", "PIP_")) and not key.lower().endswith("_proxy")
        }
        path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
        self.environment = inherited | {"PATH": path} | {key: str(value) for key, value in environment.items()}

    def start(self, *arguments, cwd=None, env=None, **options):
        inside = [
            "nsenter",
            "--target",
            self._first.pid,
            "--user",
            "--net",
            "--pid",
            "--mount",
            "--preserve-credentials",
        ]
        there = ["sh", "-c", 'cd "$0" && exec "$@"', Path(cwd or ".").absolute()]
        environment = self.environment | {key: str(value) for key, value in (env or {}).items()}
        return start(*inside, *there, *arguments, env=environment, **options)

    def run(self, *arguments, **options):
        """The exit code and the output."""
        process = self.start(*arguments, **options)
        output = finish(process)
        return process.returncode, output

    def processes(self):
        def space_of(process):
            try:
                return Path(f"/proc/{process.pid}/ns/pid").readlink()
            except OSError:
                return None

        return [each for each in psutil.process_iter() if space_of(each) == space_of(self._first) and is_alive(each)]

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()

    def close(self):
        """End everything inside. The first process is not waited for: it lasts until all the others are reaped, and
        where pytest is process 1, as in a container, nobody reaps orphans."""
        others = [each for each in self.processes() if each != self._first]
        self._first.kill()
        with self._holder:
            self._holder.kill()
        all_end(others)
