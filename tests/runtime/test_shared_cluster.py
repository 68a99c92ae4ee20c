"""A real Ray head with no CPUs, in namespaces of its own, that gains and loses nodes and has other work."""

import contextlib
import json
import re
import secrets
import shutil
import signal
import sys
from pathlib import Path

import psutil
import pytest
from filelock import FileLock
from processes import Sandbox, eventually, finish, kill_family, read_until
from ray_callers import CLIENT, FREE_AGENT_PORT, HEAD
from support import BAPGA, PAPER_10, PAPER_20, WEEK_60, solve_here

from bapga.runtime.kernel_cache import cache_root
from bapga.runtime.queueing import WARM_START_SECONDS

pytestmark = pytest.mark.slow

RAY = sys.executable, "-m", "ray.scripts.scripts"
ENDLESS = "--address", HEAD, "--no-tracking", "--algorithm", "paper", "--time-limit", 150


class Cluster(Sandbox):
    def __init__(self, folder):
        (folder / "ray_bootstrap_config.yaml").write_text("{}")
        quiet = {"HOME": folder, "RAY_USAGE_STATS_ENABLED": 0, "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": 0}
        checks = {"RAY_health_check_period_ms": 300, "RAY_health_check_initial_delay_ms": 0}
        quiet |= {"RAY_AUTH_MODE": "token", "RAY_AUTH_TOKEN": secrets.token_hex(32)}
        # Otherwise the head's server for a ray:// client races with gRPC as it is forked.
        quiet |= {"GRPC_ENABLE_FORK_SUPPORT": 0}
        lean = {"RAY_enable_worker_prestart": 0, "RAY_enable_metrics_collection": "false"}
        super().__init__(BAPGA_CACHE_DIR=cache_root(), **lean, **quiet, **checks)
        self._nodes = []
        self.run("mount", "-t", "tmpfs", "none", "/mnt")
        self._start_node("--head", "--include-dashboard=false", "--ray-client-server-port=10001", "--temp-dir=/mnt/r")

    def _start_node(self, *options, cpus=0, env=None):
        own = "--block", "--node-ip-address=127.0.0.1", f"--num-cpus={cpus}", "--object-store-memory=100000000"
        node = self.start(*RAY, "start", *own, "--include-log-monitor=false", *options, env=env, cwd="/")
        read_until(node, "Ray runtime started")
        return node

    def add_node(self, cpus, **env):
        env = {"RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": 1, **env}
        node = self._start_node(f"--address={HEAD}", FREE_AGENT_PORT, cpus=cpus, env=env)
        self._nodes.append(node)
        return node

    def remove_nodes(self):
        """Also ends the commands that a failed test has left."""
        for process in self.processes():
            with contextlib.suppress(psutil.Error):
                if process.cmdline()[:3] == BAPGA:
                    kill_family(process.pid)
        while self._nodes:
            with contextlib.suppress(psutil.NoSuchProcess):
                kill_family(self._nodes[-1].pid)
            finish(self._nodes.pop())
        self.call("await_no_cpus")

    def call(self, name, *arguments):
        """The value of a function in ray_callers.py, which runs inside."""
        code, output = self.run(sys.executable, Path(__file__).with_name("ray_callers.py"), name, *arguments)
        assert code == 0, output
        return json.loads(re.search("^answer: (.*)", output, re.M)[1])

    def actors(self):
        def is_actor(process):
            with contextlib.suppress(psutil.Error):
                return "ray::IslandActor" in " ".join(process.cmdline())

        return list(filter(is_actor, self.processes()))


def interrupt(command):
    """The rest of the output. The sandbox's command is the child of the process that entered it."""
    psutil.Process(command.pid).children()[0].send_signal(signal.SIGINT)
    return finish(command)


@pytest.fixture(scope="module")
def head(tmp_path_factory):
    for algorithm in ("memetic", "paper"):
        solve_here(PAPER_10, algorithm=algorithm, generations=1)
    with Cluster(tmp_path_factory.mktemp("shared")) as cluster:
        yield cluster


@pytest.fixture
def cluster(head):
    yield head
    head.remove_nodes()


def test_work_queues_in_sight_of_the_autoscaler_and_outside_its_time_limit(cluster):
    flags = "--address", HEAD, "--no-tracking", "--time-limit", 6, "--algorithm", "paper"
    hasty = cluster.start(*BAPGA, "solve", WEEK_60, *flags, "--wait", 0, "--out", "hasty")
    assert finish(hasty).endswith("cannot be used: it has no free CPU: none of its nodes offers one\n")
    assert hasty.returncode == 2

    solve, batch = (cluster.start(*BAPGA, kind, WEEK_60, *flags) for kind in ("solve", "batch"))
    for command in (solve, batch):
        assert "of at most 900; it has no free CPU" in read_until(command, "Waiting for the cluster")
    eventually(lambda: re.search(r"'CPU': 1.0}: [2-9]\+ pending", cluster.run(*RAY, "status", "--address", HEAD)[1]))
    cluster.add_node(2)
    solved, batched = finish(solve), finish(batch)
    assert re.search(r"searching +[\d.]+ +on \d Ray actor", solved), solved
    assert "1 of 1 run done" in batched


def test_a_default_solve_takes_the_cluster_and_grows_with_it_although_a_starting_node_is_lost(cluster):
    cluster.add_node(3)
    solve = cluster.start(*BAPGA, "solve", WEEK_60, *ENDLESS, "--out", "out")
    assert "paper, 3 islands" in read_until(solve, "evolve on 3 Ray actors")
    doomed = cluster.add_node(3)
    eventually(lambda: len(cluster.actors()) == 6)
    kill_family(doomed.pid)
    cluster.add_node(1)
    eventually(lambda: len(cluster.actors()) == 4)
    output = read_until(solve, "evolve on 4 Ray actors") + read_until(solve, " s  generation") + interrupt(solve)
    assert "Ray failed" not in output
    assert (islands := int(re.search(r"(\d+) islands", output)[1])) >= 4
    assert (
        solve_here(WEEK_60, algorithm="paper", islands=None, generations=1, out="out", resume=True).config.islands
        == islands
    )


def test_a_solve_gets_its_share_while_a_batch_runs_and_leaves_the_rest(cluster):
    cluster.add_node(4)
    batch = cluster.start(*BAPGA, "batch", PAPER_20, *ENDLESS[:-1], 1, "--seeds", 5000)
    read_until(batch, "runs done")
    solve = cluster.start(*BAPGA, "solve", WEEK_60, *ENDLESS)
    read_until(solve, "evolve on 2 Ray actors")
    done = len(list(Path("results/batch").rglob("plan.json")))
    eventually(lambda: len(list(Path("results/batch").rglob("plan.json"))) > done + 6)
    assert len(cluster.actors()) == 2
    interrupt(batch)
    read_until(solve, "evolve on 4 Ray actors")

    second = cluster.start(*BAPGA, "solve", WEEK_60, *ENDLESS, "--out", "second")
    for command in (solve, second):
        read_until(command, "evolve on 2 Ray actors")
    assert all("stopped: interrupted" in interrupt(command) for command in (solve, second))


def test_callers_that_have_connected_themselves(cluster):
    cluster.add_node(2)
    expected = solve_here(WEEK_60, algorithm="paper", generations=100).cost
    assert cluster.call("solve_in_tasks", WEEK_60) == [expected] * 2
    for address in (HEAD, CLIENT):
        answer = cluster.call("solve_after_connecting", address, WEEK_60)
        assert answer == {"cost": expected, "has_used_actors": True, "runs_done": 1, "free_cpus": 2}
    code, output = cluster.run(*BAPGA, "solve", PAPER_20, "--address", CLIENT, "--no-tracking")
    assert code == 0, output
    assert "Ray actor" in output, output


@pytest.mark.parametrize("vessels", [150, 3000], ids=["whole", "regions"])
def test_a_frozen_actor_holds_up_no_other(cluster, vessels):
    cluster.add_node(2)
    assert cluster.call("epochs_beside_a_frozen_actor", vessels) >= 5


def test_a_machine_that_is_no_node_is_told_what_to_use(cluster):
    elsewhere = "unshare", "--pid", "--fork", "--mount-proc"
    code, output = cluster.run(*elsewhere, *BAPGA, "solve", PAPER_20, "--address", HEAD, "--no-tracking")
    assert code == 2
    assert "this machine is not one of its nodes. Use `ray job submit`, or the address ray://" in output


def test_a_cold_nodes_compilation_counts_against_neither_the_wait_nor_the_time_limit(cluster):
    # The node lacks one kernel. Holding the lock makes its compilation outlast the limit on any machine.
    lacking = "beam_repair.decode_all*"
    left_out = shutil.ignore_patterns(lacking, "*.tmp.*")
    cache = shutil.copytree(cache_root(), Path("cache").absolute(), ignore=left_out)
    cluster.add_node(1, BAPGA_CACHE_DIR=cache)
    flags = "--algorithm", "paper", "--time-limit", WARM_START_SECONDS, "--generations", 100, "--wait", 0
    with FileLock(cache / "compile.lock"):
        solve = cluster.start(*BAPGA, "solve", WEEK_60, "--address", HEAD, "--no-tracking", *flags)
        read_until(solve, "Waiting for a node to install and compile")
    output = finish(solve)
    assert any(cache.rglob(lacking))
    assert solve.returncode == 0, output
    assert re.search(r"searching +[\d.]+ +on 1 Ray actor", output), output
    assert re.search(r"generations +100 ", output), output
