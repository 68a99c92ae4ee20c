"""The files in cluster/ that cannot be run by a test, against their schemas and each other."""

import os
import re
import shlex
import subprocess
import tomllib

import kubernetes_validate
import pytest
import yaml
from ray.autoscaler._private.kuberay.autoscaling_config import _derive_autoscaling_config_from_ray_cr
from ray.autoscaler._private.util import prepare_config, validate_config, with_envs
from ray.dashboard.consts import RAY_JOB_START_TIMEOUT_SECONDS_ENV_VAR
from support import ROOT

CLUSTER = ROOT / "cluster"
PINS = [line for line in (ROOT / "constraints.txt").read_text().splitlines() if "==" in line]
[RAY] = (pin.partition("==")[2] for pin in PINS if pin.startswith("ray=="))


def package(requirement):
    return re.match(r"[\w-]+", requirement)[0].lower().replace("_", "-")


def test_the_runtime_environment_has_every_dependency_of_a_job_at_its_tested_version():
    listed = yaml.safe_load((CLUSTER / "runtime-env.yaml").read_text())["pip"]
    needed = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    assert set(listed) <= set(PINS)
    assert set(map(package, needed)) - set(map(package, listed)) == {
        "ray",
        "mlflow",
        "matplotlib",
        "fastapi",
        "uvicorn",
    }


@pytest.mark.parametrize("name", ["on-premises.yaml", "aws.yaml"])
def test_launcher_files_are_valid_and_closed(name):
    config = prepare_config(yaml.safe_load((CLUSTER / name).read_text()))
    validate_config(config)
    starts = [line for key in ("head", "worker") for line in config[f"{key}_start_ray_commands"] if "ray start" in line]
    assert len(starts) == 2
    assert all("RAY_AUTH_MODE=token" in line for line in starts)
    assert "--dashboard-host=127.0.0.1" in starts[0]
    assert any(f"ray[default]=={RAY}" in line for line in config["worker_setup_commands"])
    if config["provider"]["type"] == "aws":
        assert config["provider"]["use_internal_ips"]
        assert all(kind["node_config"]["SecurityGroupIds"] for kind in config["available_node_types"].values())


def head_environment(name):
    """The variables that `ray start` gets from a launcher file, after the launcher has added its own."""
    start = yaml.safe_load((CLUSTER / name).read_text())["head_start_ray_commands"][-1]
    [line] = with_envs([start.partition("~/ray-venv/bin/ray start")[0] + "env"], {"RAY_enable_autoscaler_v2": "1"})
    printed = subprocess.run(["/bin/sh", "-c", line], env={"PATH": os.defpath}, capture_output=True, text=True).stdout
    return dict(line.split("=", 1) for line in printed.splitlines())


def test_every_head_gives_a_job_as_long_to_start_as_its_packages_may_take():
    seconds = str(yaml.safe_load((CLUSTER / "runtime-env.yaml").read_text())["config"]["setup_timeout_seconds"])
    for name in ("on-premises.yaml", "aws.yaml"):
        assert head_environment(name)[RAY_JOB_START_TIMEOUT_SECONDS_ENV_VAR] == seconds
    for name in ("local.py", "Dockerfile"):
        assert re.search(rf"{RAY_JOB_START_TIMEOUT_SECONDS_ENV_VAR}\W+{seconds}\b", (CLUSTER / name).read_text())


def test_machines_of_ones_own_get_the_autoscaler_that_starts_every_worker():
    assert head_environment("on-premises.yaml")["RAY_enable_autoscaler_v2"] == "0"


def test_every_aws_node_gets_rsync_before_the_launcher_logs_in():
    for kind in yaml.safe_load((CLUSTER / "aws.yaml").read_text())["available_node_types"].values():
        user_data = kind["node_config"]["UserData"]
        [command] = yaml.safe_load(user_data)["bootcmd"]
        assert user_data.startswith("#cloud-config\n")
        assert re.search(r"apt-get install .*\brsync", command)
        subprocess.run(["sh", "-n", "-c", command], check=True)


def test_the_kubernetes_objects_are_valid_and_closed():
    claim, job, policy = yaml.safe_load_all((CLUSTER / "rayjob.yaml").read_text())
    spec = job["spec"]["rayClusterSpec"]
    templates = [job["spec"]["submitterPodTemplate"], spec["headGroupSpec"]["template"]]
    templates += (group["template"] for group in spec["workerGroupSpecs"])
    pods = ({"apiVersion": "v1", "kind": "PodTemplate", "metadata": {"name": "a"}, "template": t} for t in templates)
    for resource in (claim, policy, *pods):
        kubernetes_validate.validate(resource, kubernetes_validate.utils.latest_version(), strict=True)
    assert all(template["metadata"]["labels"] == policy["spec"]["podSelector"]["matchLabels"] for template in templates)
    assert (spec["authOptions"], spec["rayVersion"]) == ({"mode": "token"}, RAY)
    words = shlex.split(job["spec"]["entrypoint"])
    assert all((ROOT / word.removeprefix("/home/bapga/")).exists() for word in words if word.startswith("/home"))


def test_the_autoscaler_reads_the_kubernetes_cluster_as_a_head_without_cpus_and_workers_on_demand():
    _, job, _ = yaml.safe_load_all((CLUSTER / "rayjob.yaml").read_text())
    spec = job["spec"]["rayClusterSpec"]
    assert spec["enableInTreeAutoscaling"] is True
    # Kubernetes fills in this default from KubeRay's schema.
    spec["workerGroupSpecs"][0].setdefault("numOfHosts", 1)
    config = _derive_autoscaling_config_from_ray_cr({"metadata": {"name": "a", "namespace": "b"}, "spec": spec})
    head, workers = (config["available_node_types"][name] for name in (config["head_node_type"], "workers"))
    assert (head["resources"]["CPU"], workers["resources"]["CPU"]) == (0, 4)
    assert (workers["min_workers"], workers["max_workers"], config["idle_timeout_minutes"]) == (0, 16, 5)
