import math

import pytest

import bapga


def test_the_default_is_the_papers_experiment():
    instance = bapga.generate(seed=3)
    assert ([berth.length for berth in instance.berths], instance.cranes) == ([200, 300, 400, 400], 12)
    classes = [(vessel.min_cranes, vessel.max_cranes) for vessel in instance.vessels]
    assert [classes.count(kind) for kind in ((1, 2), (2, 4), (4, 6))] == [6, 10, 4]
    for vessel in instance.vessels:
        fastest = math.ceil(vessel.crane_hours / vessel.max_cranes)
        assert 1 <= vessel.arrival <= 60
        assert fastest <= vessel.due - vessel.arrival <= 2 * fastest


def test_seeds_repeat_and_differ():
    assert bapga.generate(30, seed=1) == bapga.generate(30, seed=1)
    assert bapga.generate(30, seed=1).vessels != bapga.generate(30, seed=2).vessels


@pytest.mark.parametrize("sizes", [{"vessels": 600}, {"vessels": 3000}, {"vessels": 600, "berths": 7}])
def test_large_instances_keep_the_papers_load(sizes):
    instance = bapga.generate(**sizes)
    work = sum(vessel.crane_hours for vessel in instance.vessels)
    assert work / instance.cranes / instance.vessels[-1].arrival == pytest.approx(0.85, abs=0.04)


def test_one_berth_takes_every_class():
    assert [berth.length for berth in bapga.generate(10, berths=1).berths] == [400]
