"""The commands, code and links that the docs show."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from support import ROOT, command

import bapga
from bapga.formats.grids import read_grid

PAGES = [ROOT / "README.md", ROOT / "cluster/README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.M | re.S)


def commands(page):
    """Those that need a cluster are run by test_cluster.py. The demo is its script's own last line."""
    demo = (ROOT / "scripts/demo").read_text().splitlines()[-1].removeprefix("exec .venv/bin/").removesuffix('"$@"')
    lines = (line.replace("scripts/demo", demo) for block in blocks(page, "sh") for line in block.splitlines())
    return [
        shlex.split(line, comments=True)[1:] for line in lines if line.startswith("bapga ") and "--address" not in line
    ]


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [page for page in PAGES if commands(page) or blocks(page, "python")], ids=lambda page: page.stem
)
def test_what_a_page_shows_runs(page):
    Path("configs").symlink_to(ROOT / "configs")
    is_compared = ["compare"] in commands(page)
    for words in commands(page):
        # Shortened, and without the start of Ray, or of MLflow where nothing reads it.
        quick = ["--time-limit", 0.1, "--backend", "local"] + ["--no-tracking"] * (
            not is_compared or words[0] == "solve"
        )
        run = command(*words, *quick * (words[0] in ("solve", "batch")))
        assert run.returncode == 0, run.stderr
    for code in blocks(page, "python"):
        subprocess.run([sys.executable, "-c", code], check=True)


def test_the_files_that_pages_show_can_be_read():
    [instance], [grid], [plan] = (
        blocks(ROOT / f"docs/{name}.md", kind)
        for name, kind in (("input", "toml"), ("batches", "toml"), ("output", "json"))
    )
    for name, text in (("example.toml", instance), ("grid.toml", grid), ("plan.json", plan)):
        Path(name).write_text(text)
    assert bapga.check(bapga.read("example.toml"), bapga.read_plan("plan.json")) == []
    assert len(read_grid(Path("grid.toml"))) == 4
    Path("quay.toml").write_text(*blocks(ROOT / "docs/quay.md", "toml"))
    assert bapga.read("quay.toml").vessels[0].preferred_metre == 350


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            assert anchor in (
                re.sub(r"[^\w-]", "", title.lower().replace(" ", "-"))
                for title in re.findall("^#+ (.*)", path.read_text(), re.M)
            )
