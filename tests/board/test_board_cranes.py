"""The board with variable cranes."""

import pytest
from boards import Planner, written
from pages import last_change
from playwright.sync_api import expect
from support import ROOT, call, terminal

import bapga
from bapga.model.stay import spells_of


def two_calls(layout="rail", **more):
    """At best A has three cranes from 0 to 10, and B two from 4 to 12."""
    calls = [call("A", 0, 30, (1, 3), preferred_berth="B1"), call("B", 4, 16, (1, 2), preferred_berth="B2")]
    keys = {"cranes": 5, "crane_assignment": "variable", "crane_layout": layout, "costs": {"port_time": 100}}
    return terminal(calls, **keys | more)


def counts(planner, name):
    spells = spells_of(planner.state.stays[name])
    return [
        (one.begin, one.cranes) for turn, one in enumerate(spells) if not turn or one.cranes != spells[turn - 1].cranes
    ]


@pytest.fixture(params=["pool", "rail"])
def planner(request):
    return Planner(two_calls(request.param))


def test_cranes_change_from_a_time_on_and_optimising_keeps_that(planner):
    planner.change("A", cranes=1, cranes_from=6)
    assert (counts(planner, "A"), planner.stay("A"), planner.rules) == ([(0, 3), (6, 1)], ("B1", 0, 18), [])
    planner.change("A", cranes=2, cranes_from=10)
    planner.mend()
    assert (counts(planner, "A"), planner.stay("A")[2]) == ([(0, 3), (6, 1), (10, 2)], 14)
    planner.change("A", is_pinned=False)
    planner.mend()
    assert counts(planner, "A") == [(0, 3)]


def test_without_a_time_the_number_holds_for_the_whole_stay(planner):
    planner.change("A", cranes=2)
    assert (counts(planner, "A"), planner.stay("A"), planner.rules) == ([(0, 2)], ("B1", 0, 15), [])
    planner.undo()
    assert counts(planner, "A") == [(0, 3)]


def test_a_vessel_at_work_gets_other_cranes_and_its_past_remembers_them(planner):
    planner.edit("now", time=2)
    planner.change("A", cranes=1)
    planner.edit("now", time=5)
    planner.change("A", cranes=3, cranes_from=7)
    planner.edit("now", time=9)
    for one in (planner, Planner()):
        assert (counts(one, "A"), one.stay("A")[2], one.rules) == ([(0, 3), (2, 1), (7, 3)], 14, [])
    planner.mend()
    assert counts(planner, "A")[:3] == [(0, 3), (2, 1), (7, 3)]


@pytest.mark.parametrize("layout", ["pool", "rail"])
@pytest.mark.parametrize("now", [None, 2, 5])
def test_a_neighbour_gives_up_the_cranes_that_a_planner_asks_for(layout, now):
    data = two_calls(layout)
    data["vessels"][0] |= {"max_cranes": 4, "crane_hours": 40, "pinned": {"cranes": 3}}
    planner = Planner(data)
    planner.edit("now", time=now)
    planner.change("A", cranes=4, cranes_from=6)
    assert (counts(planner, "A"), counts(planner, "B")[:2], planner.rules) == ([(0, 3), (6, 4)], [(4, 2), (6, 1)], [])


def test_a_dragged_vessel_takes_the_cranes_that_are_free():
    planner = Planner(two_calls(cranes=4))
    planner.change("B", hour=30)
    assert (counts(planner, "B"), planner.stay("B"), planner.rules) == ([(30, 2)], ("B2", 30, 38), [])
    planner.change("B", hour=4)
    assert (planner.stay("B")[1], planner.rules, planner.call("B").pinned) == (4, [], None)


def test_an_overlap_is_not_buried_under_what_it_does_to_the_cranes():
    planner = Planner(two_calls(cranes=4))
    planner.change("B", hour=4, berth="B1")
    assert planner.rules == ["berth_overlap"]


@pytest.mark.parametrize(
    ("keys", "change", "message"),
    [
        ({}, {"cranes": 2, "cranes_from": 1}, "before Now"),
        ({}, {"cranes": 2, "cranes_from": 10}, "ends at 10"),
        ({}, {"cranes": 9}, "Cranes"),
        ({"crane_assignment": "fixed"}, {"cranes": 2, "cranes_from": 4}, "crane_assignment"),
    ],
)
def test_an_impossible_change_is_refused(keys, change, message):
    planner = Planner(two_calls(**keys))
    planner.edit("now", time=2)
    with pytest.raises(bapga.InputError, match=message):
        planner.change("A", **change)


@pytest.mark.slow
def test_the_form_and_the_keys_change_the_cranes_of_a_vessel_at_work(serve, tab):
    server = serve(written(two_calls()))
    server.post("edit", {"kind": "now", "time": 2})
    page = tab(server)
    page.keyboard.press("n")
    page.keyboard.press("-")
    last_change(page)("Change the cranes of A")
    expect(page.locator("#vessel [name=cranes]")).to_have_value("2")
    page.fill("#vessel [name=cranes]", "1")
    page.fill("#vessel [name=cranes_from]", "6")
    page.keyboard.press("Enter")
    expect(page.locator("#berths")).to_contain_text("3→2→1 cranes")
    expect(page.locator("#verdict")).to_have_text("Valid")


@pytest.mark.slow
def test_the_example_week_shows_its_sections_and_gangs(serve, tab):
    page = tab(server := serve(ROOT / "configs/example-week.toml"))
    expect(page.locator("#berths path.section")).to_have_count(3)
    expect(page.locator("#use path.ordered")).to_have_count(1)
    page.fill("#find", "Alba Star")
    expect(page.locator("#vessel-facts")).to_contain_text("517 moves")
    page.click("[data-opens=downloads]")
    expect(page.locator("#gangs-file")).to_be_visible()
    assert b"from,to,gangs" in server.request("GET", "/download/gangs.csv")[1]
