"""How quickly the planning board answers, in a real browser."""

import argparse
import contextlib
import random
import shutil
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from measure import SCRIPTS, Files, matching, print_row

import bapga

if TYPE_CHECKING:
    from playwright.sync_api import Page

DRAGS = 20

# Each is timed in the page, from the mouse's event until the frame that shows the answer has been drawn.
_TIMERS = """() => {
  const painted = () => new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
  window.timeUntil = (isAnswered) => void (window.took = new Promise((done) => {
    addEventListener("pointerup", ({ timeStamp }) => {
      const observer = new MutationObserver(async () => {
        if (!isAnswered()) return;
        observer.disconnect();
        await painted();
        done(performance.now() - timeStamp);
      });
      observer.observe(document.getElementById("cost"), { childList: true });
    }, { once: true, capture: true });
  }));
  window.gaps = [];
  let last = 0;
  const frame = (now) => {
    if (last) gaps.push(now - last);
    last = document.getElementById("berths").hasPointerCapture(1) ? now : 0;
    requestAnimationFrame(frame);
  };
  requestAnimationFrame(frame);
}"""

_STAYS_IN_VIEW = """() => [...document.querySelectorAll("#berths rect.stay")].map((one) => one.getBoundingClientRect())
  .map((box) => [box.x + box.width / 2, box.y + box.height / 2])
  .filter(([x, y]) => x > 100 && x < 900 && y < 600 && document.elementFromPoint(x, y).stay)"""


@contextlib.contextmanager
def _open_board(path: Path) -> Iterator["Page"]:
    from playwright.sync_api import sync_playwright

    command = [sys.executable, "-m", "bapga", "serve", str(path.absolute()), "--port", "0"]
    quiet = (
        "--disable-background-networking",
        "--no-proxy-server",
        "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    )
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        server = subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True)
        try:
            address = next(line for line in server.stdout or () if "http://" in line).split()[-1]
            browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=quiet)
            page = browser.new_page(viewport={"width": 1366, "height": 768})
            page.goto(address)
            page.wait_for_selector("#berths rect.stay")
            page.evaluate(_TIMERS)
            yield page
        finally:
            server.terminate()
            server.wait()


def _drag_and_time(page: "Page", draws: random.Random) -> float:
    x, y = draws.choice(page.evaluate(_STAYS_IN_VIEW))
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x + draws.uniform(20, 100), y + draws.uniform(-30, 30), steps=20)
    page.evaluate("timeUntil(() => true)")
    page.mouse.up()
    return float(page.evaluate("took"))


def _first_proposal(page: "Page") -> float:
    page.evaluate("timeUntil(() => document.querySelector('#proposal:not([hidden]) #accept:enabled'))")
    page.click("#optimise .main")
    took = float(page.evaluate("took"))
    page.click("#discard")
    page.wait_for_timeout(1000)
    return took


def board(files: Files, options: argparse.Namespace) -> None:
    """Random drags in Chromium at 1366 by 768. Optimise is asked to mend every fourth, and each is undone."""
    header = ["instance", "drop to answer, ms: median", "worst", "frames while dragging, ms: median", "99th percentile"]
    print_row([*header, "first proposal, ms: median", "worst"], is_header=True)
    with tempfile.TemporaryDirectory() as folder:
        made = {f"quay-{count}": bapga.generate(count, seed=1, continuous=True) for count in (60, 150)}
        made["rail-150"] = bapga.read(files["hub-150"]).model_copy(update={"crane_layout": "rail"})
        for name, instance in made.items():
            bapga.write_instance(instance, path := Path(folder, f"{name}.json"))
            files = files | {name: path}
        files = files | {"example-week": SCRIPTS.parent / "configs/example-week.toml"}
        for name, path in matching(files, options.only or "example-week week-60 quay-60 *-150 fleet-2000").items():
            draws, answers, proposals = random.Random(0), [], []
            with _open_board(path) as page:
                for turn in range(DRAGS):
                    answers.append(_drag_and_time(page, draws))
                    if turn % 4 == 3:
                        proposals.append(_first_proposal(page))
                    page.keyboard.press("Control+z")
                    page.wait_for_selector("#undo:disabled")
                frames = page.evaluate("gaps")
            smoothness = statistics.median(frames), statistics.quantiles(frames, n=100)[-1]
            print_row(
                [
                    name,
                    statistics.median(answers),
                    max(answers),
                    *smoothness,
                    statistics.median(proposals),
                    max(proposals),
                ]
            )
