"""Solves that a user's own Ray tasks and actors call."""

import shlex
import sys
from pathlib import Path

import pytest
from mlflow import MlflowClient
from processes import Sandbox
from support import PAPER_10, command

pytestmark = pytest.mark.slow

PROGRAM = """
import sys, ray, bapga
from pathlib import Path

instance = sys.argv[1]

def solve(**options):
    return bapga.solve(instance, algorithm="fcfs", **options).run

@ray.remote
class Planner:
    async def solve(self):
        return solve()

    def batch(self):
        return bapga.solve_batch(instance, algorithm="fcfs", backend="local", out="batch").run

ray.init("local", num_cpus=1, num_gpus=0, resources={"TPU": 0}, include_dashboard=False, object_store_memory=10**8)
task, planner = ray.remote(solve), Planner.remote()
assert ray.get([task.remote(), task.remote(out="out"), planner.solve.remote(), planner.batch.remote()]) == [None] * 4
assert not list(Path().rglob("*.db*"))

named = str(Path("named.db").absolute())
by_variable = task.options(runtime_env={"env_vars": {"MLFLOW_TRACKING_URI": named}})
assert {run.uri for run in ray.get([task.remote(tracking_uri=named), by_variable.remote()])} == {f"sqlite:///{named}"}
assert solve().uri == f"sqlite:///{Path.cwd()}/mlflow.db"
"""


def test_a_worker_creates_no_store_unasked_and_loses_no_run(tmp_path):
    (home := tmp_path / "home").mkdir()
    (home / "ray_bootstrap_config.yaml").write_text("{}")
    quiet = {"RAY_USAGE_STATS_ENABLED": 0, "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": 0, "RAY_ENABLE_UV_RUN_RUNTIME_ENV": 0}
    with Sandbox(HOME=home, RAY_DEDUP_LOGS=0, **quiet) as sandbox:
        code, output = sandbox.run(sys.executable, "-c", PROGRAM, PAPER_10)
    assert code == 0, output
    assert output.count("no MLflow store is named") == 4
    assert "tracking_uri" in output

    uploads = {line[line.index("bapga upload") :] for line in output.splitlines() if "bapga upload" in line}
    assert len(uploads) == 3
    assert any(str(home / "bapga-results") in line for line in uploads)
    for line in uploads:
        assert command(*shlex.split(line.removesuffix("URI"))[1:], "later.db").returncode == 0
    runs = MlflowClient(f"sqlite:///{Path.cwd()}/later.db").search_runs(["1"], "attributes.status = 'FINISHED'")
    assert sorted(run.data.metrics.get("cost_total", 0) for run in runs) == [0, *[52_450] * 4]
