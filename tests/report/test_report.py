"""report.html in a real browser."""

import re
from pathlib import Path

import pytest
from playwright.sync_api import expect
from support import EXAMPLE, PAPER_20, ROOT, call, command, solve_here, terminal

import bapga

pytestmark = pytest.mark.slow


@pytest.fixture
def opened(browser):
    """Opens a report offline, and fails the test on any error, dialog or further request."""
    page, trouble = browser.new_page(offline=True, viewport={"width": 1300, "height": 900}), []
    page.on("pageerror", lambda error: trouble.append(error))
    page.on("console", lambda message: trouble.append(message.text))
    page.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda request: request.is_navigation_request() or trouble.append(request.url))

    def open_report(path="out/report.html"):
        page.goto(Path(path).absolute().as_uri())
        return page

    yield open_report
    page.close()
    assert trouble == []


def test_every_stay_is_drawn_to_scale_with_its_name_and_cranes(opened):
    result = solve_here(PAPER_20, out="out")
    page, stays = opened(), sorted(result.plan.assignments, key=lambda stay: stay.start)
    boxes = [bar.bounding_box() for bar in page.locator("#berths rect.stay").all()]
    per_hour = (boxes[-1]["x"] - boxes[0]["x"]) / (stays[-1].start - stays[0].start)
    assert [box["width"] for box in boxes] == pytest.approx(
        [(stay.end - stay.start) * per_hour for stay in stays], abs=2
    )
    assert len({(round(box["y"]), stay.berth) for box, stay in zip(boxes, stays, strict=True)}) == 4
    labels = page.locator("#berths text:not(.axis)").all_text_contents()
    assert all(labels[labels.index(stay.vessel) + 1].split()[0] == str(stay.cranes) for stay in stays)
    assert page.locator("#costs tbody tr").last.inner_text().split() == ["Total", "107,000", "116,600"]
    expect(page.locator("header")).to_contain_text("Berth on arrival")
    expect(page.get_by_text("0%: optimal")).to_be_hidden()
    page.click("#search-details summary")
    expect(page.get_by_text("0%: optimal")).to_be_visible()
    expect(page.locator("#vessels tbody tr")).to_have_count(20)


def test_the_example_shows_its_rules_and_answers_hover_zoom_and_print(opened):
    instance = bapga.read(EXAMPLE)
    result = solve_here(instance, {"migration": {"interval": 1}}, generations=3, out="out")
    page, due = opened(), {vessel.id: instance.calendar.hours(vessel.due) for vessel in instance.vessels}
    late = sum(instance.calendar.hours(stay.end) > due[stay.vessel] for stay in result.plan.assignments)
    tide = sum(stay.work_end is not None for stay in result.plan.assignments)
    page.click("#search-details summary")
    counts = {
        "#berths .late": late,
        "#berths .tide": tide,
        "#berths .closed": 1,
        "#berths .pinned": 1,
        "#cranes .closed": 1,
    }
    for selector, count in (counts | {"#cranes .stay": 24, "#search .island": 2, "#use .capacity": 1}).items():
        expect(page.locator(selector)).to_have_count(count)
    assert page.locator("#berths .waiting").count() > 0 < page.locator("#search .migration").count()

    page.hover("#berths rect.pinned")
    [pinned] = (vessel for vessel in instance.vessels if vessel.pinned)
    expect(page.locator("#details")).to_contain_text(f"Start: {pinned.pinned.start:%Y-%m-%d %H:%M}")
    width = page.locator("#berths rect.pinned").bounding_box()["width"]
    page.click("#zoom-in")
    expect(page.locator("#shown")).to_contain_text("of 24 vessels")
    assert page.locator("#berths rect.pinned").bounding_box()["width"] == pytest.approx(2 * width, abs=3)
    page.emulate_media(media="print")
    expect(page.locator("nav")).to_be_hidden()
    assert page.pdf().startswith(b"%PDF")


def test_two_thousand_vessels_open_on_a_readable_part_and_any_can_be_found(opened):
    solve_here(bapga.generate(2000), algorithm="fcfs", out="out")
    page = opened()
    assert 20 < page.locator("#berths rect.stay").count() < 400
    page.fill("#find", "v1777")
    page.hover("#berths rect.found")
    expect(page.locator("#details")).to_contain_text("V1777")
    page.click("#zoom-all")
    expect(page.locator("#berths rect.stay")).to_have_count(2000)


def pages_of(pdf):
    return len(re.findall(rb"/Type /Page\b", pdf))


def printed_sheet(page):
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    return page.locator("#sheet").inner_text()


def test_a_list_s_report_colours_by_service_names_causes_and_prints_two_days_on_one_page(opened):
    instance = bapga.read(ROOT / "configs/calls/week.csv", terminal=ROOT / "configs/calls/week-terminal.toml")
    plan = solve_here(instance, algorithm="fcfs", out="out").plan
    page, service = opened(), {vessel.id: vessel.service for vessel in instance.vessels}
    fills = page.evaluate(
        "[...document.querySelectorAll('#berths rect.stay')].map((bar) => [bar.stay.name, bar.style.fill])"
    )
    assert (
        len({(service[name], fill) for name, fill in fills})
        == len({fill for _, fill in fills})
        == len({*service.values()})
    )
    assert page.locator("#services span").all_inner_texts() == sorted({*service.values()})
    longest = max(bapga.explain(instance, plan).values(), key=lambda one: one.waiting_hours)
    expect(page.locator("#causes")).to_contain_text(str(longest))

    page.fill("#sheet-from", "2027-03-10T07:00")
    sheet = printed_sheet(page)
    for text in (
        "Wed 10 Mar, 07:00 to Fri 12 Mar, 07:00",
        "Issued ",
        "berth Quay, 0–120 m, until Wed 16:00",
        "Shift from",
    ):
        assert text in sheet
    assert ("Alba Star" in sheet, "Amber Lark" in sheet) == (False, True)
    assert [pages_of(page.pdf(format=size, landscape=True)) for size in ("A4", "Letter")] == [1, 1]


def test_two_busy_days_shrink_to_one_page(opened):
    solve_here(ROOT / "configs/instances/hub-150.json", algorithm="fcfs", out="out")
    page = opened()
    assert printed_sheet(page).count("\nV") > 30
    assert pages_of(page.pdf(format="A4", landscape=True)) == 1


def test_names_stay_text(opened):
    names = "</script><script>alert(1)</script>", "<img src=x onerror=alert(2)>", "=SUM(A1)", "{{ 7 * 7 }} &amp; <!--"
    calls = [call(name, 50 * n, 80, 2) for n, name in enumerate(names)]
    solve_here(bapga.Instance(**terminal(calls, berths=[{"id": names[1], "length": 300}], name=names[0])), out="out")
    page = opened()
    assert page.locator("#vessels td:first-child").all_text_contents() == list(names)
    assert page.locator("h1").text_content() == names[0]
    assert page.locator("img").count() == 0
    page.hover("#berths rect.stay >> nth=1")
    expect(page.locator("#details")).to_contain_text(names[1])


def test_the_command_redraws_a_plan_and_marks_what_an_edit_broke(opened):
    solve_here(PAPER_20, out="out")
    assert command("report", PAPER_20, "out/plan.json", "--out", "again.html").returncode == 0
    again, first = (re.sub("Issued [^<]*", "", Path(name).read_text()) for name in ("again.html", "out/report.html"))
    assert again == first
    Path("out/plan.csv").write_text(Path("out/plan.csv").read_text().replace(",B4,", ",B1,"))
    assert command("report", PAPER_20, "out/plan.csv").returncode == 1
    page = opened()
    expect(page.locator("[role=alert]")).to_contain_text("but berth B1 takes 200 m")
    assert page.locator("#berths .faulty").count() > 0 == page.locator("#search").count()


def test_a_ship_that_lost_cranes_is_drawn_with_what_it_has(opened):
    before = terminal([call("A", 0, 24, (3, 4))], crane_layout="rail")
    old = solve_here(bapga.Instance(**before), algorithm="fcfs").plan
    broken = bapga.Instance(**before, crane_outages=[{"crane": 2, "from": 2, "to": 99}])
    solve_here(broken, start_from=old, now=2, out="out")
    page = opened()
    expect(page.locator("#berths")).to_contain_text("4→2 cranes")
    expect(page.locator("#vessels")).to_contain_text("2 cranes (3+4) from 2")
    whole, short = (page.locator(f"#berths rect.{kind}").bounding_box() for kind in ("stay", "fewer"))
    assert (short["width"], short["height"]) == pytest.approx((0.8 * whole["width"], whole["height"] / 2), abs=3)
    first, second = (bar.bounding_box()["height"] for bar in page.locator("#cranes rect.stay").all())
    assert first == pytest.approx(2 * second, abs=2)
    box = page.locator("#use").bounding_box()
    page.mouse.move(short["x"] + 50, box["y"] + 80)
    expect(page.locator("#details")).to_contain_text("2 of 3 cranes in use")


def test_a_continuous_quay_is_drawn_with_each_ship_to_scale(opened):
    instance = bapga.read(ROOT / "configs/example-quay.toml")
    stays = sorted(solve_here(instance, algorithm="fcfs", out="out").plan.assignments, key=lambda stay: stay.start)
    page, length = opened(), {vessel.id: vessel.length for vessel in instance.vessels}
    bars = page.locator("#berths rect.stay").all()
    tops, heights = ([float(bar.get_attribute(name)) for bar in bars] for name in ("y", "height"))
    per_metre = heights[0] / length[stays[0].vessel]
    zero = tops[0] - stays[0].metre * per_metre
    assert heights == pytest.approx([length[stay.vessel] * per_metre for stay in stays])
    assert tops == pytest.approx([zero + stay.metre * per_metre for stay in stays])
    closed = page.locator("#berths rect.closed")
    assert [float(closed.get_attribute(name)) for name in ("y", "height")] == pytest.approx(
        [zero + 380 * per_metre, 180 * per_metre]
    )
    assert {"0 m", "1,400 m"} <= set(page.locator("#berths text.axis").all_text_contents())
    bars[0].hover()
    expect(page.locator("#details")).to_contain_text(f"Berth: Main quay, {stays[0].metre:g}–")
