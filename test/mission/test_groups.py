import itertools

import jsonschema
import pytest

from embodied_swarm import MissionError
from embodied_swarm.mission.loading import load_variant
from embodied_swarm.mission.schema import mission_schema
from embodied_swarm.runner.single import run_mission
from support.scenes import load, write

RADIUS = 0.27
WALL = {"polygon": [[0, -4], [0.1, -4], [0.1, 4], [0, 4]]}
HALVES = {"bounds": [-5, -4, 5, 4], "obstacles": [WALL]}


def group(count, around, **keys):
    return {"name": "r", "count": count, "around": around, **keys}


def starts(mission):
    return [robot.start.position for robot in mission.scene.robots.values()]


def test_seven_robots_on_an_open_floor_are_a_hexagon_and_share_their_keys():
    file = {"defaults": {"pose": [9, 9]}, "robots": [group(7, [2, 1, "90deg"], cost=3)]}
    jsonschema.validate(file, mission_schema())
    mission = load(file)
    assert list(mission.scene.robots) == list(mission.wiring) == [f"r{i}" for i in range(1, 8)]
    distances = [abs(place - (2 + 1j)) for place in starts(mission)]
    assert distances == pytest.approx([0] + [2 * RADIUS + 0.4] * 6, abs=0.001)
    robots = mission.scene.robots.values()
    assert {(each.cost, round(each.start.heading, 2)) for each in robots} == {(3, 1.57)}


def test_groups_keep_to_their_side_of_a_wall_and_clear_of_all_else():
    crate = {"circle": [-2, 1], "radius": 0.5, "mapped": False}
    robots = [
        group(14, [-0.5, 0]),
        {"name": "s", "count": 6, "around": [-0.5, 0]},
        {"name": "big", "pose": [-1.5, -1], "radius": 0.6},
    ]
    mission = load({"world": HALVES | {"obstacles": [WALL, crate]}, "robots": robots})
    team = list(mission.scene.robots.values())
    assert len(team) == 21
    for place in starts(mission):
        assert -5 + RADIUS < place.real < -RADIUS
        assert abs(place.imag) < 4 - RADIUS
        assert abs(place - (-2 + 1j)) > 0.5 + RADIUS
    for a, b in itertools.combinations(team, 2):
        assert abs(a.start.position - b.start.position) > a.radius + b.radius + 0.35


def test_the_robot_in_the_middle_can_leave():
    steps = [{"goto": {"goals": {"r1": [4, 0]}}}]
    summary = run_mission(load({"robots": [group(7, [0, 0])], "steps": steps}))
    assert summary.ok
    assert summary.contacts == 0


def test_a_point_in_a_wall_is_moved_with_a_warning():
    world = {"obstacles": [{"circle": [0, 0], "radius": 1}]}
    mission = load({"world": world, "robots": [{"name": "a", "around": [0.5, 0]}]})
    assert abs(mission.scene.robots["a"].start.position - 1.41) < 0.2
    assert "(0.5, 0) is in a wall" in str(mission.warnings()[0])


@pytest.mark.parametrize(
    ("entry", "cause"),
    [
        ("{name: s, count: 90, around: [3, 0]}", r"room for \d+ of 90 robots"),
        ("{name: s, count: 2, around: [30, 0]}", r"off the floor; .* \(-0.4\d, 0\)"),
        ("{name: r2, pose: [3, 0]}", r"'r2' is repeated \(first on line 3\)"),
        ("{name: s, count: 2}", "needs `around"),
        ("{name: s, count: 2, pose: [3, 0]}", "in place of `pose`"),
        ("{name: s, count: 0, around: [3, 0]}", "count must be at least 1"),
        ("{name: s, count: 4999, around: [3, 0]}", "at most 5000"),
        ("{name: s, pose: [0, 0]}", "s at .* starts in a wall"),
        ("{name: s, count: 2, around: [3, 0], topics: {odom: /o}}", "/o serves both s1's"),
    ],
)
def test_a_fault_after_a_group_has_its_own_line(entry, cause):
    with pytest.raises(MissionError, match=f":4: .*{cause}"):
        load(f"world: {HALVES}\nrobots:\n- {group(5, [-3, 0])}\n- {entry}\n")


def test_a_sweep_can_vary_a_group(tmp_path):
    path = write(tmp_path, {"robots": [group(2, [0, 0])]})
    mission = load_variant(path, {"robots.r.count": "4", "robots.0.cost": "2"})
    assert [each.cost for each in mission.scene.robots.values()] == [2] * 4
    assert mission.digest != load_variant(path, {"robots.0.cost": "2"}).digest


def test_a_group_spills_through_a_door_that_it_can_barely_pass():
    posts = [{"polygon": [[0, y], [0.1, y], [0.1, y + 3], [0, y + 3]]} for y in (-3.36, 0.36)]
    world = {"bounds": [-1, -2, 6, 2], "obstacles": posts}
    places = starts(load({"world": world, "robots": [group(12, [-0.5, 0])]}))
    assert sum(place.real > 0 for place in places) >= 8
    assert min(abs(a - b) for a, b in itertools.combinations(places, 2)) > 2 * RADIUS + 0.35


def test_a_point_in_a_closed_pocket_is_refused_with_one_outside_it():
    world = HALVES | {"bounds": [-1, -1, 9, 1]}
    with pytest.raises(MissionError, match=r"room for . of 6 .* free place is \(0.5\d, 0\)"):
        load({"world": world, "robots": [group(6, [-0.5, 0])]})
