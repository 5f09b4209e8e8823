"""The recipes for real bases that the docs link to."""

import math
import re

import pytest

from embodied_swarm import load_mission, run_mission
from support.scenes import ROOT, load, trips

RECIPES = sorted((ROOT / "config" / "robots").glob("*.yaml"))


def test_the_page_links_each_recipe():
    page = (ROOT / "docs/how-to/robots.md").read_text()
    linked = re.findall(r"\(\.\./\.\./config/robots/(\S+)\)", page)
    assert sorted(linked) == [each.name for each in RECIPES] != []


@pytest.mark.parametrize("path", RECIPES, ids=lambda path: path.stem)
def test_a_recipe_finishes_in_the_simulator(path, tmp_path):
    mission = load_mission(path)
    assert mission.problems() == []
    summary = run_mission(mission, out=tmp_path)
    assert (summary.ok, summary.contacts) == (True, 0)


@pytest.mark.parametrize(
    ("laser", "fov", "heading", "written"),
    [
        ({}, 360, 90, set()),
        ({"range": 5, "upside_down": False}, 360, 90, {"laser.upside_down"}),
        ({"fov": "360deg"}, 360, 90, set()),
        ({"fov": "120deg"}, 120, 0, set()),
        ({"mount": [0, 0, 0]}, 180, 0, {"laser.mount"}),
    ],
)
def test_a_turtlebot4_has_its_stock_lidar_unless_another_is_written(laser, fov, heading, written):
    mission = load(trips([(0, 0, 0)], [(1, 0)], defaults={"model": "turtlebot4", "laser": laser}))
    found = mission.scene.robots["r0"].laser
    assert (found.fov, found.mount.heading) == pytest.approx(
        (math.radians(fov), math.radians(heading))
    )
    assert mission.wiring["r0"].written == written
