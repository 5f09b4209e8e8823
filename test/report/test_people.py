import numpy as np
import pytest
from PIL import Image, ImageSequence

from embodied_swarm import run_mission
from embodied_swarm.report.animation import save_gif
from support.browser import browser_tools
from support.scenes import load, run_into

PERSON = (26, 26, 31)
DARK_COLUMNS = """c => {
  const { data } = c.getContext('2d').getImageData(0, 0, c.width, c.height), columns = [];
  for (let i = 0; i < data.length; i += 4) {
    if (data[i] == 26 && data[i + 2] == 31 && data[i + 3] == 255) columns.push(i / 4 % c.width);
  }
  return columns;
}"""


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    """A person walks to the left from 0.5 s to 3.8 s, and is struck."""
    folder, mission = tmp_path_factory.mktemp("people"), run_into(True)
    mission["world"]["people"][0]["start"] = 0.5
    run_mission(load(mission), out=folder)
    return folder / "report.html"


def test_the_animation_shows_a_person_only_while_they_walk(report):
    save_gif(report, gif := report.with_suffix(".gif"))
    with Image.open(gif) as image:
        floors = [
            np.array(each.convert("RGB"), int)[:-20] for each in ImageSequence.Iterator(image)
        ]
    columns = [np.nonzero(np.abs(each - PERSON).max(axis=2) < 10)[1] for each in floors]
    places = [each.mean() for each in columns if len(each) > 100]
    assert len(columns[0]) == len(columns[-1]) == 0
    assert len(places) == pytest.approx(4 / 1.2 * 10, abs=1)
    assert (np.diff(places) < 0).all()


@pytest.mark.slow
def test_the_page_leads_with_the_contact_and_shows_the_person(report):
    playwright, chromium = browser_tools()
    with playwright.sync_playwright() as driver:
        page = driver.chromium.launch(executable_path=chromium).new_context(offline=True).new_page()
        page.goto(report.as_uri())
        assert page.inner_text("header").startswith("CONTACT while moving: r0 with a person")
        assert "speed (m/s)" in page.locator("#side section").first.inner_text()
        columns = []
        for time in (0.2, 1, 3, 4):
            page.locator("#scrub").fill(str(time))
            columns.append(page.locator("#floor").evaluate(DARK_COLUMNS))
    before, early, late, after = columns
    assert before == after == []
    assert np.mean(early) > np.mean(late)
