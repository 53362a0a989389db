"""Frames a second that the dashboard draws in Chromium, and how thirty tabs fare together.

A frame counts only if the map shows a new state of the grid in it. The page plays a random year
at top speed, in which every flow changes from one state to the next. The tabs play lessons.
Needs Playwright, psutil and Chromium. The folder GRIDFALL_DATA, if it holds `europe`, adds that.

    python benchmarks/dashboard.py [frames] [tabs]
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

import numpy as np
import psutil
from playwright.sync_api import Browser, BrowserContext, Page, sync_playwright

ROOT = Path(__file__).parents[1]
SECONDS, TABS, SIDE = 5, 30, 40
LESSONS = ("2-race", "3-cascade", "4-more-load", "5-restoration")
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
BUTTON = """const button = (name) =>
  [...document.querySelectorAll(".gf-transport > button")].find((one) => one.innerText === name);"""
PLAY = f"""() => {{ {BUTTON} button("Play").click(); }}"""
IS_PLAYING = f"""() => {{ {BUTTON} return button("Play").disabled; }}"""
# The seconds from a press of Reset until the map shows the start again. Then it plays on.
RESET = f"""async () => {{
  {BUTTON}
  const [map, start] = [document.querySelector("[data-frame]"), performance.now()];
  button("Reset").click();
  do await new Promise(requestAnimationFrame);
  while (map.dataset.frame !== "0" || document.querySelector("[aria-busy=true]"));
  button("Play").click();
  return (performance.now() - start) / 1000;
}}"""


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
def dashboard(*arguments: str) -> Iterator[tuple[str, psutil.Process]]:
    command = [sys.executable, "-m", "gridfall", "dashboard", *arguments, "--port=0", "--no-open"]
    with subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield re.findall(r"http://\S+", server.stdout.readline())[0], psutil.Process(server.pid)
        finally:
            server.terminate()


def open_tab(context: BrowserContext, address: str) -> Page:
    page = context.new_page()
    page.set_default_timeout(600_000)
    page.goto(address)
    page.locator(".gf-map").first.wait_for()
    page.get_by_label("Speed").wait_for()
    return page


def press(page: Page, name: str) -> None:
    page.get_by_role("button", name=name, exact=True).dispatch_event("click")


def processes_of(browser: Browser) -> list[dict]:
    return browser.new_browser_cdp_session().send("SystemInfo.getProcessInfo")["processInfo"]


def cpu_s(browser: Browser, server: psutil.Process) -> np.ndarray:
    """Of browser and server. Other work on the machine changes it far less than rates."""
    return np.array([sum(p["cpuTime"] for p in processes_of(browser)), sum(server.cpu_times()[:2])])


def memory_mb(browser: Browser, server: psutil.Process) -> np.ndarray:
    """Of the browser, with shared pages counted once, and of the server."""
    parts = (psutil.Process(process["id"]).memory_full_info() for process in processes_of(browser))
    return np.array([sum(getattr(p, "pss", p.uss) for p in parts), server.memory_info().rss]) / 1e6


def load() -> str:
    return f"load {psutil.getloadavg()[0]:.1f}"


def frame_rate(browser: Browser, label: str, case: str, target: int, speed: int = 8) -> None:
    with dashboard(case, "--year=1") as (address, server):
        context = browser.new_context(viewport={"width": 1920, "height": 1080})
        page = open_tab(context, address)
        hours = page.get_by_label("Hours", exact=True)
        hours.fill("250")  # more than is played, so that the model's time is not counted
        hours.press("Enter")
        page.locator("[aria-busy=false]").wait_for()
        _, idle = page.evaluate(COUNT, 1)
        page.get_by_label("Speed").evaluate("(menu, n) => menu.add(new Option(n, n))", speed)
        page.get_by_label("Speed").select_option(str(speed))
        press(page, "Play")
        before_s = cpu_s(browser, server)
        fresh, _ = page.evaluate(COUNT, SECONDS)
        browser_ms, server_ms = 1000 * (cpu_s(browser, server) - before_s) / (fresh * SECONDS)
        context.close()
    print(
        f"{label}: {fresh:.0f} frames/s, {fresh / target:.1f} times the target of {target} and "
        f"{fresh / idle:.0%} of the idle page's rate; CPU for each: {browser_ms:.0f} ms in the "
        f"browser, {server_ms:.1f} ms in the server ({load()})"
    )


def many_tabs(browser: Browser) -> None:
    with dashboard() as (address, server):
        context = browser.new_context(viewport={"width": 1366, "height": 768})
        pages = [open_tab(context, address)]  # the first pays for what all share
        before_mb, before_s = memory_mb(browser, server), cpu_s(browser, server)
        links = (f"{address}/#lesson={LESSONS[n % len(LESSONS)]}" for n in range(1, TABS))
        pages += [open_tab(context, link) for link in links]
        opening_s = (cpu_s(browser, server) - before_s) / (TABS - 1)
        for page in pages:
            page.get_by_label("Speed").select_option("0.25")  # so that all play to the last
        for page in pages:
            page.evaluate(PLAY)
        before_s, started_s = cpu_s(browser, server), time.perf_counter()
        time.sleep(SECONDS)
        cores = (cpu_s(browser, server) - before_s) / (time.perf_counter() - started_s)
        playing = sum(page.evaluate(IS_PLAYING) for page in pages)
        each_mb = (memory_mb(browser, server) - before_mb) / (TABS - 1)
        waits_s = [page.evaluate(RESET) for page in pages]
    print(
        f"{playing} of {TABS} tabs play at once, on {cores[0]:.2f} cores in the browser and "
        f"{cores[1]:.2f} in the server. Reset is answered in {statistics.median(waits_s):.2f} s "
        f"(most {max(waits_s):.2f} s; {load()}).\nEach tab takes {each_mb[1]:.1f} MB in the server "
        f"and {each_mb[0]:.0f} MB in the browser, and {opening_s[1]:.2f} and {opening_s[0]:.1f} s "
        "of their CPU to open."
    )


def main() -> None:
    wanted = sys.argv[1:] or ["frames", "tabs"]
    europe = Path(os.environ.get("GRIDFALL_DATA", ""), "europe")
    print(f"{os.cpu_count()} cores, shared by the server and the browser; {load()} at the start.")
    with sync_playwright() as playwright, tempfile.TemporaryDirectory() as folder:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        if "frames" in wanted:
            frame_rate(browser, "rts96", "rts96", 25)
            if europe.is_dir():
                # Nearly each of its states has an event, whose pause would set the rate at 8×.
                frame_rate(browser, "europe", str(europe.resolve()), 20, speed=64)
                frame_rate(browser, "europe at the page's top speed", str(europe.resolve()), 20)
            else:
                write_lattice(Path(folder))
                frame_rate(browser, f"A mesh of {SIDE**2:,} buses", folder, 20)
        if "tabs" in wanted:
            many_tabs(browser)
        browser.close()


if __name__ == "__main__":
    main()
