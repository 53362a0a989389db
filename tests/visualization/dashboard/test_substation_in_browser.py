"""The diagram of a bus and the seat's switchings, in Chromium."""

import pytest

from tests.visualization.dashboard.tab import Tab, expect

pytestmark = [pytest.mark.browser, pytest.mark.slow]


@pytest.fixture(scope="module")
def tab(start_server, chromium):
    settings = "--set", "remedies=all", "--set", "bus_scheme=double"
    address = start_server(
        "-m", "gridfall", "dashboard", "rts24", *settings, "--port", 0, "--no-open"
    )
    context = chromium.new_context(viewport={"width": 1366, "height": 768}, reduced_motion="reduce")
    return Tab(context, address)


def show_bus(tab, name):
    tab.field("Find a bus or line").fill(name)
    tab.field("Find a bus or line").press("Enter")
    return tab.page.get_by_role("img", name="Single-line diagram")


@pytest.mark.slow
def test_a_coupler_that_the_seat_opens_shows_in_the_diagram(tab):
    tab.type("Outages", "A21, A22")
    tab.press("Operator's seat")
    tab.press("Step")
    diagram = show_bus(tab, "9")
    expect(diagram).to_contain_text("Breaker 9/coupler: closed")
    tab.field("Open 9/coupler").check()
    tab.press("Give the order")
    expect(tab.log).to_contain_text("9/coupler is opened")
    expect(show_bus(tab, "9")).to_contain_text("Breaker 9/coupler: open")
    expect(tab.field("Open 9/coupler")).to_be_checked()
    tab.assert_no_faults()


def test_a_busbar_fault_is_set_from_the_diagram(tab):
    tab.choose("Scenario", "One outage that the grid survives")
    show_bus(tab, "6")
    tab.press("Fault on busbar 6")
    expect(tab.log).to_contain_text("Busbar 6 fails")
    expect(show_bus(tab, "6")).to_contain_text("load (out)")
    tab.assert_no_faults()
