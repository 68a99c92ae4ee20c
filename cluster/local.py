"""Runs a Ray head and workers on this machine until Ctrl-C, on loopback only and with token authentication."""

import argparse
import contextlib
import os
import secrets
import signal
import tempfile
import time
from pathlib import Path


def keep_to_this_machine(private_home: Path) -> None:
    """A head asks cloud metadata addresses unless its home holds a launcher file, so it gets a home of its own. The
    token, results, caches and pip's settings stay in the real one."""
    home = Path.home()
    token = Path(os.environ.get("RAY_AUTH_TOKEN_PATH") or home / ".ray" / "auth_token")
    if not token.exists():
        token.parent.mkdir(0o700, parents=True, exist_ok=True)
        token.touch(0o600)
        token.write_text(secrets.token_hex(32))
    for name, path in (
        ("BAPGA_RESULTS_DIR", home / "bapga-results"),
        ("XDG_CACHE_HOME", home / ".cache"),
        ("XDG_CONFIG_HOME", home / ".config"),
    ):
        os.environ.setdefault(name, str(path))
    (private_home / "ray_bootstrap_config.yaml").write_text("{}")
    os.environ |= {
        "HOME": str(private_home),
        "RAY_AUTH_MODE": "token",
        "RAY_AUTH_TOKEN_PATH": str(token),
        "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
        "RAY_JOB_START_TIMEOUT_SECONDS": "1800",
        "RAY_TMPDIR": str(private_home),
        "RAY_USAGE_STATS_ENABLED": "0",
    }


def serve(options: argparse.Namespace) -> None:
    # Ray reads its settings at import. `ray start` cannot add nodes to a cluster that keeps to loopback.
    from ray.cluster_utils import Cluster

    node = {"node_ip_address": "127.0.0.1", "resources": {"TPU": 0}, "object_store_memory": 2**29}
    head = {"num_cpus": 0, "gcs_server_port": options.port, "dashboard_port": options.dashboard_port}
    cluster = Cluster(initialize_head=True, head_node_args={**node, **head, "include_dashboard": True})
    try:
        for number in range(options.workers):
            # Nodes that shared a folder for runtime environments would ruin each other's installs.
            cluster.add_node(**node, num_cpus=options.cpus, runtime_env_dir_name=f"runtime_resources_{number}")
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        print(f"For bapga: --address {cluster.address}\nFor ray job: --address http://{cluster.webui_url}", flush=True)
        while True:
            time.sleep(3600)
    finally:
        cluster.shutdown()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.ArgumentDefaultsHelpFormatter)
    parser.add_argument("--workers", type=int, default=2, help="worker nodes")
    parser.add_argument("--cpus", type=int, default=max(1, (os.cpu_count() or 2) // 2), help="per worker node")
    parser.add_argument("--port", type=int, default=6379, help="the head's")
    parser.add_argument("--dashboard-port", type=int, default=8265, help="for `ray job` and the browser")
    options = parser.parse_args()
    # Ray's socket paths leave no room for a longer folder name.
    with tempfile.TemporaryDirectory(prefix="bapga-", dir="/tmp") as folder, contextlib.suppress(KeyboardInterrupt):
        keep_to_this_machine(Path(folder))
        serve(options)


if __name__ == "__main__":
    main()
