from itertools import permutations

import numpy as np
import pytest
from scipy.spatial.distance import pdist

from embodied_swarm import MissionError
from embodied_swarm.world.routes import travel_distance
from support.doors import NEAR, through_a_door, with_a_crate, with_a_dead_robot
from support.rearranging import cloud, lattice, least_distance, misses, ring, team
from support.runs import trace
from support.scenes import load

METHODS = ["assignment", "polynomial"]
WALL = {"polygon": [[-0.2, -3], [0.2, -3], [0.2, 3], [-0.2, 3]]}


def fill(starts, places, method="assignment", **rest):
    run = trace(team(starts, {"to": places, "method": method}, **rest))
    run.assert_clean()
    assert (misses(run, places) < 0.13).sum() == min(len(starts), len(places))
    return run


def test_the_plan_is_the_cheapest_of_all_assignments_round_a_wall():
    starts, places = [[-1, 0], [-4, 2], [3, -2], [1, 2]], [[1, 0], [-5, -1], [-1, 2], [4, 4]]
    mission = team(starts, {"to": places}, world={"obstacles": [WALL]})
    for cost, robot in enumerate(mission["robots"], 1):
        robot["cost"] = cost
    mission = load(mission)
    best = min(
        sum(
            cost * travel_distance(mission.scene.world, 0.27, complex(*start), complex(*place))
            for cost, (start, place) in enumerate(zip(starts, order, strict=True), 1)
        )
        for order in permutations(places)
    )
    assert mission.plan()["energy"] == pytest.approx(best)


@pytest.mark.parametrize("shape", ["circle", "grid", "line", "wedge"])
def test_a_shape_has_its_spacing_and_centre(shape):
    step = {"shape": shape, "spacing": 1.5, "centre": [3, 4], "heading": "90deg"}
    places = np.array(load(team(lattice(3, 1), step)).plan()["places"])
    assert len(places) == 9
    assert pdist(places).min() == pytest.approx(1.5)
    assert places.mean(axis=0) == pytest.approx([3, 4])
    assert shape != "line" or np.ptp(places, axis=0) == pytest.approx([0, 12])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("starts", "places"),
    [
        (cloud(100, 25, 0), lattice(10, 1.0)),
        (lattice(6, 1.0), ring(36, 6)),
        (cloud(36, 15, 1), lattice(6, 0.7)),
    ],
)
def test_a_crowd_drives_little_more_than_the_least_distance(starts, places):
    assert fill(starts, places).energy <= 1.15 * least_distance(starts, places)


def test_robots_file_into_a_dead_end_without_walling_each_other_out():
    sides = [{"polygon": [[0, y], [5, y], [5, 3 * y], [0, 3 * y]]} for y in (-0.5, 0.5)]
    world = {"bounds": [-6, -4, 5, 4], "obstacles": sides}
    fill([[-1, 0], [-2, 2], [-3, -2], [-5, 0]], [[x, 0] for x in (1, 2, 3, 4)], world=world)


@pytest.mark.parametrize("method", [*METHODS, "least_squares"])
@pytest.mark.parametrize(("robots", "places"), [(1, 1), (3, 5), (5, 3)])
def test_robots_or_places_may_be_left_over(method, robots, places):
    fill(cloud(robots, 6, 0), ring(places, 2), method)


@pytest.mark.parametrize("model", ["pioneer3dx", "omni", "point"])
def test_robots_complete_the_alternating_polygon(model):
    starts, places = ring(6, 3), ring(6, 3, 0.5)
    run = fill(starts, places, "polynomial", defaults={"model": model})
    assert run.mission.plan()["collision"]["place"] == pytest.approx([0, 0], abs=1e-3)
    assert np.abs(run.position).min() > 2.8
    assert run.state.results == {}


def test_pioneers_drive_the_planned_polynomial_paths():
    run = fill(cloud(8, 9, 0), ring(8, 2), "polynomial")
    for name, path in run.mission.plan()["paths"].items():
        assert np.abs(run.path(name)[:, None] - np.array(path) @ [1, 1j]).min(axis=1).max() < 0.25


def test_pioneers_drive_the_lines_of_least_squares_in_step():
    starts, places = np.array(cloud(6, 9, 0)), np.array(ring(6, 2.5))
    best = min(permutations(places), key=lambda order: ((order - starts) ** 2).sum())
    run = fill(starts, places.tolist(), "least_squares")
    assert run.state.results == {}
    assert run.mission.plan()["method"] == "least_squares"
    lines = starts + np.linspace(0, 1, 200)[:, None, None] * (best - starts)
    driven = np.array([run.path(f"r{index}") for index in range(6)]).T
    assert np.abs(driven[-1] - lines[-1] @ [1, 1j]).max() < 0.13
    assert np.abs(driven[:, None] - lines @ [1, 1j]).max(axis=2).min(axis=1).max() < 0.6


def test_a_pause_is_not_taken_for_a_jam():
    events = [{"at": 1, "command": "pause"}, {"at": 12, "command": "start"}]
    assert fill(ring(3, 2), ring(3, 2, 0.5), "polynomial", events=events).state.results == {}


@pytest.mark.parametrize("method", ["polynomial", "least_squares"])
def test_scheduled_paths_through_a_wall_give_way_to_the_assignment_and_say_so(method):
    run = fill([[-2, 1], [-2, -1]], [[2, 1], [2, -1]], method, world={"obstacles": [WALL]})
    assert "wall" in run.state.results["reshape_fallback"]


@pytest.mark.parametrize("method", [*METHODS, "least_squares"])
def test_the_rest_go_on_when_a_robot_dies(method):
    step = {"to": ring(4, 4), "method": method}
    run = trace(team(cloud(4, 4, 0), step, events=[{"at": 1.5, "fail": "r1"}]))
    run.assert_clean()
    assert (misses(run, ring(4, 4)) < 0.1).sum() == 3


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("plug", [with_a_dead_robot, with_a_crate])
def test_the_team_goes_by_the_far_door_when_the_near_one_is_plugged(method, plug):
    run = trace(plug(through_a_door("reshape", method=method)))
    run.assert_clean()
    assert misses(run, [[4, 0.7], [4, -0.7]]).max() < 0.13


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("scale", [0.14, 3])
def test_robots_of_any_size_pass_a_door(method, scale):
    trace(through_a_door("reshape", scale, count=4, method=method)).assert_clean()


def test_a_door_that_stays_plugged_fails_the_step_and_is_named():
    run = trace(with_a_crate(through_a_door("reshape", doors=(NEAR,))))
    assert "its route is blocked at (-0.3" in run.state.reason


def test_a_spare_place_is_taken_when_a_crate_cuts_off_the_nearest():
    mission = through_a_door("reshape", doors=(NEAR,), count=1, to=[[2, 0], [-4, 9]])
    run = trace(with_a_crate(mission))
    run.assert_clean()
    assert misses(run, [[-4, 9]]) < 0.13


def test_a_place_under_a_lost_bystander_is_left_out():
    step = {"to": [[4, 0], [0, 6]], "robots": ["r0"]}
    run = trace(team([[0, 0], [4, 0]], step, events=[{"at": 0.5, "fail": "r1"}]))
    run.assert_clean()
    assert misses(run, [[0, 6]]) < 0.13


@pytest.mark.parametrize(
    ("step", "cause"),
    [
        ({}, "needs the key 'to' or 'shape'"),
        ({"to": [[2, 2]], "shape": "line"}, "not both"),
        ({"to": [[2, 2]], "spacing": 2}, "spacing goes with 'shape'"),
        ({"shape": "grid", "radius": 2}, "radius is for a circle"),
        ({"to": [[2, 2], [4, 4], [2, 2.4]]}, "places 1 and 3, .* are 0.40 m apart"),
        ({"to": [[2, 2], [0, 1]]}, r"place 2 at \(0, 1\) is in a wall"),
        ({"to": [[0.3, 1]]}, "place 1 .* is 0.10 m from a wall"),
        ({"shape": "line", "spacing": 0.3}, "places 1 and 2 are 0.30 m apart"),
        ({"to": "absent.csv"}, "absent.csv: there is no such file"),
    ],
)
def test_nonsense_is_refused(step, cause):
    with pytest.raises(MissionError, match=cause):
        load(team([[-2, 0], [-4, 0]], step, world={"obstacles": [WALL]}))


@pytest.mark.parametrize(
    ("step", "cause"),
    [
        ({"to": [[-2, 0], [-4, 0]]}, "no robot is left"),
        ({"shape": "line", "count": 3}, "in a wall"),
    ],
)
def test_a_doomed_step_is_foreseen_and_fails(step, cause):
    world = {"bounds": [-5, -3, 5, 3], "obstacles": [WALL]}
    mission = load(team([[-2, 0], [2, 0]], step, world=world))
    assert cause in str(mission.problems()[0])
    assert cause in trace(mission).state.reason


@pytest.mark.ros
def test_both_methods_run_under_ros(graph):
    mission = team(ring(3, 1.5), {"to": ring(3, 1.5, 0.5), "method": "polynomial"})
    mission["steps"].append({"reshape": {"shape": "line"}})
    assert graph.run(mission, speed=2).energy > 4.5
