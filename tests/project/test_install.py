"""scripts/install, in a copy of the files that it reads, with no package index."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from support import ROOT


@pytest.fixture
def install():
    Path("scripts").mkdir()
    for name in ("scripts/install", "pyproject.toml", "constraints.txt"):
        shutil.copy(ROOT / name, name)

    def run(**environment):
        offline = {"PIP_NO_INDEX": "1", "PIP_FIND_LINKS": "", "PIP_CONFIG_FILE": os.devnull, "PYTHON": ""}
        return subprocess.run(
            ["scripts/install"], env=os.environ | offline | environment, capture_output=True, text=True
        )

    return run


def python_with(path, change):
    """A command that is this Python, but for the change to what it says about itself."""
    (path := Path(path).absolute()).parent.mkdir(exist_ok=True)
    prelude = f"import platform, sys; {change}; exec(sys.argv[2])"
    path.write_text(f'#!/bin/sh\n[ "$1" = -c ] || touch "$0.used"\nexec {sys.executable} -c \'{prelude}\' "$@"\n')
    path.chmod(0o755)
    return path


@pytest.mark.parametrize(
    "change",
    [
        "sys.version_info = (3, 15, 0)",
        "sys.version_info = (3, 10, 9)",
        'platform.system, platform.machine = lambda: "Darwin", lambda: "x86_64"',
    ],
    ids=["3.15", "3.10", "Intel Mac"],
)
def test_a_python_without_wheels_is_refused_before_anything_is_made(install, change):
    run = install(PYTHON=str(python_with("bin/python3", change)))
    assert run.returncode == 2
    assert "needs Python 3.11 to 3.14" in run.stderr
    assert not Path(".venv").exists()


@pytest.mark.slow
def test_the_next_python_is_tried_and_a_failed_install_leaves_no_environment(install):
    too_new = python_with("bin/python3", "sys.version_info = (3, 15, 0)")
    Path("bin/python3.11").symlink_to(Path(sys.executable).resolve())
    run = install(PATH=f"{too_new.parent}:{os.environ['PATH']}")
    assert "Installing into .venv" in run.stderr
    assert run.returncode == 1
    assert not Path("bin/python3.used").exists()
    assert not Path(".venv").exists()
