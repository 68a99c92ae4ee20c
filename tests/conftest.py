import contextlib
import os
import pickle
import pkgutil
import shutil
import signal
from concurrent.futures import ThreadPoolExecutor

import pytest
from boards import Server
from playwright.sync_api import sync_playwright

from bapga.errors import BackendError
from bapga.runtime.pool import failure_text
from bapga.tracking import link
from bapga.tracking.store import sqlite_file

# The tests read MLflow stores back in this process.
os.environ["MLFLOW_DISABLE_TELEMETRY"] = "true"


@pytest.fixture(autouse=True)
def isolated(tmp_path, monkeypatch):
    """Each test runs in an empty folder, away from any cluster or store that the environment names."""
    monkeypatch.chdir(tmp_path)
    for name in (
        "RAY_ADDRESS",
        "MLFLOW_TRACKING_URI",
        "MLFLOW_EXPERIMENT_NAME",
        "MLFLOW_EXPERIMENT_ID",
        "MLFLOW_RUN_ID",
    ):
        monkeypatch.delenv(name, raising=False)


@pytest.fixture(autouse=True)
def usual_ctrl_c():
    """A shell has its background jobs ignore Ctrl-C, which the tests send to themselves and to their commands."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


class SidecarHere:
    """Serves MLflow's writer or reader from a thread of this process, which imports MLflow once for all tests."""

    busy_seconds = 0.0

    def __init__(self, factory, arguments, environment, delay):
        self._thread = ThreadPoolExecutor(1)
        self.started = self._thread.submit(pkgutil.resolve_name(factory), *arguments)

    def call(self, method, *arguments):
        return self._thread.submit(self._run, method, pickle.dumps(arguments))

    def _run(self, method, arguments):
        try:
            return getattr(self.started.result(), method)(*pickle.loads(arguments))
        except Exception as error:
            raise BackendError(failure_text(error)) from None

    def wake(self):
        """It starts at once."""

    def kill(self):
        self._thread.shutdown(cancel_futures=True)


@pytest.fixture(autouse=True)
def shared_mlflow(request, monkeypatch):
    """A SQLite store gets no sidecar of its own, unless that is the test's subject. A server's timeouts need one."""
    own = link.Sidecar

    def sidecar(factory, arguments, *more):
        return (SidecarHere if sqlite_file(arguments[0]) else own)(factory, arguments, *more)

    if not request.node.get_closest_marker("sidecar"):
        monkeypatch.setattr(link, "Sidecar", sidecar)


@pytest.fixture
def small_regions(monkeypatch):
    """Searches by regions of some 30 vessels, on any instance."""
    sizes = {"USUAL_VESSELS": 30, "USUAL_PER_BERTH": 1, "LEAST_VESSELS": 15, "LEAST_PER_BERTH": 1}
    for name, value in sizes.items():
        monkeypatch.setattr(f"bapga.engines.beam.regions.decomposition.{name}", value)
    monkeypatch.setattr("bapga.engines.beam.regions.formulation.MOST_TABLE_MODES", 0)
    monkeypatch.setattr("bapga.engines.selection.LEAST_GENERAL_VESSELS", 0)
    for name, value in {
        "USUAL_VESSELS": 15,
        "FEWEST_VESSELS": 8,
        "WAITS_PER_REGION": 0,
        "STAYS_PER_REGION": 0.1,
        "FEWEST_REGIONS": 1,
    }.items():
        monkeypatch.setattr(f"bapga.engines.general.regions.decomposition.{name}", value)


@pytest.fixture(scope="module")
def browser():
    """A headless Chromium that can reach nothing but loopback."""
    if not (program := next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)):
        pytest.skip("needs Chromium")
    with sync_playwright() as playwright:
        quiet = [
            "--disable-background-networking",
            "--disable-component-update",
            "--no-proxy-server",
            "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
        ]
        yield playwright.chromium.launch(executable_path=program, args=quiet)


@pytest.fixture
def serve():
    """Starts `bapga serve` with the given arguments. The servers end with the test."""
    with contextlib.ExitStack() as servers:

        def started(*arguments, **options):
            servers.callback((server := Server(*arguments, **options)).kill)
            return server

        yield started


@pytest.fixture
def tab(browser):
    """Opens a server's board. No tab may have a script error, or ask anything of another address."""
    context, faults = browser.new_context(viewport={"width": 1366, "height": 768}), []

    def opened(server):
        page, own = context.new_page(), f"http://127.0.0.1:{server.port}/"
        page.on("pageerror", faults.append)
        page.on("dialog", faults.append)
        page.on("request", lambda request: request.url.startswith(own) or faults.append(request.url))
        page.goto(server.address)
        page.wait_for_selector("#berths rect.stay")
        return page

    yield opened
    context.close()
    assert not faults
