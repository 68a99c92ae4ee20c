"""The board in a real browser, with a real mouse and keyboard."""

import json
from pathlib import Path

import pytest
from boards import three_calls, three_on_a_quay, written
from pages import drag, hold, last_change, load, submit
from playwright.sync_api import expect
from support import EXAMPLE, call, terminal

pytestmark = pytest.mark.slow


def test_a_drag_between_berths_shows_what_breaks_and_optimise_mends_it(serve, tab):
    page = tab(server := serve(written(three_calls())))
    cost = page.text_content("#cost")
    drag(page, "A", 0.5, 1.5)
    expect(page.locator("#verdict")).to_have_text("1 problem")
    assert (server.plan()["A"]["berth"], server.plan()["A"]["start"]) == ("B2", 2)
    expect(page.locator("#findings")).to_have_text("Vessels B and A both have berth B2 from 2 to 6.")
    expect(page.locator("#berths text.tag")).to_have_text("1. overlap")
    assert page.text_content("#cost") != cost
    page.click("#optimise .main")
    expect(page.locator("#saving")).to_contain_text("It moves 1 vessel, mends 1 problem")
    expect(page.locator("#stop")).to_be_hidden()
    expect(page.locator("#moves")).to_contain_text("B: B2 → B1")
    drag(page, "C", 1)
    expect(page.locator("#message")).to_contain_text("Accept or discard")
    page.click("#discard")
    expect(page.locator("#verdict")).to_have_text("1 problem")
    page.click("#optimise .main")
    page.click("#accept")
    last_change(page)("Accept the proposal")
    page.reload()
    expect(page.locator("#verdict")).to_have_text("Valid")
    page.click("#undo")
    page.click("#undo")
    expect(page.locator("#cost")).to_have_text(cost)
    page.click("#redo")
    last_change(page)("Move A")


def test_a_waiting_ship_says_why_and_can_be_served_on_arrival(serve, tab):
    calls = [call("Big", 0, 20, 2), call("Urgent", 0, 4, 2, costs={"waiting": 900})]
    page = tab(server := serve(written(terminal(calls, berths=1))))
    page.click("#optimise .main")
    expect(page.locator("#stop")).to_be_hidden()
    page.click("#accept")
    page.fill("#find", "Big")
    expect(page.locator("#causes")).to_have_text("Waits 2 h: Urgent is in its way until hour 2.")
    page.click("#on-arrival")
    expect(page.locator("#bill")).to_contain_text("costs 8,700 more. Urgent: +9,000, berths 10 h later")
    page.click("#accept")
    expect(page.locator("#proposal")).to_be_hidden()
    expect(page.locator("#causes")).to_have_text("")
    assert server.plan()["Big"]["start"] == 0


def test_a_drag_along_a_quay_moves_by_metres_and_stops_at_its_end(serve, tab):
    page = tab(server := serve(written(three_on_a_quay())))
    hold(page, "C", -0.5, 1.5)
    expect(page.locator("#preview text")).to_have_text("Q, 250 m, hour 8")
    page.keyboard.press("Escape")
    page.mouse.up()
    drag(page, "A", 0, 2.5)
    expect(page.locator("#findings")).to_contain_text("metres 300 to 350")
    drag(page, "C", 0.25, 4.4)
    last_change(page)("Move C")
    assert [(stay["metre"], stay["start"]) for stay in server.plan().values()] == [(250, 0), (300, 0), (500, 11)]
    page.keyboard.press("Shift+ArrowUp")
    expect(page.locator("#vessel [name=metre]")).to_have_value("440")


def test_the_keyboard_alone_does_it_all(serve, tab):
    page = tab(server := serve(written(three_calls())))
    for key in ("n", "n", "n", "ArrowRight", "ArrowRight", "ArrowDown", "-", "p"):
        page.keyboard.press(key)
    last_change(page)("Pin C")
    assert [server.plan()["C"][key] for key in ("berth", "start", "end", "cranes")] == ["B2", 12, 20, 1]
    page.keyboard.press("ArrowLeft")
    expect(page.locator("#message")).to_have_text("C is pinned. Unpin it to move it.")
    for key in ("p", "Enter", "Tab", "Tab", "Tab", "1", "5", "Enter"):
        page.keyboard.press(key)
    expect(page.locator("#berths text.tag")).to_have_text("1. before its ETA")
    for key in ("Escape", "Delete"):
        page.keyboard.press(key)
    last_change(page)("Cancel C")
    page.keyboard.press("Control+z")
    last_change(page)("Change the times of C")


def test_the_forms_take_the_terminals_own_dates(serve, tab):
    page = tab(server := serve(EXAMPLE))
    submit(page, "add-call", id="Extra", arrival="2027-03-14T20:00", length=150)
    expect(page.locator("#add-call .refusal")).to_contain_text("Give either its work")
    page.fill("#add-call [name=crane_hours]", "12")
    page.keyboard.press("Enter")
    expect(page.locator("#vessel [name=start]")).to_have_value("2027-03-14T20:00")
    submit(page, "closures", begin="2027-03-13T06:00", end="2027-03-13T09:00")
    last_change(page)("Close Feeder")
    submit(page, "outages", crane=3, begin="2027-03-13T06:00", end="2027-03-13T09:00")
    last_change(page)("Take crane 3 out of service")
    page.click("[data-opens=outages]")
    page.click("#outages .removable button")
    expect(page.locator("#outages .removable li")).to_have_count(1)
    page.keyboard.press("Escape")
    submit(page, "set-now", time="2027-03-09T08:00")
    last_change(page)("Set now")
    drag(page, "Alba Star", 1)
    expect(page.locator("#message")).to_contain_text("has berthed before now")
    instance = json.loads(server.request("GET", "/download/instance.json")[1])
    assert instance["crane_outages"] == [
        {"crane": 3, "from": "2027-03-13T06:00:00+01:00", "to": "2027-03-13T09:00:00+01:00"}
    ]


def test_names_stay_text_through_a_loaded_list_the_simulation_and_a_download(serve, tab):
    name, fresh = "=<img src=x onerror=alert(1)></script>", three_calls()
    page = tab(serve(written(three_calls())))
    fresh["vessels"].append(call(name, 20, 40, 2))
    load(page, written(fresh, "<b>.json"))
    expect(page.locator("#news-lines li")).to_have_text(["Loaded <b>.json.", f"New, 1 call: {name} (ETA 20)"])
    page.fill("#find", "onerror")
    expect(page.locator("#vessel-name")).to_have_text(name)
    page.click("[data-opens=delays]")
    expect(page.frame_locator("#simulation").locator("body")).to_contain_text("100 scenarios")
    page.click("#delays .close")
    page.click("[data-opens=downloads]")
    with page.expect_download() as download:
        page.click("[data-file='plan.csv']")
    assert f"'{name}" in Path(download.value.path()).read_text()
    assert not page.query_selector("img")


def test_two_tabs_follow_each_other_and_neither_overwrites_the_other(serve, tab):
    server = serve(written(three_calls()))
    first, second = tab(server), tab(server)
    hold(second, "C", 1)
    server.post("edit", {"kind": "vessel", "vessel": "C", "berth": "B2"})
    last_change(first)("Move C")
    second.mouse.up()
    expect(second.locator("#message")).to_contain_text("changed in another tab")
    expect(second.locator("#vessel [name=berth]")).to_have_value("B2")
    assert server.plan()["C"]["start"] == 10
    server.kill()
    expect(first.locator("#offline")).to_contain_text("All earlier changes are saved")
