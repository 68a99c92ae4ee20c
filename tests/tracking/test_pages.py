"""The printed links, followed in Chromium to the UI that the printed command starts."""

import contextlib
import os
import re
import socket
from pathlib import Path

import pytest
import requests
from playwright.sync_api import expect
from processes import eventually, kill_family, start
from support import PAPER_10, PAPER_20, command

from bapga.tracking.pages import LOCAL_UI

pytestmark = pytest.mark.slow

QUICK = "--algorithm", "fcfs", "--backend", "local"


@contextlib.contextmanager
def ui_of(printed):
    """Run the printed command on a free port, and yield the UI's address."""
    [line] = re.findall(r".* ui --backend-store-uri .*", printed)
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        site = f"http://127.0.0.1:{(port := probe.getsockname()[1])}"
    quiet = {"MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false", "MLFLOW_MODEL_CATALOG_URI": ""}

    def is_up():
        assert server.poll() is None, Path("ui.log").read_text()
        with contextlib.suppress(requests.ConnectionError):
            return requests.get(f"{site}/health").ok

    with Path("ui.log").open("w") as log:
        server = start("sh", "-c", f"{line} --port {port} --workers 1", env=os.environ | quiet, stdout=log)
    try:
        eventually(is_up)
        yield site
    finally:
        kill_family(server.pid)
        server.wait()


def links_in(printed):
    return re.findall(rf"{LOCAL_UI}(\S+)", printed)


def test_the_links_lead_to_the_runs_even_after_the_store_has_moved(browser):
    batch = command("batch", PAPER_10, PAPER_20, *QUICK, "--seeds", 2, "--tracking-uri", "old").stdout
    Path("old").rename("new")
    solve = command("solve", PAPER_10, *QUICK, "--seed", 7, "--tracking-uri", "new").stdout
    (run, with_earlier), (parent, table, children) = links_in(solve), links_in(batch)
    other = command("solve", PAPER_20, *QUICK, "--seed", 9, "--tracking-uri", "new", "--experiment", "other").stdout
    [_, alone], [compared] = links_in(other), links_in(command("compare", "--tracking-uri", "new").stdout)
    of_batch = {f"paper-{size} fcfs seed {seed}" for size in (10, 20) for seed in (0, 1)}

    with ui_of(solve) as site:

        def shows(link, names, is_folded=False):
            page = browser.new_page(viewport={"width": 1600, "height": 1000})
            # The UI's assistant would look for language models on this machine.
            page.route("**/assistant/**", lambda route: route.abort())
            page.goto(site + link)
            if is_folded:
                page.get_by_role("gridcell", name=re.compile("batch")).get_by_role("button").first.click(
                    timeout=120_000
                )
            for name in names:
                expect(page.get_by_text(name).first).to_be_visible(timeout=120_000)
            assert set(re.findall(r"paper-\d+ fcfs seed \d", page.inner_text("body"))) == names
            return page

        shows(run, {"paper-10 fcfs seed 7"})
        page = shows(with_earlier, {f"paper-10 fcfs seed {seed}" for seed in (0, 1, 7)})
        expect(page.get_by_text("Comparing 3 Runs").first).to_be_visible()
        shows(table, of_batch, is_folded=True)
        shows(children, of_batch)
        shows(compared, {*of_batch, "paper-10 fcfs seed 7"})
        shows(alone, {"paper-20 fcfs seed 9"})

        page.goto(site + parent)
        page.get_by_role("tab", name="Artifacts").click(timeout=120_000)
        page.get_by_text("summary.csv").first.click(timeout=120_000)
        expect(page.get_by_text("116600").first).to_be_visible(timeout=120_000)
