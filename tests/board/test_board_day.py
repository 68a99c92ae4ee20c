"""A planner's day in a real browser: fresh lists, two tabs, typing that is not yet applied, and a restart."""

import json
import shutil
from datetime import datetime, timedelta
from pathlib import Path

import pytest
from boards import three_calls, three_on_a_quay, written
from pages import box_of, drag, last_change, load, submit
from playwright.sync_api import expect
from support import ROOT

pytestmark = pytest.mark.slow

DAYS = {
    "monday.csv": [
        "Alba,01 02:00,01 22:00,330,2400,,",
        "Boreas,01 06:00,02 12:00,250,2500,,",
        "Cedar,02 04:00,02 20:00,250,1200,,",
        "Delta,03 02:00,03 20:00,250,1500,,",
    ],
    "tuesday.csv": [
        "Alba,01 02:00,01 22:00,330,2400,01 02:30,01 21:00",
        "Boreas,01 06:00,02 12:00,250,2500,01 07:00,",
        "Cedar,02 09:00,03 01:00,250,1200,,",
        "Delta,03 02:00,03 20:00,250,1500,,",
    ],
    "wednesday.csv": [
        "Cedar,02 09:00,03 01:00,250,1200,02 13:00,03 02:00",
        "Delta,03 02:00,03 20:00,250,1500,03 03:00,",
        "Echo,04 02:00,04 20:00,250,1500,,",
    ],
}


@pytest.fixture
def lists():
    """Writes the three days' lists, and returns the arguments with which the board starts on the first."""
    for name, rows in DAYS.items():
        lines = (",".join(f"2027-03-{cell}" if " " in cell else cell for cell in row.split(",")) for row in rows)
        Path(name).write_text("\n".join(["Vessel,ETA,ETD,LOA,Moves,ATB,ATD", *lines]))
    shutil.copy(ROOT / "tests/cases/terminal.toml", ".")
    return "monday.csv", "--terminal", "terminal.toml"


def downloaded(server, name):
    return json.loads(server.request("GET", f"/download/{name}")[1])


def choose(page, name):
    page.fill("#find", name)
    expect(page.locator("#vessel-name")).to_have_text(name)


def apply(page, **values):
    for name, value in values.items():
        page.fill(f"#vessel [name={name}]", str(value))
    page.click("#vessel button:text-is('Apply')")


def test_two_daily_refreshes_give_the_same_board_in_both_orders(serve, tab, lists):
    plans = []
    for order in (1, -1):
        server = serve(*lists, "--out", f"board{order}", *["--plan", "first.json"] * (order < 0))
        page = tab(server)
        Path("first.json").write_text(json.dumps(downloaded(server, "plan.json")))
        for name, now in (("tuesday.csv", "2027-03-02T06:00"), ("wednesday.csv", "2027-03-03T06:00")):
            for step in ("now", "list")[::order]:
                submit(page, "set-now", time=now) if step == "now" else load(page, name)
                last_change(page)("Set now" if step == "now" else f"Load {name}")
            plans.append(server.plan())
    assert plans[:2] == plans[2:]
    assert [stay["start"][8:16] for stay in plans[1].values()] == ["02T13:00", "03T03:00", "04T02:00"]


def test_a_list_shows_its_changes_before_they_apply_and_one_tba_does_not_refuse_it(serve, tab, lists):
    page = tab(server := serve(*lists))
    Path("tba.csv").write_text(Path("tuesday.csv").read_text().replace("2027-03-03 02:00", "TBA"))
    before = downloaded(server, "instance.json")
    page.set_input_files("#file", "tba.csv")
    expect(page.locator("#list-lines")).to_contain_text("Cedar: ETA")
    expect(page.locator("#list-lines")).to_contain_text("passed over, and change nothing: Delta")
    page.click("#list .close")
    assert downloaded(server, "instance.json") == before
    load(page, "tba.csv")
    arrivals = {one["id"]: one["arrival"][8:16] for one in downloaded(server, "instance.json")["vessels"]}
    assert (arrivals["Cedar"], arrivals["Delta"]) == ("02T09:00", "03T02:00")


def test_a_new_rate_and_a_restart_keep_the_newer_list_and_an_old_tab_says_what_to_do(serve, tab, lists):
    page = tab(server := serve(*lists))
    load(page, "tuesday.csv")
    server.kill()
    Path("terminal.toml").write_text(Path("terminal.toml").read_text().replace("= 25", "= 30"))
    server = serve(*lists, port=server.port)
    [alba, *_] = downloaded(server, "instance.json")["vessels"]
    assert (alba["crane_hours"], alba["actual"]["end"][8:16]) == (80, "01T21:00")
    expect(page.locator("#offline")).to_contain_text("address")
    page.reload()
    assert "{" not in page.text_content("body")
    expect(page.locator("body")).to_contain_text("address")


def test_a_planner_reports_on_one_ship(serve, tab, lists):
    page = tab(server := serve(*lists))
    submit(page, "set-now", time="2027-03-01T12:00")
    last_change(page)("Set now")
    choose(page, "Boreas")
    page.click("#reported summary")
    apply(page, berthed="2027-03-01T08:15", crane_hours_left=200)
    last_change(page)("Report on Boreas")
    stay = server.plan()["Boreas"]
    assert (stay["start"][11:16], stay["crane_hours_left"]) == ("08:15", 8)
    assert stay["end"][11:16] == f"{12 - -8 // stay['cranes']}:00"
    apply(page, left="2027-03-01T11:30")
    expect(page.locator("#typed")).to_be_hidden()
    assert server.plan()["Boreas"]["end"][11:16] == "11:30"
    choose(page, "Delta")
    page.click("#facts summary")
    apply(page, length=500)
    expect(page.locator("#message")).to_contain_text("Delta")
    expect(page.locator("#vessel [name=length]")).to_have_value("500")
    apply(page, length=280, crane_hours=2000)
    last_change(page)("Change Delta")
    delta = downloaded(server, "instance.json")["vessels"][-1]
    assert (delta["length"], delta["crane_hours"]) == (280, 80)


def test_a_ships_mooring_is_edited_in_its_form_and_outlasts_a_change_of_its_work(serve, tab):
    page = tab(server := serve(written(three_calls(mooring_hours=2))))
    choose(page, "A")
    page.click("#facts summary")
    for fields, idle in (({"unmooring_hours": 1}, (2, 1)), ({"stay_hours": 6}, (2, 1)), ({"mooring_hours": 3}, (3, 1))):
        apply(page, **fields)
        expect(page.locator("#typed")).to_be_hidden()
        stay = server.plan()["A"]
        assert (stay["work_start"] - stay["start"], stay["end"] - stay["work_end"]) == idle
    expect(page.locator("#vessel [name=mooring_hours]")).to_have_value("3")


def test_now_comes_from_the_clock(serve, tab):
    data, today = three_calls(), datetime.now().replace(minute=0, second=0, microsecond=0)
    for vessel in data["vessels"]:
        vessel |= {"arrival": (today + timedelta(hours=vessel["arrival"] - 2)).isoformat(), "due": None}
    page = tab(server := serve(written(data)))
    page.click("[data-opens=set-now]")
    page.click("#from-clock")
    last_change(page)("Set now")
    changes = downloaded(server, "plan.json")["changes"]
    assert changes["kept"] == ["A", "B"]
    assert today <= datetime.fromisoformat(changes["now"]) <= datetime.now()


def test_typing_is_marked_and_kept_until_it_is_applied_and_pin_applies_it(serve, tab):
    page = tab(server := serve(written(three_calls())))
    choose(page, "C")
    page.fill("#vessel [name=start]", "12")
    expect(page.locator("#typed")).to_contain_text("Not applied yet")
    choose(page, "A")
    page.click("#draft-names button")
    expect(page.locator("#vessel [name=start]")).to_have_value("12")
    page.click("#pin")
    expect(page.locator("#pin")).to_have_text("Unpin")
    assert downloaded(server, "instance.json")["vessels"][2]["pinned"]["start"] == 12
    apply(page, due=9)
    expect(page.locator("aside")).to_contain_text("is due at 9, before it arrives at 10")


def test_neither_a_form_nor_undo_takes_back_another_tabs_edit_in_silence(serve, tab):
    server = serve(written(three_calls()))
    first, second = tab(server), tab(server)
    for page in (first, second):
        choose(page, "C")
    second.fill("#vessel [name=arrival]", "8")
    apply(first, arrival=9)
    last_change(second)("Change the times of C")
    apply(second)
    expect(second.locator("#message")).to_contain_text("ETA has meanwhile been changed to 9")
    second.click("#revert")
    second.click("#undo")
    expect(second.locator("#message")).to_contain_text("is a step of another tab")
    assert downloaded(server, "instance.json")["vessels"][2]["arrival"] == 9
    second.click("#undo")
    expect(first.locator("#vessel [name=arrival]")).to_have_value("10")


def test_remove_takes_only_its_own_entry(serve, tab):
    outages = [{"crane": crane, "from": 30, "to": 40} for crane in (1, 2, 3, 4)]
    server = serve(written(three_calls(crane_outages=outages)))
    first, second = tab(server), tab(server)
    for page in (first, second):
        page.click("[data-opens=outages]")
    expect(first.locator("#outages [name=crane]")).to_be_focused()
    first.dblclick("#outages li:has-text('Crane 1') button", delay=150)
    last_change(second)("Remove a crane outage")
    second.click("#outages li:has-text('Crane 3') button")
    expect(second.locator("#outages li")).to_have_count(2)
    assert [one["crane"] for one in downloaded(server, "instance.json")["crane_outages"]] == [2, 4]


def test_a_failed_write_changes_nothing_and_keeps_what_was_typed(serve, tab):
    page = tab(server := serve(written(three_calls()), "--out", "board"))
    Path("board").rename("moved")
    Path("board").write_text("in the way")
    choose(page, "C")
    apply(page, start=12)
    expect(page.locator("#message")).to_contain_text("board")
    expect(page.locator("#typed")).to_contain_text("Not applied yet")
    assert server.plan()["C"]["start"] == 10
    Path("board").unlink()
    Path("moved").rename("board")
    apply(page)
    last_change(page)("Move C")
    assert json.loads(Path("board/board.json").read_text())["entries"]["stay C"]["start"] == 12


def test_a_sideways_drag_keeps_its_metre_and_a_problem_tag_does_not_block_it(serve, tab):
    page = tab(server := serve(written(three_on_a_quay())))
    drag(page, "C", -0.5, 4 / box_of(page, "C")["height"])
    expect(page.locator("#berths text.tag")).to_have_count(1)
    assert (server.plan()["C"]["start"], server.plan()["C"]["metre"]) == (8, 100)
    tag = page.locator("#berths rect.tag").bounding_box()
    pressed = "(at) => document.elementFromPoint(at.x + at.width / 2, at.y + at.height / 2).matches('.tag')"
    assert not page.evaluate(pressed, tag)
