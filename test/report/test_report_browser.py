"""The report in a real Chromium, with the network switched off."""

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from laps import FAULTS, write_laps
from playwright.sync_api import expect, sync_playwright
from scripted import car, cycle, drive, iterates, scenario_of

from intersection_pdip.report.page import write_report
from intersection_pdip.sim.results import RunLog
from intersection_pdip.sim.world import World

BLUE, ORANGE = (0x2F, 0x7E, 0xD8), (0xE0, 0x8A, 0x00)
ACCENT = (0x0B, 0x6B, 0xCB)
FIND_COLOUR = """([selector, colour]) => {
  const canvas = document.querySelector(selector), { width, height } = canvas;
  const { data } = canvas.getContext("2d").getImageData(0, 0, width, height);
  let count = 0, x = 0;
  for (let i = 0; i < data.length; i += 4) {
    if (colour.every((value, k) => Math.abs(data[i + k] - value) < 12) && data[i + 3] > 150) {
      count += 1;
      x += (i / 4) % width;
    }
  }
  return { count, x: count ? x / count / width : -1 };
}"""


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        found = [shutil.which(name) for name in ("chromium", "chromium-browser", "google-chrome")]
        paths = [path for path in (*found, playwright.chromium.executable_path) if path]
        path = next((path for path in paths if Path(path).exists()), None)
        if path is None:
            pytest.skip("there is no Chromium: install it, or run `playwright install chromium`")
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def visit(browser):
    context = browser.new_context(offline=True, viewport={"width": 1300, "height": 900})
    page, faults = context.new_page(), []
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("console", lambda line: line.type == "error" and faults.append(line.text))
    page.on("request", lambda r: r.url.startswith(("file:", "data:")) or faults.append(r.url))

    def open_report(folder):
        page.goto(write_report(folder).as_uri())
        page.wait_for_selector("body[data-ready]")
        return page

    yield open_report
    context.close()
    assert not faults


def find(page, selector, colour):
    return page.evaluate(FIND_COLOUR, [selector, colour])


def test_it_draws_the_channels_load(visit, tmp_path):
    drive(scenario_of(car("a", "west", -30)), tmp_path)
    rows = "".join(f"{step / 20},a,600\n" for step in range(100))
    (tmp_path / "frames.csv").write_text(f"time,station,bytes\n{rows}")
    page = visit(tmp_path)
    for chart in ("load", "share"):
        assert find(page, f"#{chart} canvas", ACCENT)["count"] > 100, chart


def test_it_draws_plays_and_scrubs(visit, tmp_path):
    messages = [*iterates(0.0, 9), cycle(0.0), *iterates(2.0, 3), cycle(2.0, "deadline", "late")]
    drive(scenario_of(car("a", "west", -30), car("b", "south", -50)), tmp_path, messages=messages)
    page = visit(tmp_path)
    for chart in ("position", "speed", "zones", "residual", "step"):
        assert find(page, f"#{chart} canvas", ORANGE)["count"] > 30, chart
    assert find(page, "#scene", BLUE)["x"] < 0.3
    page.locator("#scrub").fill("5.5")
    assert find(page, "#scene", BLUE)["x"] > 0.65
    expect(page.locator("#cycle")).to_contain_text("deadline")
    page.click("#previous")
    expect(page.locator("#cycle")).to_contain_text("0.00 s: solved")
    page.click("#events [data-seek]")
    expect(page.locator("#clock")).to_have_text("2.00 s")
    page.select_option("#rate", "16")
    page.click("#play")
    end = float(page.get_attribute("#scrub", "max"))
    expect(page.locator("#clock")).to_have_text(f"{end:.2f} s", timeout=30_000)
    expect(page.locator("#play")).to_have_text("Play")
    page.locator("#zones canvas").hover()
    page.mouse.down()
    assert 0.3 * end < float(page.input_value("#scrub")) < 0.6 * end


def test_users_text_stays_text_and_failures_stand_out(visit, tmp_path):
    name = "</script><img src=x>$data"
    scenario = scenario_of(car(name, "west", -40), car("<b>&amp;", "south", -38))
    drive(scenario, tmp_path, messages=[cycle(0.0, "no_safe_plan", name)])
    page = visit(tmp_path)
    expect(page.get_by_role("alert")).to_contain_text(["No safe plan", "Collision"])
    for place in (".banner >> nth=0", "#events", "#vehicles", "#cycle", "pre"):
        expect(page.locator(place)).to_contain_text(name)
    expect(page.locator("#vehicles")).to_contain_text("<b>&amp;")
    assert page.locator("img").count() == 0


def test_curved_routes_far_from_the_origin_are_in_view(visit, tmp_path):
    def bent(route):
        stations = np.linspace(route.start, route.end, 400)
        heading = route.heading[0] + np.clip(stations, 0.0, 20.0) / 20.0
        x, y, _ = route.pose(route.start)
        step = stations[1] - stations[0]
        x, y = (
            x + 6e5 + step * np.cumsum(np.cos(heading)),
            y + 5e6 + step * np.cumsum(np.sin(heading)),
        )
        limit = np.full(400, np.inf)
        return replace(route, stations=stations, x=x, y=y, heading=heading, speed_limit=limit)

    scenario = scenario_of(car("a", "west", -30), car("b", "south", -70))
    routes = {name: bent(route) for name, route in scenario.junction.routes.items()}
    vehicles = tuple(replace(v, route=routes[v.route.id]) for v in scenario.vehicles)
    junction = replace(scenario.junction, routes=routes)
    drive(replace(scenario, junction=junction, vehicles=vehicles), tmp_path)
    page = visit(tmp_path)
    page.locator("#scrub").fill("3")
    assert find(page, "#scene", BLUE)["x"] == pytest.approx(0.5, abs=0.05)


def test_a_run_that_never_began_has_a_page_too(visit, tmp_path):
    scenario = scenario_of(demand={"rate": 600, "duration": 30})
    RunLog(scenario, tmp_path).finish(World(scenario, False))
    expect(visit(tmp_path).get_by_role("alert")).to_contain_text("Interrupted")


def test_a_vehicle_is_gone_between_its_laps_and_faults_are_named(visit, tmp_path):
    page = visit(write_laps(tmp_path, faults=FAULTS))
    statuses = {
        "2.5": "2 in the scene. a brakes by itself. b has a wrong clock.",
        "4.5": "2 in the scene. b strays.",
        "6.5": "1 in the scene. a is released.",
        "8": "0 in the scene.",
        "13": "1 in the scene. a has the fault flood.",
    }
    for time, status in statuses.items():
        page.locator("#scrub").fill(time)
        expect(page.locator("#status")).to_have_text(status)
    assert 0.3 < find(page, "#scene", BLUE)["x"] < 0.5
    tips = page.evaluate(
        """() => {
          const [chart] = player.timeCharts;
          const at = (t, s) => chart.describe(chart.px(t), chart.py(s));
          return [at(3, 0), at(14, 0)];
        }"""
    )
    assert tips == ["a (lap 1): 0.00 m at 3 s", "a (lap 2): 0.00 m at 14 s"]
