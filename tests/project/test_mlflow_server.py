"""Which browsers cluster/mlflow-server answers, by the Host and Origin headers that they send."""

import contextlib
import os
import socket
import sys
from pathlib import Path

import pytest
import requests
from processes import eventually, kill_family, start
from support import ROOT

pytestmark = [pytest.mark.slow, pytest.mark.skipif(sys.platform != "linux", reason="needs a second loopback address")]

# On loopback, but not one of the addresses that MLflow trusts as localhost.
HOST = "127.0.0.2"


@pytest.fixture(scope="module")
def list_runs(tmp_path_factory):
    """Sends the request by which the UI fills its list of runs. PORT in a header stands for the server's."""
    folder = tmp_path_factory.mktemp("server")
    with socket.create_server((HOST, 0)) as probe:
        port = str(probe.getsockname()[1])
    environment = {name: value for name, value in os.environ.items() if not name.startswith("MLFLOW_")} | {
        "PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}",
        "MLFLOW_SERVER_ALLOWED_HOSTS": f"runs.test:{port}, proxy.test,*.pods.test:{port}",
        "MLFLOW_SERVER_CORS_ALLOWED_ORIGINS": "https://notebook.test",
    }
    browser = requests.Session()
    browser.trust_env = False

    def is_up():
        assert server.poll() is None, (folder / "log").read_text()
        with contextlib.suppress(requests.ConnectionError):
            return browser.get(f"http://{HOST}:{port}/health").ok

    def send(host, origin, has_password=True):
        return browser.post(
            f"http://{HOST}:{port}/ajax-api/2.0/mlflow/runs/search",
            json={"experiment_ids": ["0"]},
            headers={"Host": host.replace("PORT", port), "Origin": origin.replace("PORT", port)},
            auth=("admin", (folder / "password").read_text()) if has_password else None,
        )

    with (folder / "log").open("w") as log:
        server = start(ROOT / "cluster/mlflow-server", folder, HOST, port, env=environment, stdout=log)
    try:
        eventually(is_up)
        yield send
    finally:
        kill_family(server.pid)
        server.wait()


@pytest.mark.parametrize(
    ("host", "origin"),
    [
        (f"{HOST}:PORT", f"http://{HOST}:PORT"),
        ("localhost:PORT", "http://localhost:PORT"),
        ("runs.test:PORT", "http://runs.test:PORT"),
        ("proxy.test", "https://proxy.test"),
        ("runs.test:PORT", "https://notebook.test"),
    ],
)
def test_the_servers_own_pages_and_listed_origins_get_the_runs_with_the_password(list_runs, host, origin):
    assert list_runs(host, origin).status_code == 200
    assert list_runs(host, origin, has_password=False).status_code == 401


@pytest.mark.parametrize(
    "origin",
    ["http://other.test:PORT", f"http://{HOST}:1", "http://proxy.test.other.test", "http://a.pods.test:PORT", "null"],
)
def test_any_other_origin_is_refused(list_runs, origin):
    answer = list_runs(f"{HOST}:PORT", origin)
    assert (answer.status_code, answer.text) == (403, "Cross-origin request blocked")
    assert "Access-Control-Allow-Origin" not in answer.headers


def test_any_other_host_name_is_refused(list_runs):
    answer = list_runs("other.test:PORT", f"http://{HOST}:PORT")
    assert answer.status_code == 403
    assert "Invalid Host header" in answer.text
