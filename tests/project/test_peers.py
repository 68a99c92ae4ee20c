"""The benchmarks' general solvers: their models against small optima, and how their endings are told apart."""

import sys
import time

import peer_command
import pytest
from peer_command import run_peer
from peers import Status, cp_sat, time_indexed_mip
from peers.common import plan_from
from peers.cp_sat_model import cp_sat_window
from peers.mip_model import mip_window
from peers.rolling import first_pass, improve, rolling_window
from peers.variable_cp_sat import variable_cp_sat_window
from peers.variable_mip import variable_mip_window
from quays import exact_cost
from support import PAPER_10, brute_force, call, random_instance, solve_here, terminal

import bapga


def small_quay(seed):
    instance = bapga.generate(6, berths=2, hours=12, seed=seed, continuous=True)
    return instance.model_copy(update={"clearance_metres": 15 * (seed % 2)})


def assert_is_valid(instance, result):
    assert bapga.check(instance, result.plan) == []
    return result.plan.cost.total


@pytest.mark.parametrize("seed", range(10))
def test_the_whole_models_prove_the_optimum_that_brute_force_finds(seed):
    instance = random_instance(seed, 3, whole_hours=True)
    greedy, optimum = solve_here(instance, algorithm="fcfs").plan, brute_force(instance)
    for result in (time_indexed_mip(instance, greedy, 300, 1), cp_sat(instance, greedy, 300, 1)):
        assert result.status == Status.OPTIMAL
        assert (assert_is_valid(instance, result), result.bound) == pytest.approx((optimum, optimum))


@pytest.mark.parametrize("seed", range(4))
def test_rectangles_prove_the_optimum_of_a_small_quay(seed):
    instance = small_quay(seed)
    result = cp_sat(instance, solve_here(instance, algorithm="fcfs").plan, 300, 2)
    assert result.status == Status.OPTIMAL
    assert assert_is_valid(instance, result) == pytest.approx(exact_cost(instance))


def test_the_mip_s_bound_holds_for_the_starts_that_it_leaves_out():
    # It is best for the long call to wait for all the short ones, which is longer than the model lets it.
    long = call("long", 0, 4, 1, costs={"waiting": 1})
    instance = bapga.Instance(**terminal([long, *(call(f"V{n}", 1 + 3 * n, 3, 1) for n in range(15))], berths=1))
    result = time_indexed_mip(instance, solve_here(instance, algorithm="fcfs").plan, 300, 1)
    assert result.status == Status.FEASIBLE
    assert result.bound < assert_is_valid(instance, result) == 150 * (4 + 45) + 46


@pytest.mark.parametrize(
    ("solver", "layout"),
    [(mip_window, "pool"), (cp_sat_window, "pool"), (cp_sat_window, "rail"), (cp_sat_window, "quay")],
)
def test_a_rolling_window_gives_a_valid_plan_that_beats_greedy(solver, layout):
    instance = bapga.generate(14, hours=50, seed=3, continuous=layout == "quay")
    instance = instance.model_copy(update={"crane_layout": "rail" if layout == "rail" else "pool"})
    stays = first_pass(instance, solver, 4, time.monotonic() + 600, seed=0)
    first = plan_from(instance, (stays[vessel.id] for vessel in instance.vessels))
    improve(instance, solver, stays, 6, time.monotonic() + 1, each=1, seed=0)
    second = plan_from(instance, (stays[vessel.id] for vessel in instance.vessels))
    assert bapga.check(instance, first) == bapga.check(instance, second) == []
    assert second.cost.total <= first.cost.total < solve_here(instance, algorithm="fcfs").cost


@pytest.mark.parametrize(
    ("solver", "is_quay"),
    [(variable_mip_window, False), (variable_cp_sat_window, False), (variable_cp_sat_window, True)],
)
def test_with_variable_cranes_a_window_finds_the_optimum_and_rolls_to_a_valid_plan(solver, is_quay):
    keys = {"crane_assignment": "variable", "costs": bapga.Rates(crane=0, port_time=20), "cranes": 7}
    small, large = (bapga.generate(n, hours=3 * n, seed=5, continuous=is_quay).model_copy(update=keys) for n in (4, 10))
    optimum = plan_from(small, first_pass(small, solver, 4, time.monotonic() + 600, seed=0).values())
    assert optimum.cost.total == pytest.approx(solve_here(small, generations=8).cost)
    assert optimum.cost.crane_change > 0
    assert_is_valid(large, rolling_window(large, solver, 3, 4))


@pytest.mark.slow
def test_a_command_s_result_is_read_back_and_checked():
    run = run_peer("highs", PAPER_10, 300)
    assert (run.status, run.cost, round(run.bound)) == (Status.OPTIMAL, 51_600, 51_600)


@pytest.mark.slow
def test_a_crash_a_time_out_and_no_gain_differ(tmp_path):
    bapga.write_instance(small_quay(0), quay := tmp_path / "quay.json")
    assert run_peer("highs", quay, 300).status == Status.CRASHED
    assert peer_command._run([sys.executable, "-c", "import time; time.sleep(300)"], 0.2)[0] == Status.TIMED_OUT
    bapga.write_instance(bapga.Instance(**terminal([call("A", 0, 4, 2)])), alone := tmp_path / "alone.json")
    assert run_peer("highs-window", alone, 2).status == Status.NOT_IMPROVED
