"""Limits as Linux's control groups state them, in a copy of their files."""

import os

import pytest
from support import solve_here

import bapga
from bapga.runtime import machine
from bapga.runtime.pool import Work
from bapga.runtime.process_pool import ProcessPool
from bapga.runtime.shares import fair_share

GIB = 2**30


@pytest.fixture
def container(tmp_path, monkeypatch):
    """Sets up a 64-core host on which this process has the given control groups and files."""

    def set_up(groups, files):
        for name, text in {"own": groups, **files}.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")

    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.setattr(machine, "CGROUPS", tmp_path)
    monkeypatch.setattr(machine, "OWN_CGROUPS", tmp_path / "own")
    return set_up


@pytest.mark.parametrize(
    ("groups", "files", "cores"),
    [
        ("0::/", {"cpu.max": "200000 100000"}, 2),
        ("0::/", {"cpu.max": "max 100000"}, 64),
        ("0::/", {"cpu.max": "20000 100000"}, 1),
        ("0::/pods/one", {"pods/one/cpu.max": "max 100000", "pods/cpu.max": "250000 100000"}, 3),
        ("0::/not/visible", {"cpu.max": "400000 100000"}, 4),
        ("4:cpu,cpuacct:/a\n0::/", {"cpu/a/cpu.cfs_quota_us": 500_000, "cpu/a/cpu.cfs_period_us": 100_000}, 5),
        ("4:cpu,cpuacct:/", {"cpu/cpu.cfs_quota_us": -1, "cpu/cpu.cfs_period_us": 100_000}, 64),
        ("", {}, 64),
    ],
)
def test_the_cpu_quota_limits_the_cores(container, groups, files, cores):
    container(groups, files)
    assert machine.usable_cores() == cores


@pytest.mark.parametrize(("groups", "file"), [("0::/", "memory.max"), ("7:memory:/", "memory/memory.limit_in_bytes")])
def test_the_memory_limit_limits_the_worker_processes(container, groups, file):
    container(groups, {file: 2 * GIB})
    assert machine.usable_memory() == 2 * GIB
    assert ProcessPool(Work("any:function")).workers == 2


def test_a_solve_keeps_to_a_small_container(container):
    class Notices(list, bapga.Listener):
        notice = list.append

    container("0::/", {"cpu.max": "300000 100000", "memory.max": GIB})
    result = solve_here(bapga.generate(10), backend=None, islands=None, listeners=[notices := Notices()])
    assert result.config.islands == 3
    assert notices == ["Ray would not fit in the memory that this process may use, so it is not started."]


@pytest.mark.parametrize(
    ("cpus", "wanted", "others", "share"),
    [(16, 64, [500], 8), (16, 64, [2], 14), (16, 4, [500], 4), (16, 64, [500, 2, 64], 4), (0, 64, [9], 1)],
)
def test_a_fair_share(cpus, wanted, others, share):
    assert fair_share(cpus, wanted, others) == share
