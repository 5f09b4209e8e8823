"""The replay and the GIF draw the obstacle layer, and obstacles that are taken away."""

from dataclasses import replace

import numpy as np
import pytest
import shapely
from PIL import Image

from embodied_swarm import run_mission
from embodied_swarm.protocol.drawing import LAYER_COLOUR
from embodied_swarm.report import replay
from embodied_swarm.report.animation import save_gif
from embodied_swarm.report.recorder import Recorder
from embodied_swarm.report.replay import read_page
from embodied_swarm.sim.loop import Simulation
from support.browser import browser_tools
from support.doors import box, through_a_door, with_a_crate
from support.scenes import load, trips

WALL, LAYER = (92, 102, 112), 255 * np.array(LAYER_COLOUR)
SQUARE = (3 + 1j, 4 + 1j, 4 + 2j, 3 + 2j)


def record(out, layers):
    """A second for each of `layers`. A box goes at 2 s, and a pillar at 4 s."""
    obstacles = [box(1, -1, 3, 0, mapped=False), {"circle": [5, 1], "radius": 1, "mapped": False}]
    events = [{"at": 9, "remove": 0}, {"at": 4, "remove": 1}, {"at": 2, "remove": 0}]
    mission = load(trips([(0, 2)], [(0, 3)], world={"obstacles": obstacles}, events=events))
    simulation, recorder = Simulation(mission), Recorder(mission, out, 0)
    plant, state = simulation.plant, simulation.coordinator.state()
    for time, layer in enumerate(layers):
        recorder.tick(time, plant.bodies.position, plant.bodies.heading, plant.batteries.charge)
        recorder.note(replace(state, layer=layer))
    recorder.finish()
    return out / "report.html"


@pytest.fixture
def page(tmp_path):
    """The layer holds a square at 1 s alone, so a GIF's middle frame lacks its colour."""
    return record(tmp_path, [(), (SQUARE,), (), (), (), ()])


def assert_comes_and_goes(frames):
    """`frames` are arrays of RGB, one for each second of `page`."""

    def pixels(colour, within):
        return np.array([(np.abs(each - colour).max(-1) <= within).sum() for each in frames])

    assert (pixels(LAYER, 25) > 50).tolist() == [False, True, False, False, False, False]
    grey = pixels(np.array(WALL), 4)
    pillar = np.pi / (np.pi + 2)
    assert grey / grey[0] == pytest.approx([1, 1, pillar, pillar, 0, 0], abs=0.03)


def test_the_gif_shows_each_obstacle_only_while_it_is_there(page, tmp_path):
    save_gif(page, tmp_path / "replay.gif")
    frames = []
    with Image.open(tmp_path / "replay.gif") as gif:
        for index in range(gif.n_frames):
            gif.seek(index)
            frames.append(np.array(gif.convert("RGB"), dtype=int))
    assert_comes_and_goes(frames)


@pytest.mark.slow
def test_the_replay_shows_each_obstacle_only_while_it_is_there(page, tmp_path):
    playwright, chromium = browser_tools()
    errors = []
    with playwright.sync_playwright() as driver:
        tab = driver.chromium.launch(executable_path=chromium).new_page()
        tab.on("pageerror", lambda error: errors.append(error))
        tab.goto(page.as_uri())

        def floor_at(time):
            tab.locator("#scrub").fill(str(time))
            tab.locator("#floor").screenshot(path=tmp_path / "floor.png")
            with Image.open(tmp_path / "floor.png") as image:
                return np.array(image.convert("RGB"), dtype=int)

        frames = [floor_at(time) for time in range(6)]
        tab.uncheck("#layer")
        assert (floor_at(1) == frames[0]).all()
        tab.goto(record(tmp_path / "bare", [(), ()]).as_uri())
        assert not tab.locator("#layer").is_visible()
    assert errors == []
    assert_comes_and_goes(frames)


def test_the_replay_of_a_run_has_the_layer_on_the_crate(tmp_path):
    mission = with_a_crate(through_a_door("goto", doors=(0.0,), count=1), removed_at=5)
    assert run_mission(load(mission), out=tmp_path).ok
    data = read_page(tmp_path / "report.html")
    (crate,) = data["removed"]
    shown = [outlines for at, outlines in data["layers"] if at < crate["at"]][-1]
    near_the_crate = shapely.Polygon(crate["outlines"][0]).buffer(0.15)
    assert shown
    assert all(near_the_crate.contains(shapely.Polygon(outline)) for outline in shown)
    assert data["layers"][-1][1] == []


@pytest.mark.parametrize("changes", range(20, 26))
def test_a_restless_layer_is_thinned_and_ends_as_it_was_last(tmp_path, monkeypatch, changes):
    monkeypatch.setattr(replay, "_MAX_TIMELINE_TEXT", 300)
    restless = [(tuple(corner + shift for corner in SQUARE),) for shift in range(changes)]
    layers = read_page(record(tmp_path, restless + [()] * 20))["layers"]
    assert len(layers) < 10
    assert layers[-1][1] == []
