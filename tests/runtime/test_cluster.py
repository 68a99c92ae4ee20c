"""A real Ray head and workers, in namespaces of their own. The nodes have only Ray and the job's packages."""

import contextlib
import csv
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import psutil
import pytest
import yaml
from mlflow import MlflowClient
from processes import Sandbox, all_end, environment_with, eventually, family_of, finish, kill_family, read_until
from ray_callers import FREE_AGENT_PORT
from support import BAPGA, PAPER_10, PAPER_20, ROOT, WEEK_60, solve_here

import bapga
from bapga.formats.documents import to_toml
from bapga.runtime.kernel_cache import cache_root

pytestmark = pytest.mark.slow

HEAD, DASHBOARD = "127.0.0.1:6379", "http://127.0.0.1:8265"
SUBMIT = shlex.split(re.search(r"^ray job submit .*? -- ", (ROOT / "README.md").read_text(), re.M)[0])
LISTED = yaml.safe_load((ROOT / "cluster/runtime-env.yaml").read_text())["pip"]


class Cluster:
    """cluster/local.py with one worker of one CPU."""

    def __init__(self, folder):
        self.results, self.python = (
            folder / "results",
            environment_with(folder / "bare", ["pip", "ray[default]", *LISTED]),
        )
        (folder / "ray_bootstrap_config.yaml").write_text("{}")
        self.sandbox = Sandbox(
            HOME=folder,
            BAPGA_RESULTS_DIR=self.results,
            BAPGA_CACHE_DIR=cache_root(),
            PIP_NO_INDEX=1,
            RAY_health_check_period_ms=500,
            RAY_USAGE_STATS_ENABLED=0,
            RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER=0,
        )
        self.start, self.run = self.sandbox.start, self.sandbox.run
        # With a LAN to listen on, though it leads nowhere.
        lan = "ip link add lan type veth peer name void && ip address add 192.0.2.7/24 dev lan && ip link set lan up"
        self.run("sh", "-c", f"{lan} && ip link set void up && ip route add default via 192.0.2.1")
        nodes = self.python, ROOT / "cluster/local.py", "--workers", 1, "--cpus", 1
        self._nodes = self.start(*nodes, cwd=folder, env={"PATH": f"{self.python.parent}:{os.environ['PATH']}"})
        read_until(self._nodes, "For ray job")
        self.listeners = [line.split()[3] for line in self.run("ss", "-Hltn")[1].splitlines()]
        self.run("ip", "link", "delete", "lan")

    def close(self):
        family_of(self._nodes.pid)[1].terminate()
        finish(self._nodes)
        self.sandbox.close()

    def submit(self, *arguments, data):
        return self.start(*SUBMIT[:-1], "--working-dir", data, "--", "python", "-m", "bapga", *arguments, cwd=ROOT)

    @contextlib.contextmanager
    def extra_node(self):
        """A worker with one CPU, to which the test's folder and the head's copies of it look empty."""
        script = f"""
            for folder in "$PWD" /tmp/bapga-*/ray/session_latest/runtime_resources
            do mount -t tmpfs none "$folder"; done
            cd / && exec "$0" -m ray.scripts.scripts start --block --address {HEAD} --node-ip-address 127.0.0.1 \
                --num-cpus 1 --object-store-memory 200000000 {FREE_AGENT_PORT}
        """
        options = {"env": {"RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": 1}}
        node = self.start("unshare", "--mount", "sh", "-c", script, self.python, **options)
        try:
            read_until(node, "Ray runtime started")
            yield node
        finally:
            with contextlib.suppress(psutil.NoSuchProcess):
                kill_family(node.pid)
            finish(node)

    def our_processes(self):
        def is_ours(process):
            with contextlib.suppress(psutil.Error):
                return re.search(r"-m bapga|ray::(IslandActor|run_packed)", " ".join(process.cmdline()))

        return list(filter(is_ours, self.sandbox.processes()))


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    for algorithm in ("memetic", "paper"):
        solve_here(PAPER_10, algorithm=algorithm, generations=1)
    cluster = Cluster(tmp_path_factory.mktemp("cluster"))
    yield cluster
    cluster.close()


@pytest.fixture
def data(tmp_path):
    """A user's folder of instances, apart from the checkout."""
    (folder := tmp_path / "data").mkdir()
    for source in (PAPER_10, PAPER_20, WEEK_60):
        (folder / source.name).write_bytes(source.read_bytes())
    return folder


def statuses(folder):
    client = MlflowClient(f"sqlite:///{folder}/mlflow.db")
    runs = client.search_runs([experiment.experiment_id for experiment in client.search_experiments()])
    return {run.info.run_name: run.info.status for run in runs}


def test_the_local_cluster_keeps_to_loopback_and_asks_for_its_token(cluster):
    assert len(cluster.listeners) > 5
    assert {listener.rpartition(":")[0] for listener in cluster.listeners} <= {
        "127.0.0.1",
        "[::ffff:127.0.0.1]",
        "[::1]",
    }
    _, output = cluster.run(sys.executable, "-c", f"import urllib.request as u; u.urlopen('{DASHBOARD}/api/jobs/')")
    assert "401" in output.splitlines()[-1]


def test_nodes_without_bapga_are_a_clear_error(cluster):
    code, output = cluster.run(*BAPGA, "solve", WEEK_60, "--address", HEAD, "--generations", 1, "--no-tracking")
    assert code == 2
    assert "bapga is not installed on its nodes" in output.splitlines()[-1]


def test_a_cluster_with_no_free_cpu_within_the_wait_is_a_clear_error(cluster):
    hog = (
        f"import ray; ray.init('{HEAD}'); group = ray.util.placement_group([{{'CPU': 1}}]); group.wait(); "
        "print('holding', flush=True); input()"
    )
    with cluster.start(sys.executable, "-c", hog, stdin=subprocess.PIPE) as holder:
        read_until(holder, "holding")
        commands = [
            cluster.start(*BAPGA, kind, WEEK_60, "--address", HEAD, "--no-tracking", "--wait", 2)
            for kind in ("solve", "batch")
        ]
        outputs = list(map(finish, commands))
        holder.communicate("\n")
    for command, output in zip(commands, outputs, strict=True):
        assert command.returncode == 2
        assert output.splitlines()[-1].endswith("cannot be used: it has no free CPU: other work holds all 1")
        assert "generation" not in output


@pytest.mark.parametrize(
    "arguments", [("solve", "paper-10.json"), ("batch", "paper-10.json", "--seeds", 2)], ids=["solve", "batch"]
)
def test_what_a_job_prints_brings_its_plans_and_runs_home(cluster, data, arguments):
    job = cluster.submit(*arguments, "--generations", 1, "--experiment", f"a {arguments[0]}", data=data)
    output = finish(job)
    assert job.returncode == 0, output
    fetch, ui, compare = re.findall(r"(?m)^  (bapga .*|MLFLOW_.*)", output[output.rindex("The results go to") :])
    assert str(cluster.results) not in ui + compare
    for line in (fetch, compare):
        code, printed = cluster.run("sh", "-c", line)
        assert code == 0, printed
    assert "51,600" in printed

    [store] = Path().glob("results/fetched/*/mlflow.db")
    assert shlex.split(ui)[-1] == f"sqlite:///{store}"
    assert list(store.parent.rglob("plan.csv"))
    client = MlflowClient(f"sqlite:///{store.absolute()}")
    run = client.get_run(re.search(r"MLflow run (\w+)", output)[1])
    assert run.info.status == "FINISHED"
    assert run.info.artifact_uri.startswith(store.parent.absolute().as_uri())
    assert client.list_artifacts(run.info.run_id)


def test_a_study_runs_as_a_job_and_its_page_is_fetched(cluster, data):
    keys = {"calls": "paper-10.json", "repeats": 2, "scenarios": 2, "solver": {"generations": 1}}
    (data / "what-if.toml").write_text(to_toml(keys | {"alternatives": [{"name": "few", "set": {"cranes": 6}}]}))
    output = finish(job := cluster.submit("study", "what-if.toml", data=data))
    assert job.returncode == 0, output
    assert cluster.run("sh", "-c", re.findall(r"(?m)^  (bapga fetch .*)", output)[-1])[0] == 0
    study = bapga.Study.model_validate_json(Path("results/fetched/what-if/study.json").read_text())
    assert study.outcomes[1].figures["cost"].difference > 0
    assert Path("results/fetched/what-if", study.outcomes[1].report).exists()
    assert statuses(cluster.results)["study what-if"] == "FINISHED"


def test_a_method_of_one_s_own_runs_on_the_cluster_s_islands(cluster, data):
    shutil.copytree(ROOT / "configs/methods", data / "configs/methods")
    flags = "--config", "configs/methods/annealing.toml", "--islands", 2, "--generations", 100, "--out", "own"
    output = finish(job := cluster.submit("solve", "paper-10.json", *flags, data=data))
    assert job.returncode == 0, output
    assert "evolve on 1 Ray actor" in output
    here = {"method": f"{ROOT}/configs/methods/annealing.py:anneal", "population": 10}
    alone = solve_here(PAPER_10, {"algorithm": "custom", "custom": here}, generations=100)
    assert bapga.read_plan(cluster.results / "own/plan.json") == alone.plan


def test_a_job_survives_a_lost_node_and_its_results_outlive_it(cluster, data):
    flags = "--algorithm", "paper", "--islands", 3, "--generations", 3000, "--seed", 3
    with cluster.extra_node() as node:
        job = cluster.submit("solve", "week-60.json", *flags, data=data)
        output = read_until(job, "evolve on 2 Ray actors") + read_until(job, " s  generation")
        kill_family(node.pid)
        output += finish(job)
    assert job.returncode == 0, output
    assert "An actor was lost" in output
    assert "evolve on 1 Ray actor." in output
    assert f"The results go to {cluster.results}/results/week-60 on " in output
    assert statuses(cluster.results)["week-60 paper seed 3"] == "FINISHED"

    assert cluster.run(*BAPGA, "fetch", "results/week-60", "fetched")[0] == 0
    undisturbed = solve_here(WEEK_60, algorithm="paper", islands=3, generations=3000, seed=3)
    assert bapga.read_plan("fetched/plan.json") == undisturbed.plan


def test_a_batch_uses_a_node_that_joins_and_can_be_stopped_and_resumed(cluster, data):
    (data / "broken.json").write_text("{")
    arguments = "batch", "*.json", "--algorithm", "paper", "--generations", 1000, "--out", "study"
    job = cluster.submit(*arguments, "--seeds", 500, data=data)
    job_id = re.search(r"Job '(\w+)' submitted", read_until(job, "submitted successfully"))[1]
    read_until(job, "runs done")

    def rows():
        with (cluster.results / "study/summary.csv").open(encoding="utf-8-sig") as file:
            return list(csv.DictReader(file))

    def hosts():
        return [row["host"] for row in rows() if row["status"] == "done"]

    eventually(lambda: len(hosts()) > 2)
    assert len(set(hosts())) == 1
    with cluster.extra_node():
        eventually(lambda: len(set(hosts())) == 2)
    count = len(hosts())
    eventually(lambda: len(hosts()) > count + 6)
    ours = cluster.our_processes()
    cluster.run("ray", "job", "stop", "--address", DASHBOARD, job_id)
    finish(job)
    assert len(ours) > 3
    assert all_end(ours)
    # On busy cores, the batch may not have begun to log yet.
    assert statuses(cluster.results).get("batch study") == "KILLED" or any(
        cluster.results.glob("study/mlflow-pending/*")
    )
    assert "RUNNING" not in statuses(cluster.results).values()
    assert {row["file"] for row in rows() if row["status"] == "failed"} == {"broken.json"}

    job = cluster.submit(*arguments, "--seeds", 2, "--resume", data=data)
    assert "6 of 8 runs done (2 earlier), 2 failed" in finish(job)
    logged = statuses(cluster.results)
    assert logged["batch study"] == logged["paper-10 paper seed 0"] == "FINISHED"


def test_ray_job_stop_leaves_a_plan_an_ended_run_and_no_process(cluster, data):
    job = cluster.submit("solve", "week-60.json", "--generations", 10**6, "--seed", 9, "--out", "stopped", data=data)
    job_id = re.search(r"Job '(\w+)' submitted", read_until(job, "submitted successfully"))[1]
    read_until(job, " s  generation")
    eventually(lambda: statuses(cluster.results).get("week-60 memetic seed 9") == "RUNNING")
    ours = cluster.our_processes()
    cluster.run("ray", "job", "stop", "--address", DASHBOARD, job_id)
    finish(job)
    assert len(ours) > 3
    assert all_end(ours)
    plan = bapga.read_plan(cluster.results / "stopped/plan.json")
    assert bapga.check(bapga.read(WEEK_60), plan) == []
    assert plan.cost.total < 337_250
    assert statuses(cluster.results)["week-60 memetic seed 9"] == "KILLED"
