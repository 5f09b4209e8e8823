import pytest

from floors import corridor, grid_crowd
from runs import trace
from scenes import trips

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
def test_bystanders_that_stand_between_stations_make_way(seed, goal, bystanders):
    all_arrive(trips([(0, 0), *bystanders], [goal]), seed)


def test_ten_pioneers_cross_rooms_with_doors_one_robot_wide(public_data, tmp_path):
    all_arrive(grid_crowd(public_data / "mapf" / "room-32-32-4.map", tmp_path, 10))
