"""Frames a second that the dashboard draws in Chromium, and how ten tabs fare together.

A frame counts only if the map shows a new state of the grid in it. The page plays a random year
at top speed, in which every flow changes from one state to the next. Needs Playwright and Chromium.
"""

import os
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import Browser, Page, sync_playwright

ROOT = Path(__file__).parents[1]
SECONDS, TABS, SIDE = 5, 10, 40
# Counts the browser's frames in which the map's state has changed, and all its frames.
COUNT = """(seconds) => new Promise((done) => {
  const [map, end] = [document.querySelector("[data-frame]"), performance.now() + 1000 * seconds];
  let [shown, fresh, all] = [map.dataset.frame, 0, 0];
  requestAnimationFrame(function count(now) {
    [shown, fresh, all] = [map.dataset.frame, fresh + (map.dataset.frame !== shown), all + 1];
    if (now < end) requestAnimationFrame(count);
    else done([fresh / seconds, all / seconds]);
  });
})"""


def write_lattice(folder: Path) -> None:
    """A square mesh with a load at every bus and a unit at every seventh."""
    buses = range(SIDE**2)
    ends = [(bus, bus + 1) for bus in buses if (bus + 1) % SIDE]
    ends += [(bus, bus + SIDE) for bus in buses[:-SIDE]]
    tables = {
        "buses": ["id,load_mw", *(f"{bus},10" for bus in buses)],
        "branches": [
            "id,from_bus,to_bus,x_pu,rating_mw",
            *(f"L{row},{start},{end},0.05,60" for row, (start, end) in enumerate(ends)),
        ],
        "generators": ["id,bus,pmax_mw", *(f"G{bus},{bus},100" for bus in buses[::7])],
    }
    for name, rows in tables.items():
        (folder / f"{name}.csv").write_text("\n".join(rows))


@contextmanager
def dashboard(*arguments: str) -> Iterator[str]:
    command = [sys.executable, "-m", "gridfall", "dashboard", *arguments, "--port=0", "--no-open"]
    with subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield re.findall(r"http://\S+", server.stdout.readline())[0]
        finally:
            server.terminate()


def open_tab(browser: Browser, address: str, width: int, height: int) -> Page:
    page = browser.new_page(viewport={"width": width, "height": height})
    page.set_default_timeout(300_000)
    page.goto(address)
    page.get_by_role("img", name="Map of").wait_for()
    return page


def press(page: Page, name: str) -> None:
    page.get_by_role("button", name=name, exact=True).dispatch_event("click")


def cpu_s(browser: Browser) -> float:
    """Of all the browser's processes. Other work on the machine hardly changes it."""
    processes = browser.new_browser_cdp_session().send("SystemInfo.getProcessInfo")["processInfo"]
    return sum(process["cpuTime"] for process in processes)


def frame_rate(browser: Browser, label: str, case: str, target: int) -> None:
    with dashboard(case, "--year=1") as address:
        page = open_tab(browser, address, 1920, 1080)
        hours = page.get_by_label("Hours", exact=True)
        hours.fill("250")  # more than is played, so that the model's time is not counted
        hours.press("Enter")
        page.locator("[aria-busy=false]").wait_for()
        _, idle = page.evaluate(COUNT, 1)
        page.get_by_label("Speed").select_option("8")
        press(page, "Play")
        before_s = cpu_s(browser)
        fresh, _ = page.evaluate(COUNT, SECONDS)
        frame_ms = 1000 * (cpu_s(browser) - before_s) / (fresh * SECONDS)
        page.close()
    print(
        f"{label}: {fresh:.0f} frames/s, {fresh / target:.1f} times the target of {target} "
        f"and {fresh / idle:.0%} of the idle page's rate; {frame_ms:.0f} ms of CPU each"
    )


def many_tabs(browser: Browser) -> None:
    with dashboard() as address:
        pages = [open_tab(browser, address, 1366, 768) for _ in range(TABS)]
        for page in pages:
            page.get_by_label("Speed").select_option("0.25")  # so that all play to the last
            press(page, "Play")
        rates, waits_s = [page.evaluate(COUNT, 1)[1] for page in pages], []
        for page in pages:
            page.get_by_role("log").get_by_text("fails").first.wait_for()
            started_s = time.perf_counter()
            press(page, "Reset")
            page.wait_for_function("document.querySelector('[data-frame]').dataset.frame === '0'")
            waits_s.append(time.perf_counter() - started_s)
            press(page, "Play")
    print(
        f"{TABS} tabs at once: {statistics.median(rates):.0f} frames/s each (least "
        f"{min(rates):.0f}); Reset is answered in {statistics.median(waits_s):.2f} s "
        f"(most {max(waits_s):.2f} s)"
    )


def main() -> None:
    print(f"{os.cpu_count()} cores, shared by the server and the browser.")
    with sync_playwright() as playwright, tempfile.TemporaryDirectory() as folder:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        write_lattice(Path(folder))
        frame_rate(browser, "rts96", "rts96", 25)
        frame_rate(browser, f"A mesh of {SIDE**2:,} buses", folder, 10)
        many_tabs(browser)
        browser.close()


if __name__ == "__main__":
    main()
