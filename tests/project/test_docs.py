"""The commands, code and links that the docs show."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from support import ROOT, command, solve_here

import bapga
from bapga.formats.grids import read_grid

PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", ROOT / "cluster/README.md", *sorted((ROOT / "docs").glob("*.md"))]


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
    is_compared = any(words[0] == "compare" for words in commands(page))
    for words in commands(page):
        # Shortened, and without the start of Ray, or of MLflow where nothing reads it.
        quick = ["--time-limit", 0.1, "--backend", "local"] + ["--no-tracking"] * (
            not is_compared or words[0] == "solve"
        )
        if words[0] == "study":
            Path("brief.toml").write_text(
                f"repeats = 1\n{Path(words[1]).read_text()}".replace('"calls/', '"configs/calls/')
            )
            words = ["study", "brief.toml", "--to", "2026-06-08", "--scenarios", 1, "--no-tracking"]
        run = command(*words, *quick * (words[0] in ("solve", "batch", "study")))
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
    moored = solve_here("quay.toml").plan
    assert (moored.assignments[0].metre, moored.cost.deviation) == (300, 15)


def shown_on(name):
    return [block.splitlines() for block in blocks(ROOT / f"docs/{name}.md", "text")]


@pytest.mark.slow
def test_the_three_ships_are_planned_and_replanned_as_the_pages_say():
    here, example = ("--backend", "local", "--no-tracking"), ROOT / "configs/three-ships.toml"
    summary, table = shown_on("output")
    assert [line.rstrip() for line in command("solve", example, *here).stdout.splitlines()[: len(summary)]] == summary
    assert Path("results/three-ships/plan.csv").read_text("utf-8-sig").splitlines() == table
    causes, bill = map("\n".join, shown_on("explanations"))
    explained = ("explain", example, "results/three-ships/plan.json")
    assert command(*explained).stdout.strip() == causes
    assert bill in command(*explained, "--vessel", "Boreas", "--on-arrival").stdout
    Path("late.toml").write_text(example.read_text().replace("arrival = 2\n", "arrival = 7\n"))
    replan = command("solve", "late.toml", "--start-from", "results/three-ships/plan.json", "--now", 1, *here)
    assert "\n".join(shown_on("replanning")[0]) in replan.stdout


def test_the_example_list_s_headers_are_read_as_the_page_says():
    Path("list.csv").write_text("Vessel Name,ETA_Berth,ETD Last Port,Size,Moves\nA,03/04/2027,01/04/2027,250,900\n")
    terminal = ROOT / "configs/calls/terminal.toml"
    with pytest.raises(bapga.InputError, match="--date-order"):
        bapga.read("list.csv", terminal=terminal)
    [plain], [sized] = (
        bapga.read("list.csv", terminal=terminal, date_order="dmy", columns=columns).vessels
        for columns in ({}, {"length": "Size"})
    )
    assert (plain.arrival.month, plain.due, plain.length, sized.length) == (4, None, 300, 250)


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
