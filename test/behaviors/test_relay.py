import numpy as np
import pytest

from support.linked_scenes import box, connected, maze_relay, mesh, paper_chain, team
from support.runs import trace
from support.scenes import load


def relay(places, goal, step=None, **rest):
    step = {"base": "r0", "goal": goal, "link_range": 3, **(step or {})}
    return {"robots": team(places), "steps": [{"relay": step}], **rest}


def row(count):
    return [(0.8 * i, 0) for i in range(count)]


def reaches(mission, without=()):
    """For each tick, whether the team was linked, in a run that has reached the goal."""
    run = trace(mission)
    run.assert_clean()
    assert np.abs(run.position[-1] - run.mission.steps[0].goal).min() < 0.12
    assert (run.path("r0") == run.path("r0")[0]).all()
    assert run.state.lost == tuple(without)
    linked = connected(run, without)
    assert linked[-1]
    return linked


@pytest.mark.slow
def test_a_chain_of_eight_keeps_sight_round_the_corners_of_the_maze(public_data):
    assert reaches(maze_relay(public_data, 0)).all()


@pytest.mark.slow
@pytest.mark.parametrize("simulator", [{}, mesh(3, "r0")])
def test_the_chain_closes_the_gap_that_a_death_leaves(simulator):
    world, events = {"bounds": [-1, -1.2, 12, 1.2]}, [{"at": 9, "fail": "r3"}]
    mission = relay(row(6), [10.5, 0], world=world, events=events, simulator=simulator)
    assert not reaches(mission, without=["r3"]).all()


def test_the_near_part_keeps_to_the_corridor_in_which_a_death_has_cut_off_the_rest():
    world = {"obstacles": [box(3, -2, 8, 1.95)]}
    places = [(0, 0), (0.9, 0), (1.9, 1.8), (3.9, 3.2), (5.8, 2.4), (8, 2.4), (0, 1)]
    events = [{"at": 1, "fail": "r3"}]
    mission = relay(places, [9.5, 0], world=world, events=events, simulator=mesh(3, "r0"))
    assert not reaches(mission, without=["r3"]).all()


@pytest.mark.parametrize("method", ["switched", "guarded"])
def test_the_papers_five_robots_stretch_a_chain(method):
    assert reaches(paper_chain(0, method))[-50:].all()


def test_relays_pass_the_base_and_stretch_to_95_percent_of_their_range():
    assert reaches(relay(row(4), [-8.55, 0], simulator=mesh(3, "r0"))).all()


def test_a_chain_doubles_back_round_a_thin_wall():
    world = {"obstacles": [box(-9, 0.6, 4, 0.65)]}
    assert reaches(relay(row(6), [2, 1.3], world=world)).all()


def test_relays_out_of_range_first_come_to_the_base():
    assert not reaches(relay([(0, 0), (5, 0), (6, 0)], [0, 4]))[0]


def test_a_chain_that_is_caught_on_an_obstacle_is_drawn_in_and_stretched_again():
    world, step = {"obstacles": [box(0.6, -5.2, 3.1, -2.8)]}, {"link_range": 6}
    places = [(-2.2, -0.3), (-2.4, -4.9), (3.1, -5.9)]
    assert reaches(relay(places, [2.5, -1.4], step, world=world)).all()


def test_a_relay_closes_up_by_a_route_that_first_leads_away():
    circles = [{"circle": [-1.87, 2.37], "radius": 1.2}, {"circle": [0.63, 1.45], "radius": 0.84}]
    places, step = [(-3.9, -1.33), (0.41, 3.17), (-1.78, 3.97)], {"link_range": 6, "spares": 0}
    assert not reaches(relay(places, [-3, -4], step, world={"obstacles": circles}))[0]


def test_a_relay_that_the_base_shuts_in_is_not_counted_on():
    places, world = [(0, 0), (-1, 0), (1, 0), (2, 0)], {"bounds": [-2, -0.6, 9, 0.6]}
    assert reaches(relay(places, [5, 0], {"spares": 0}, world=world)).all()
    mission = load(relay(places, [8, 0], world=world))
    (problem,) = mission.steps[0].foresee(mission.scene, True)
    assert "which takes 3 relays; there is no route there for r1" in str(problem)


@pytest.mark.parametrize(("spares", "stations"), [(0, 4), (1, 3), (3, 3)])
def test_stations_are_even_and_spares_are_held_back_if_the_rest_can_reach(spares, stations):
    places = load(relay(row(5), [8, 0], {"spares": spares})).plan()["places"]
    even = [[8 * (i + 1) / stations, 0] for i in range(stations)]
    assert np.array(places) == pytest.approx(np.array(even), abs=0.2)


def test_a_wall_costs_relays_only_where_it_blocks_links():
    def stations(sight):
        step, world = {"line_of_sight": sight, "link_range": 20}, {"obstacles": [box(4, -2, 5, 2)]}
        return len(load(relay(row(4), [6, 0], step, world=world)).plan()["places"])

    assert stations(False) == 1 < stations(True)


def test_too_short_a_chain_is_foreseen_and_stops_at_its_limit():
    mission = load(relay(row(3), [10, 0]))
    (problem,) = mission.steps[0].foresee(mission.scene, True)
    assert "which takes 4 relays" in str(problem)
    assert 10 - 2 * 3 < float(str(problem).split()[5]) < 10 - 2 * 2.8
    run = trace(mission)
    assert "stopped at its limit, linked" in run.state.reason
    assert run.position[-1].real.max() > 5.5
    assert connected(run).all()


@pytest.mark.ros
def test_a_relay_runs_on_a_ros_graph(graph):
    graph.run(relay(row(3), [4, 0.5]), speed=2)


def test_a_link_that_is_both_too_long_and_grazed_by_a_pillar_is_mended():
    # Both relays are linked to the base, and the chain needs the link between them.
    starts = {"base": [-0.9, -1.1], "near": [2.3, -2.15], "far": [0.57, 2.34]}
    step = {"base": "base", "goal": [2.6, -0.9], "link_range": 4.5, "stations": False}
    mission = {
        "world": {"obstacles": [{"circle": [1.35, 1.0], "radius": 0.34}]},
        "robots": [{"name": name, "pose": place} for name, place in starts.items()],
        "steps": [{"relay": step}],
    }
    run = trace(mission)
    run.assert_clean()
    assert abs(run.path("near")[-1] - (2.6 - 0.9j)) < 0.12


def test_a_chain_that_is_wound_round_obstacles_goes_on_without_its_spares():
    # The chain runs from the base round the far side of both, and ends in sight of the base.
    block = {"polygon": [[-1.0, 0.82], [0.1, 0.82], [0.1, 2.12], [-1.0, 2.12]]}
    starts = {"base": [2.36, 0.87], "a": [-1.15, -1.79], "b": [-2.3, -1.55], "c": [-2.9, 2.98]}
    step = {"base": "base", "goal": [1.15, 2.42], "link_range": 4.5, "stations": False}
    mission = {
        "world": {"obstacles": [block, {"circle": [-0.82, -0.13], "radius": 0.43}]},
        "robots": [{"name": name, "pose": place} for name, place in starts.items()],
        "steps": [{"relay": step}],
    }
    run = trace(mission)
    run.assert_clean()
    assert np.abs(run.position[-1] - (1.15 + 2.42j)).min() < 0.12


@pytest.mark.parametrize(("off", "is_refused"), [(0.05, False), (0.3, True), (0.7, False)])
def test_a_goal_under_the_base_is_refused_at_once(off, is_refused):
    robots = [{"name": "base", "pose": [0, 0]}, {"name": "a", "pose": [2, 0]}]
    step = {"base": "base", "goal": [off, 0], "link_range": 4}
    run = trace({"robots": robots, "steps": [{"relay": step}]})
    assert run.state.phase == ("failed" if is_refused else "done")
    assert bool(run.mission.problems()) == is_refused
    if is_refused:
        assert "no relay can arrive: the base stands" in run.state.reason
        assert run.time[-1] < 5
