"""Formations among what the map lacks, and at other sizes than a Pioneer's."""

import numpy as np
import pytest

from support.doors import FAR, NEAR, through_a_door, with_a_crate, with_a_dead_robot
from support.formations import (
    FIDUCIALS,
    FILE_OF_THREE,
    WEDGE_OF_THREE,
    assert_stands,
    between_blocks,
    shaped,
    span,
)
from support.runs import trace
from support.scenes import load


def crossings(run):
    """The y at which each member passes the wall."""
    paths = [run.path(name) for name in run.mission.steps[0].robots]
    return [path[np.abs(path.real).argmin()].imag for path in paths]


@pytest.mark.parametrize("plug", [with_a_dead_robot, with_a_crate])
def test_the_team_takes_the_far_door_when_the_near_one_is_plugged(plug):
    run = trace(plug(through_a_door("formation")))
    assert_stands(run, 5 + 0j)
    assert crossings(run) == pytest.approx([FAR] * 2, abs=0.4)


def test_the_team_waits_in_formation_until_a_crate_leaves_the_only_door():
    run = trace(with_a_crate(through_a_door("formation", doors=(NEAR,)), removed_at=20))
    assert_stands(run, 5 + 0j)
    waiting = run.position[(run.time > 17) & (run.time < 20)]
    assert np.abs(waiting - waiting[0]).max() < 0.1
    assert abs(waiting[0, 0] - waiting[0, 1]) == pytest.approx(1.2, abs=0.1)


@pytest.mark.slow
def test_a_wedge_files_between_blocks_that_only_its_lasers_show_and_forms_again():
    run = trace(between_blocks(WEDGE_OF_THREE))
    assert_stands(run, 16 + 0j)
    changes = run.state.results["formation"]["changes"]
    assert [each["to"] for each in changes] == ["single file", "offsets"]
    assert span(run) < 2 * FILE_OF_THREE
    under_way = np.abs(run.path("R1").real - 8) < 7
    assert np.abs(np.diff(run.path("R1")[under_way])).min() > 0.01


def test_a_door_that_stays_plugged_fails_the_step_and_is_named():
    run = trace(with_a_dead_robot(through_a_door("formation", doors=(NEAR,))))
    assert run.state.phase == "failed"
    assert "blocked at (-0." in run.state.reason
    assert "by the lost robot plug" in run.state.reason
    assert run.referee.first_contacts == []


def test_a_waypoint_under_a_lost_robot_is_passed_as_closely_as_there_is_room():
    mission = shaped("column", 2, path=[[4, 0], [8, 0]], robots=["R1", "R2"])
    mission["robots"].append({"name": "plug", "pose": [4, 0]})
    run = trace({**mission, "events": [{"at": 0.5, "fail": "plug"}]})
    assert_stands(run, 8 + 0j)
    assert np.abs(run.path("R1") - 4).min() < 1.0


@pytest.mark.parametrize("scale", [0.14, 3])
def test_a_wedge_of_any_size_passes_a_door_at_its_default_spacing(scale):
    mission = through_a_door("formation", scale, count=3, shape="wedge")
    del mission["steps"][0]["formation"]["spacing"]
    assert abs(load(mission).plan()["offsets"]["r1"] @ np.array([1, 1j])) == pytest.approx(
        1.2 * scale
    )
    run = trace(mission)
    run.assert_clean()
    assert abs(run.path("r0")[-1] - 5 * scale) < 0.12 * scale


@pytest.mark.parametrize("autonomy", [0, 30])
def test_a_shape_that_has_no_room_on_the_heading_of_arrival_turns_until_it_has(autonomy):
    # Behind the goal there are 2 m of floor, and a column of three is 2.4 m long.
    mission = shaped("column", 3, goal=[0, 1], autonomy=autonomy, sensing=FIDUCIALS)
    run = trace(mission | {"world": {"bounds": [-4, -1, 4, 3]}})
    assert_stands(run, 1j)
    # A radius and the wall gap leave 1.655 m, so it must turn by 46°. The next multiple is 60°.
    assert abs(abs(run.heading[-1, 0] - np.pi / 2) - np.radians(60)) < 0.15


def line_towards_a_crate(**step):
    """Two abreast. A crate that no map has lies on the follower's place at the goal."""
    mission = shaped("line", 2, goal=[3, 0, 0], **step)
    crate = {"circle": [3.2, mission["robots"][1]["pose"][1]], "radius": 0.2, "mapped": False}
    return mission | {"defaults": {"laser": {}}, "world": {"obstacles": [crate]}}


@pytest.mark.parametrize("blackout", [9, 16])
def test_robots_that_arrive_unheard_take_another_shape_when_a_place_proves_covered(blackout):
    mission = line_towards_a_crate(autonomy=60)
    run = trace(mission | {"events": [{"at": 0.5, "blackout": blackout}]})
    assert_stands(run, 3 + 0j)
    assert run.state.results["formation"]["shape"] != "line"
