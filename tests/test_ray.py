"""Real Ray actors, started by the product itself."""

import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil
import pytest
from support import BAPGA, PAPER_20, WEEK_60, solve_here

import bapga
from bapga.islands.runner import usable_cores


class Witness(bapga.Listener):
    """Notes the processes that exist during a solve, and may kill an actor after an epoch."""

    def __init__(self, kill_after=None):
        self.processes, self.warnings, self.kill_after = set(), [], kill_after

    def warning(self, text):
        self.warnings.append(text)

    def epoch_ended(self, epoch):
        self.processes |= set(psutil.Process().children(recursive=True))
        if epoch.number == self.kill_after:
            os.kill(int(epoch.islands[0].host.rpartition(":")[2]), signal.SIGKILL)


def survivors(processes):
    def alive(process):
        try:
            return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    for _ in range(300):
        if not (left := list(filter(alive, processes))):
            break
        time.sleep(0.1)
    return left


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
    assert survivors(witness.processes) == []
    assert dict(os.environ) == environment


def test_memetic_on_ray_gives_the_local_plan_even_when_an_actor_is_killed():
    instance, witness = bapga.generate(150, berths=8, seed=1), Witness(kill_after=1)
    options = {"config": {"migration": {"interval": 1}}, "islands": 3, "generations": 3, "seed": 5}
    on_ray, local = solve_here(instance, **options, backend="ray", listeners=[witness]), solve_here(instance, **options)
    assert on_ray.plan == local.plan
    assert [island.mean_cost for island in on_ray.epochs[-1].islands] == [
        island.mean_cost for island in local.epochs[-1].islands
    ]
    assert on_ray.epochs[-1].islands[0].host not in ("driver", on_ray.epochs[0].islands[0].host)
    assert witness.warnings == []


def test_when_ray_is_slow_islands_start_here_and_move_to_it(monkeypatch):
    monkeypatch.setattr("bapga.islands.ray_runner.WAITING_SHARE", 0)
    result = solve_here(bapga.generate(150, berths=8, seed=1), {"stall": 1}, backend="ray", time_limit=300)
    assert result.epochs[0].islands[0].host == "driver"
    assert result.epochs[-1].islands[0].host != "driver"
    assert result.stopped_by == "stagnation"


def test_the_local_back_end_imports_neither_ray_nor_mlflow():
    script = f"import bapga, sys; bapga.solve({str(PAPER_20)!r}, backend='local', tracking=False); print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert "numba" in modules
    assert not {"ray", "mlflow"} & set(modules)


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_signal_leaves_no_process_behind(ending):
    arguments = ["solve", WEEK_60, "--algorithm", "paper", "--generations", "100000000", "--out", "out"]
    with subprocess.Popen([*BAPGA, *arguments], stderr=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
        next(line for line in process.stderr if " s  generation " in line)
        family = psutil.Process(process.pid).children(recursive=True)
        process.send_signal(ending)
        output, errors = process.communicate(timeout=120)
    assert len(family) > 4
    assert survivors(family) == []
    if ending != signal.SIGKILL:
        assert (process.returncode, "Traceback" in errors, "stopped: interrupted" in output) == (130, False, True)
        assert bapga.check(bapga.read(WEEK_60), bapga.read_plan("out/plan.json")) == []


def without_network(*command):
    """The command in a network namespace that has only loopback, so that even a failing test reaches nothing."""
    wrapper = ["unshare", "--map-root-user", "--net", "sh", "-c", 'ip link set lo up && exec "$@"', "sh"]
    possible = all(map(shutil.which, ("unshare", "ip", "strace")))
    if not possible or subprocess.run([*wrapper, "true"], capture_output=True).returncode:
        pytest.skip("needs strace, ip and the right to make a network namespace")
    environment = {
        key: value for key, value in os.environ.items() if not key.startswith(("RAY_", "MLFLOW_", "PYTEST_", "CI"))
    }
    return subprocess.run([*wrapper, *map(str, command)], capture_output=True, text=True, timeout=600, env=environment)


def test_a_default_run_binds_and_contacts_loopback_only():
    strace = ["strace", "-f", "--seccomp-bpf", "-e", "trace=bind,connect,sendto,sendmsg,sendmmsg", "-o", "calls.txt"]
    run = without_network(*strace, *BAPGA, "solve", PAPER_20, "--algorithm", "paper", "--generations", "5000")
    assert run.returncode == 0, run.stderr
    assert "Ray actor" in run.stdout and "MLflow run" in run.stdout
    calls = Path("calls.txt").read_text()
    addresses = set(re.findall(r'(?:inet_addr\(|inet_pton\(AF_INET6, )"([^"]+)"', calls))
    assert addresses and addresses <= {"127.0.0.1", "::1", "::ffff:127.0.0.1"}
    assert "htons(53)" not in calls


def test_an_unreachable_cluster_is_a_clear_error():
    run = without_network(*BAPGA, "solve", PAPER_20, "--address", "127.0.0.1:1", "--no-tracking", "--time-limit", "5")
    assert run.returncode == 2
    assert run.stderr.splitlines()[-1].startswith("error: the Ray cluster at 127.0.0.1:1 cannot be used")


def test_a_running_cluster_is_used_and_left_running(tmp_path):
    (tmp_path / "ray_bootstrap_config.yaml").write_text("{}")
    folder, solve = (
        tempfile.mkdtemp(dir="/tmp"),
        f"{shlex.join(BAPGA)} solve {shlex.quote(str(WEEK_60))} --no-tracking --generations 1",
    )
    script = f"""
        export HOME="$PWD" PATH={shlex.quote(str(Path(sys.executable).parent))}:"$PATH"
        export RAY_USAGE_STATS_ENABLED=0 RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER=0
        ray get-auth-token --generate >/dev/null
        ray start --head --port 6379 --num-cpus 2 --include-dashboard false --temp-dir {folder} >/dev/null
        {solve} --address 127.0.0.1:6379 --islands 3
        RAY_ADDRESS=127.0.0.1:6379 {solve} --islands 1
    """
    # The cluster ends with its process namespace.
    run = without_network("unshare", "--pid", "--fork", "--mount-proc", "--kill-child", "sh", "-ec", script)
    shutil.rmtree(folder)
    assert run.returncode == 0, run.stderr
    assert "3 islands on 2 Ray actors" in run.stdout and "1 island on 1 Ray actor" in run.stdout
    assert "Waiting for Ray to start" not in run.stderr
