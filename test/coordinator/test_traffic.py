import pytest

from embodied_swarm.traffic.roadmap import LocalRoadmap
from embodied_swarm.world.floor import Circle
from support.floors import corridor, grid_crowd
from support.runs import trace
from support.scenes import load, trips

pytestmark = pytest.mark.slow


def all_arrive(mission, seed=0):
    run = trace(mission, seed)
    run.assert_clean()
    for name, goal in run.mission.steps[0].goals.items():
        assert abs(run.path(name)[-1] - goal.position) < 0.12


def test_two_groups_pass_in_a_one_lane_corridor():
    all_arrive(corridor(3))


def test_two_pairs_shuffle_through_a_bay_for_one_between_dead_ends():
    all_arrive(corridor(2, length=14, rooms=0))


@pytest.mark.parametrize(
    ("seed", "goal", "bystanders"),
    [
        (32, (-1.28, 0.84), [(-0.75, -0.36), (1.23, -0.22), (-1.32, 0.34), (1.02, 0.95),
                             (0.34, -0.86), (-0.03, 1.26), (-0.38, -1.23)]),
        (44, (1.32, 0.57), [(-0.04, 0.8), (0.52, -0.65), (-0.93, -0.83), (1.26, 0.16),
                            (-1.16, 0.54), (-0.24, -1.34), (1.1, 0.85)]),
    ],
)  # fmt: skip
def test_bystanders_that_stand_between_vertices_make_way(seed, goal, bystanders):
    all_arrive(trips([(0, 0), *bystanders], [goal]), seed)


RACK = {
    "bounds": [-5, -5, 20, 12],
    "obstacles": [{"polygon": [[6, 6.5], [10, 6.5], [10, 8.5], [6, 8.5]]}],
}


@pytest.mark.parametrize(
    ("seed", "x", "dead", "y"), [(20, 8.0, (6.7, 5.6), 8), (57, 6.7, (6.0, 5.6), 6)]
)
def test_a_lone_robot_is_led_out_from_between_a_wall_and_a_dead_one(seed, x, dead, y):
    events = [{"at": 0.3, "fail": "r1"}]
    all_arrive(trips([(x, 6.1, 3.14), (*dead, 0)], [(-4, y)], world=RACK, events=events), seed)


@pytest.mark.parametrize("y", [6.1, 6.15, 6.2])
def test_a_robot_within_the_room_of_one_that_stands_can_back_out(y):
    scene = load(trips([(0, 0)], [(1, 0)], world=RACK)).scene
    roadmap = LocalRoadmap(scene, 0.27, complex(6.6, y), 8, [Circle(6.27 + 5.7j, 0.55)], ())
    assert roadmap.depth(9 + 6j) == pytest.approx(2.4, abs=0.3)
    assert roadmap.depth(5 + 6j) > 4  # Round the body, and not between it and the rack.


def test_ten_pioneers_cross_rooms_with_doors_one_robot_wide(public_data, tmp_path):
    all_arrive(grid_crowd(public_data / "mapf" / "room-32-32-4.map", tmp_path, 10))
