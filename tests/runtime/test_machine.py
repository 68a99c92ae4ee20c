"""A container's limits, and a cluster's fair shares."""

from pathlib import Path

import psutil
import pytest
from support import solve_here

import bapga
from bapga.runtime import machine
from bapga.runtime.ray_claims import fair_share

GIB = 2**30


@pytest.fixture
def memory_limit(monkeypatch):
    """A file in place of the one in which a container states its limit."""
    monkeypatch.setattr(machine, "MEMORY_LIMITS", [Path("memory.max")])
    return Path("memory.max")


def test_the_memory_limit_limits_the_worker_processes_unless_there_is_none(memory_limit):
    memory_limit.write_text(f"{2 * GIB}\n")
    assert (machine.usable_memory(), machine.workers_in_memory()) == (2 * GIB, 2)
    memory_limit.write_text("max\n")
    assert machine.usable_memory() == psutil.virtual_memory().total


def test_the_cores_are_those_that_the_process_may_use(monkeypatch):
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")
    assert machine.usable_cores() == 1


def test_a_solve_keeps_to_a_small_container(memory_limit):
    class Notices(list, bapga.Listener):
        notice = list.append

    memory_limit.write_text(str(GIB))
    solve_here(bapga.generate(10), backend=None, islands=None, listeners=[notices := Notices()])
    assert notices == ["Ray would not fit in the memory that this process may use, so it is not started."]


@pytest.mark.parametrize(
    ("cpus", "wanted", "others", "share"),
    [(16, 64, [500], 8), (16, 64, [2], 14), (16, 4, [500], 4), (16, 64, [500, 2, 64], 4), (0, 64, [9], 1)],
)
def test_those_who_want_more_share_equally_what_the_modest_leave(cpus, wanted, others, share):
    assert fair_share(cpus, wanted, others) == share
