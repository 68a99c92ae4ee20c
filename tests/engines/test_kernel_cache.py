"""Compiled kernels that are stale, damaged or cannot be saved."""

import os
import resource
import subprocess
import sys
from pathlib import Path

import pytest

KERNEL = """
from typing import NamedTuple
from bapga.engines.base.jit import kernel

class Pair(NamedTuple):
    one: int
    other: int

@kernel
def total(pair):
    return pair.one + pair.other
"""


def test_a_module_that_has_moved_does_not_load_the_cache_of_its_former_place(tmp_path):
    for package in ("before", "after"):
        (folder := tmp_path / package / package).mkdir(parents=True)
        (folder / "pairs.py").write_text(KERNEL)
        code = f"from {package}.pairs import *; print(total(Pair(1, 2)))"
        environment = os.environ | {"BAPGA_CACHE_DIR": str(tmp_path / "cache")}
        assert subprocess.check_output([sys.executable, "-c", code], cwd=folder.parent, env=environment) == b"3\n"
    assert len(list((tmp_path / "cache").rglob("*.nbi"))) == 2


LIMITED = """
from bapga.engines.base.jit import kernel
from bapga.engines.base.compiling import load_kernels
from limits import NEVER

@kernel
def latest():
    return NEVER

load_kernels((__name__,), announce=lambda: print("compiling"))
print(latest())
"""


def run_kernel(never, **options):
    Path("limits.py").write_text(f"NEVER = {never}")
    Path("limited.py").write_text(LIMITED)
    environment = os.environ | {"BAPGA_CACHE_DIR": "cache"}
    return subprocess.check_output(
        [sys.executable, "-B", "-c", "import limited"], env=environment, text=True, **options
    ).split()


def test_a_kernel_is_compiled_again_only_when_an_imported_constant_changes():
    assert [run_kernel(never) for never in (7, 7, 8)] == [["compiling", "7"], ["7"], ["compiling", "8"]]


@pytest.mark.parametrize(
    ("pattern", "damage"),
    [
        ("*.nbi", lambda data: b""),
        ("*.nbi", lambda data: data[:-9]),
        ("*.nbc", lambda data: data[: len(data) // 2]),
        ("*.nbc", lambda data: data[:300] + bytes(500) + data[800:]),
    ],
    ids=["empty index", "short index", "short code", "zeroed code"],
)
def test_a_damaged_cache_is_compiled_again_and_mended(pattern, damage):
    run_kernel(7)
    [file] = Path("cache").rglob(pattern)
    file.write_bytes(damage(file.read_bytes()))
    assert [run_kernel(7), run_kernel(7)] == [["compiling", "7"], ["7"]]


def test_a_kernel_runs_although_the_disk_has_no_room_for_it():
    full = {"preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0))}
    assert [run_kernel(7, **full), run_kernel(7), run_kernel(7)] == [["compiling", "7"], ["compiling", "7"], ["7"]]
