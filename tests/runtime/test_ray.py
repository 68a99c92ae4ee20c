"""Real Ray actors, started by the product itself."""

import io
import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest
from processes import Sandbox, all_end
from rich.console import Console
from support import BAPGA, PAPER_20, WEEK_60, solve_here

import bapga
from bapga.report.summary import summary_table
from bapga.runtime.machine import usable_cores

pytestmark = pytest.mark.slow


class Witness(bapga.Listener):
    """Notes the processes that exist during a solve, and may kill an actor after an epoch."""

    def __init__(self, kill_after=None):
        self.processes, self.warnings, self.kill_after = set(), [], kill_after
        # A local batch leaves loky's resource tracker, which serves this process until it ends.
        self._earlier = set(psutil.Process().children(recursive=True))

    def warning(self, text):
        self.warnings.append(text)

    def epoch_ended(self, epoch):
        self.processes |= set(psutil.Process().children(recursive=True)) - self._earlier
        if epoch.number == self.kill_after:
            os.kill(int(epoch.islands[0].host.rpartition(":")[2]), signal.SIGKILL)


def test_migrants_reach_their_neighbours_across_actors_with_more_islands_than_cpus():
    islands, witness, environment = usable_cores() + 3, Witness(), dict(os.environ)
    options = {
        "config": {"migration": {"interval": 1, "migrants": 1}},
        "algorithm": "paper",
        "islands": islands,
        "generations": 12,
    }
    result = solve_here(WEEK_60, **options, backend="ray", listeners=[witness])

    actors = {int(island.host.rpartition(":")[2]) for epoch in result.epochs for island in epoch.islands}
    assert len(actors) == result.actors == usable_cores()
    assert actors <= {process.pid for process in witness.processes}
    overtaken = 0
    for before, after in zip(result.epochs, result.epochs[1:], strict=False):
        assert sorted((move.source, move.target) for move in after.migrations) == [
            (n, (n + 1) % islands) for n in range(islands)
        ]
        for move in after.migrations:
            assert move.cost == before.islands[move.source].best_cost
            assert after.islands[move.target].best_cost <= move.cost
            overtaken += after.islands[move.target].best_cost == move.cost < before.islands[move.target].best_cost
    assert overtaken > 0
    assert result.plan == solve_here(WEEK_60, **options).plan
    assert all_end(witness.processes)
    assert dict(os.environ) == environment


def test_memetic_on_ray_gives_the_local_plan_even_when_an_actor_is_killed():
    instance, witness = bapga.generate(150, berths=8, seed=1), Witness(kill_after=1)
    options = {"config": {"migration": {"interval": 1}}, "islands": 3, "generations": 3, "seed": 5}
    on_ray, local = solve_here(instance, **options, backend="ray", listeners=[witness]), solve_here(instance, **options)
    assert on_ray.plan == local.plan
    assert [island.mean_cost for island in on_ray.epochs[-1].islands] == [
        island.mean_cost for island in local.epochs[-1].islands
    ]
    assert on_ray.epochs[-1].islands[0].host != on_ray.epochs[0].islands[0].host
    assert len(witness.warnings) == (usable_cores() == 1)


def test_when_ray_is_slow_islands_start_here_and_move_to_it(monkeypatch):
    monkeypatch.setattr("bapga.islands.workers.WAITING_SHARE", 0)
    result = solve_here(bapga.generate(150, berths=8, seed=1), {"stall": 1}, backend="ray", time_limit=300)
    assert result.epochs[0].islands[0].host == "driver"
    assert result.actors > 0
    assert result.stopped_by == "stagnation"
    first_there = next(epoch.number for epoch in result.epochs if any(one.host != "driver" for one in epoch.islands))
    # The epoch before that one may already have sent an island to an actor.
    wholly_here = result.epochs[max(0, first_there - 3)].seconds
    assert 0 < result.actor_seconds <= result.seconds - wholly_here
    assert result.driver_seconds >= wholly_here - result.epochs[0].seconds
    Console(file=(screen := io.StringIO()), width=120).print(summary_table(result))
    lines = [" ".join(line.split()) for line in screen.getvalue().splitlines()]
    assert f"searching {result.driver_seconds:.1f} in this process" in lines
    assert any(line.startswith(f"searching {result.actor_seconds:.1f} on {result.actors} Ray actor") for line in lines)


def test_the_local_back_end_imports_neither_ray_nor_mlflow():
    script = f"import bapga, sys; bapga.solve({str(PAPER_20)!r}, backend='local', tracking=False); print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert "numba" in modules
    assert not {"ray", "mlflow"} & set(modules)


@pytest.fixture
def sandbox():
    """So that even a failing test reaches nothing."""
    with Sandbox() as sandbox:
        yield sandbox


@pytest.mark.parametrize("kind", ["solve", "batch"])
def test_a_run_on_the_embedded_ray_binds_and_contacts_loopback_only(sandbox, kind):
    strace = ["strace", "-f", "--seccomp-bpf", "-e", "trace=bind,connect,sendto,sendmsg,sendmmsg", "-o", "calls.txt"]
    code, output = sandbox.run(*strace, *BAPGA, kind, PAPER_20, "--algorithm", "paper", "--backend", "ray")
    assert code == 0, output
    assert "Waiting for Ray" in output
    assert "not on Ray" not in output
    assert "MLflow run" in output
    calls = Path("calls.txt").read_text()
    addresses = set(re.findall(r'(?:inet_addr\(|inet_pton\(AF_INET6, )"([^"]+)"', calls))
    assert addresses
    assert addresses <= {"127.0.0.1", "::1", "::ffff:127.0.0.1"}
    assert "htons(53)" not in calls


@pytest.mark.parametrize("kind", ["solve", "batch"])
def test_an_unreachable_cluster_is_a_clear_error(sandbox, kind):
    code, output = sandbox.run(*BAPGA, kind, PAPER_20, "--address", "127.0.0.1:1", "--no-tracking")
    assert code == 2
    assert output.splitlines()[-1].startswith("error: the Ray cluster at 127.0.0.1:1 cannot be used: nothing answers")


def test_a_small_default_solve_ends_without_ray():
    witness = Witness()
    result = bapga.solve(PAPER_20, generations=0, tracking=False, listeners=[witness])
    assert (result.config.backend, result.actors, witness.processes) == ("ray", 0, set())


def test_a_default_solve_that_goes_on_moves_to_ray():
    class UntilOnActors(bapga.Listener):
        def epoch_ended(self, epoch):
            if any(island.host != "driver" for island in epoch.islands):
                token.cancel()

    token = bapga.CancelToken()
    result = bapga.solve(
        WEEK_60, algorithm="paper", time_limit=300, tracking=False, listeners=[UntilOnActors()], cancel=token
    )
    assert result.epochs[0].islands[0].host == "driver"
    assert result.actors > 0
