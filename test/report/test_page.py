import shutil
from dataclasses import replace

import pytest

from embodied_swarm import load_mission, run_mission
from embodied_swarm.protocol.drawing import Drawing
from embodied_swarm.report.recorder import Recorder
from embodied_swarm.sim.loop import Simulation
from support.browser import browser_tools
from support.scenes import MISSIONS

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
