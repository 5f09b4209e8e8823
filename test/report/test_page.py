import json
import re
import shutil
from dataclasses import replace

import pytest

from embodied_swarm import load_mission, run_mission
from embodied_swarm.protocol.drawing import Drawing
from embodied_swarm.protocol.messages import JobReport, RobotReport
from embodied_swarm.report import replay
from embodied_swarm.report.recorder import Recorder
from embodied_swarm.sim.loop import Simulation
from support.browser import browser_tools
from support.scenes import MISSIONS, load, trips

NAME = "<!--<script>&amp;<b id=x>.yaml"
FLOOR = "document.getElementById('floor').toDataURL()"


@pytest.mark.slow
def test_the_replay_plays_and_scrubs_offline_in_a_browser(tmp_path):
    playwright, chromium = browser_tools()
    shutil.copy(MISSIONS / "feed.yaml", tmp_path / NAME)
    summary = run_mission(load_mission(tmp_path / NAME), out=tmp_path)
    errors, requests = [], []
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=chromium)
        page = browser.new_context(offline=True).new_page()
        page.on("pageerror", lambda error: errors.append(error))
        page.on("request", lambda request: requests.append(request.url))
        page.goto((tmp_path / "report.html").as_uri())
        assert page.inner_text("#title") == NAME
        assert f"Energy {summary.energy:.1f}, contacts 0" in page.inner_text("#verdict")
        assert page.locator("canvas.plot").count() == 3
        at_start = page.evaluate(FLOOR)
        page.click("#play")
        page.wait_for_function("document.getElementById('scrub').value > 2")
        page.click("#play")
        assert page.evaluate(FLOOR) != at_start
        page.locator("#scrub").fill(str(summary.time))
        assert page.inner_text("#caption") == "feed: 10 met; queue: empty"
        assert float(page.locator("h2 output").first.inner_text()) == pytest.approx(
            summary.energy, abs=0.011
        )
        with_trails = page.evaluate(FLOOR)
        page.uncheck("#trails")
        assert page.evaluate(FLOOR) != with_trails
        browser.close()
    assert errors == []
    assert requests == [(tmp_path / "report.html").as_uri()]


@pytest.mark.slow
def test_a_gauge_that_never_changes_is_a_line_to_the_end(tmp_path):
    playwright, chromium = browser_tools()
    mission = load_mission(MISSIONS / "goto.yaml")
    simulation, recorder = Simulation(mission, 0), Recorder(mission, tmp_path, 0)
    plant = simulation.plant
    state = replace(simulation.coordinator.state(), drawing=Drawing(gauges={"Stock": 1.0}))
    for time in (0.0, 10.0):
        recorder.tick(time, plant.bodies.position, plant.bodies.heading, plant.batteries.charge)
        recorder.note(state)
    recorder.finish()
    with playwright.sync_playwright() as driver:
        page = driver.chromium.launch(executable_path=chromium).new_page()
        page.goto((tmp_path / "report.html").as_uri())
        top_right = "c => [...c.getContext('2d').getImageData(c.width - 10, 8, 1, 1).data]"
        red, _, blue, _ = page.locator("canvas.plot").last.evaluate(top_right)
    assert blue > red + 50


@pytest.fixture
def tab():
    playwright, chromium = browser_tools()
    errors = []
    with playwright.sync_playwright() as driver:
        page = driver.chromium.launch(executable_path=chromium).new_context(offline=True).new_page()
        page.on("pageerror", lambda error: errors.append(error))
        yield page
    assert errors == []


def tip_at(tab, canvas, x, y):
    tab.locator(canvas).hover(position={"x": x, "y": y})
    return tab.inner_text("#tip") if tab.is_visible("#tip") else ""


def tips_on_the_bar(tab, share):
    """All that the time bar says, from top to bottom, at this share of the run."""
    box = tab.locator("#bar").bounding_box()
    x = 8 + share * (box["width"] - 16)
    return "\n".join(tip_at(tab, "#bar", x, y) for y in range(4, int(box["height"]) - 16, 9))


def centre_of_colour(tab, index):
    """The pixel of the floor at which the robot with this index is drawn."""
    return tab.locator("#floor").evaluate(
        """(c, index) => {
          const pixels = c.getContext('2d').getImageData(0, 0, c.width, c.height).data;
          const sum = [0, 0, 0];
          const rgb = data.colours[index].map((part) => Math.round(255 * part));
          for (let i = 0; i < pixels.length / 4; i++) {
            if (rgb.every((part, k) => pixels[4 * i + k] == part) && pixels[4 * i + 3] == 255) {
              sum[0] += i % c.width; sum[1] += Math.floor(i / c.width); sum[2]++;
            }
          }
          return [sum[0] / sum[2], sum[1] / sum[2]];
        }""",
        index,
    )


def record(out, states):
    """Two robots that stand still, with a second for each of the changes in `states`."""
    mission = load(trips([(1, 2), (4, -1)], [(1, 3), (4, 0)]))
    simulation, recorder = Simulation(mission), Recorder(mission, out, 0)
    plant, state = simulation.plant, simulation.coordinator.state()
    for time, changes in enumerate(states):
        recorder.tick(time, plant.bodies.position, plant.bodies.heading, plant.batteries.charge)
        recorder.note(replace(state, **changes))
    recorder.finish()
    return out / "report.html"


@pytest.mark.slow
def test_the_pointer_gives_coordinates_and_why_a_robot_stands(tab, tmp_path):
    states = [("moving", ""), ("waiting", NAME), ("yielding", "")]
    robots = [{"robots": {"r1": RobotReport(*each, 0j, 0.0, None)}} for each in states]
    tab.goto(record(tmp_path, robots).as_uri() + "#t=1.5")
    for _ in range(2):
        x, y = centre_of_colour(tab, 1)
        assert tip_at(tab, "#floor", x, y) == f"r1: waiting\n{NAME}"
        shown = [float(each) for each in re.findall(r"-?[\d.]+", tab.inner_text("#pointer"))]
        assert shown == pytest.approx([4, -1], abs=0.05)
        tab.locator("#floor").dispatch_event("wheel", {"deltaY": 200})
    assert tab.locator("#x").count() == 0
    tab.locator("#scrub").fill("2")
    assert (
        tip_at(tab, "#floor", *centre_of_colour(tab, 1)) == "r1: yielding\nit gives way to others"
    )
    assert tip_at(tab, "#floor", 60, 5) == ""
    assert tab.locator("#legend li").all_inner_texts() == ["robot and heading", "trail"]


@pytest.mark.slow
def test_the_time_bar_shows_what_happened_when(tab, tmp_path):
    commands = [(1, "pause"), (2, "start"), (3, "stop"), (4, "start")]
    events = [*({"at": at, "command": each} for at, each in commands), {"at": 5, "blackout": 1}]
    world = {"people": [{"path": [[0, 3], [0, 5]], "start": 6}]}
    mission = trips([(0, 0), (0, 4)], [(6, 0), (0, 4)], events=events, world=world)
    summary = run_mission(load(mission), out=tmp_path)
    tab.goto((tmp_path / "report.html").as_uri())
    times = {"pause": 1.5, "stop": 3.5, "blackout": 5.5, "contact": summary.first_contacts[0].time}
    for name, time in times.items():
        said = tips_on_the_bar(tab, time / summary.time)
        assert "step1: goto, done" in said
        assert [each for each in times if each in said] == [name]
    assert tab.locator("#bar-legend li").all_inner_texts() == ["job done", *times]
    assert "least possible 5.9" in tab.inner_text("#least")


@pytest.mark.slow
def test_two_thousand_jobs_lie_side_by_side(tab, tmp_path):
    jobs = [JobReport(f"j{i}", "goto", ("r0",), "done", "", 0.0, 1.0) for i in range(1999)]
    jobs.append(JobReport("last", "goto", ("r0",), "failed", NAME, 1.0, 2.0))
    tab.goto(record(tmp_path, [{}, {}, {"jobs": tuple(jobs)}]).as_uri())
    box = tab.locator("#bar").bounding_box()
    assert box["height"] < 100
    upper, lower = (tip_at(tab, "#bar", 100, y) for y in (5, 50))
    assert 0 < int(re.match(r"j(\d+)", upper)[1]) < int(re.match(r"j(\d+)", lower)[1])
    assert tip_at(tab, "#bar", 0.75 * box["width"], 0).endswith(f"1.0 s to 2.0 s; r0\n{NAME}")


def test_reasons_that_keep_changing_stay_within_the_bound(tmp_path, monkeypatch):
    monkeypatch.setattr(replay, "_MAX_TIMELINE_TEXT", 4000)
    reports = [RobotReport("waiting", f"{i} " + "x" * 9000, 0j, 0.0, None) for i in range(100)]
    states = replay.read_page(record(tmp_path, [{"robots": {"r0": r}} for r in reports]))["states"]
    assert len(json.dumps(states)) < 2500
    assert states[-1][0] > 75
