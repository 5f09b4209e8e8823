import numpy as np
import pytest

from support.floors import corridor, grid_crowd, offices
from support.linked_scenes import box
from support.remote import remotely
from support.runs import trace
from support.scenes import trips

pytestmark = pytest.mark.slow


def all_arrive(mission, seed=0, each_tick=None, but=()):
    run = trace(mission, seed, each_tick)
    run.assert_clean()
    for name, goal in run.mission.steps[0].goals.items():
        assert name in but or abs(run.path(name)[-1] - goal.position) < 0.12
    return run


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


def test_ten_pioneers_cross_rooms_with_doors_one_robot_wide(public_data, tmp_path):
    all_arrive(grid_crowd(public_data / "mapf" / "room-32-32-4.map", tmp_path, 10))


def test_a_crowd_crosses_rooms_that_no_lattice_fits_though_plans_come_late():
    all_arrive(offices(None, 16), each_tick=remotely(0))


def two_doors(plug=(), **rest):
    """Three meet three at a door for one. There is another door 5 m away."""
    walls = [box(0, -3, 0.2, -0.5), box(0, 0.5, 0.2, 4.5), *plug]
    west, east = ([(x, y) for y in (-1.5, 0, 1.5)] for x in (-4, 4))
    world = {"bounds": [-6, -3, 6, 5.5], "obstacles": walls}
    return trips(
        [*((*p, 0) for p in west), *((*p, 3.1) for p in east)], east + west, world=world, **rest
    )


def test_robots_take_turns_at_a_door_before_any_has_stalled():
    first = []

    def note(simulation):
        if not first and simulation.coordinator.state().robots["r1"].state == "yielding":
            first.append(simulation.time)

    run = all_arrive(two_doors(), each_tick=note)
    assert first[0] < 1.5
    assert run.time[-1] < 40


def test_the_rest_go_round_a_robot_that_dies_in_the_door():
    dead = []

    def kill(simulation):
        bodies = simulation.plant.bodies
        if not dead and abs(bodies.position - 0.1).min() < 0.6:
            dead.append(int(abs(bodies.position - 0.1).argmin()))
            bodies.dead[dead[0]] = True
            spared.append(f"r{dead[0]}")

    run = all_arrive(two_doors(), each_tick=kill, but=(spared := []))
    assert run.position.imag.max() > 4.5


def test_a_plan_is_made_again_round_a_passage_that_lasers_find_closed():
    crate = box(-0.2, -0.4, 0.4, 0.4) | {"mapped": False}
    all_arrive(two_doors([crate], defaults={"laser": {"range": 2.5}}))


def test_two_that_cannot_pass_fail_the_step_in_time_and_are_named():
    tube = {"bounds": [0, 0, 9, 1], "obstacles": [box(8, 0, 9, 1)]}
    run = trace(trips([(1, 0.5), (6, 0.5)], [(6, 0.5), (1, 0.5)], world=tube))
    assert (run.state.phase, run.referee.first_contacts) == ("failed", [])
    assert "r0 is stuck" in run.state.reason
    assert "r1 is stuck" in run.state.reason
    assert run.time[-1] < 120


def test_a_crowd_on_an_open_floor_keeps_its_straight_paths():
    starts = [(0, 2.5 * row, 0.5) for row in range(14)]
    run = all_arrive(trips(starts, [(x + 7, y + 4) for x, y, _ in starts]))
    assert np.abs(np.diff(run.position, axis=0)).sum() < 1.01 * 14 * abs(7 + 4j)
