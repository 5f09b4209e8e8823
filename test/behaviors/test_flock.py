from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
import pytest

from embodied_swarm.behaviors.linked.constraints import Bound, Constraint
from embodied_swarm.behaviors.linked.flock import Flock
from embodied_swarm.protocol.readings import STOP
from embodied_swarm.text import MissionError
from support import linked_scenes as scenes
from support.linked_scenes import SIGHTINGS_ONLY, box, connected, flocking, mesh, team
from support.runs import trace
from support.scenes import load

LINE = [(0, 0), (0, 2), (0, 4)]
DOOR = {"bounds": [-5, -4, 10, 4], "obstacles": [box(3, -4, 3.3, -0.5), box(3, 0.5, 3.3, 4)]}


def flock(places, step, **rest):
    if "goals" in step:
        step = {**step, "goals": {f"r{i}": goal for i, goal in enumerate(step["goals"])}}
    return {"robots": team(places), "steps": [{"flock": {"link_range": 2.5, **step}}], **rest}


@pytest.mark.parametrize("model", ["pioneer3dx", "point"])
@pytest.mark.parametrize("places", [[(0, 0), (1, 0)], [(0, 0), (1, 0), (2, 0), (1, 1)]])
def test_robots_that_start_too_close_part_and_then_link(places, model):
    step = {"goal": [9, 0], "link_range": 2.5, "min_range": 1.5}
    run = trace(flock(places, step, defaults={"model": model}))
    run.assert_clean()
    apart = np.abs(run.position[-1][:, None] - run.position[-1])
    assert apart[np.triu_indices(len(places), 1)].min() >= 1.5


def arrives(mission, seed=0, starts_linked=True, **options):
    run = trace(mission, seed, **options)
    run.assert_clean()
    step, linked = run.mission.steps[0], connected(run)
    assert linked[0] == starts_linked
    assert linked[linked.argmax() :].all()
    assert linked[-1]
    ends = {name: run.path(name)[-1] for name in step.members(run.mission.scene)}
    if step.goals:
        assert max(abs(ends[name] - step.goals[name]) for name in ends) < step.tolerance + 0.02
    else:
        assert abs(np.mean(list(ends.values())) - step.goal) < step.link_range
    return run


@pytest.mark.parametrize("floor", scenes.FLOORS)
def test_three_pioneers_are_linked_at_every_tick(floor):
    arrives(flocking(floor, 3, 0))


@pytest.mark.slow
@pytest.mark.parametrize(("floor", "sensing"), [("dead ahead", SIGHTINGS_ONLY), ("door", {})])
def test_ten_pioneers_are_linked_at_every_tick(floor, sensing):
    arrives(flocking(floor, 10, 1, sensing=sensing), 1)


@pytest.mark.parametrize("model", ["point", "omni", "turtlebot4"])
def test_other_models_are_linked_at_every_tick(model):
    arrives(flocking("door", 3, 2, defaults={"model": model}))


def test_a_team_of_one_just_drives_there():
    assert arrives(flock([(0, 0)], {"goal": [2, 0]})).path("r0")[-1] == pytest.approx(2, abs=0.2)


@pytest.mark.parametrize(("method", "holds"), [("guarded", True), ("switched", False)])
def test_only_the_guard_holds_a_link_when_one_end_brakes_without_warning(method, holds):
    def brake(simulation):
        if simulation.ticks == 45:
            step = simulation.agents[1].step

            def stalled(now, readings):
                outputs = step(now, readings)
                return replace(outputs, command=STOP) if now < 10 else outputs

            simulation.agents[1].step = stalled

    step = {"goals": [[9, 0], [7.5, 0]], "method": method, "speed": 1.2}
    run = trace(flock([(0, 0), (-1.5, 0)], step), each_tick=brake)
    run.assert_clean()
    assert connected(run).all() == holds


@pytest.mark.parametrize("margins", scenes.MARGINS[::3])
def test_the_papers_robots_arrive_and_the_guard_keeps_them_out_of_the_unsafe_region(margins):
    trace(scenes.paper_flock(margins, 0)).assert_clean()
    run = arrives(scenes.paper_flock(margins, 0, "guarded"), starts_linked=False)
    assert not scenes.region_shares(run)[:, 2].any()


@pytest.mark.parametrize("margins", scenes.MARGINS[:2])
def test_with_a_margin_to_scale_the_laws_are_unsafe_no_longer_than_in_table_1(margins):
    run = trace(scenes.paper_flock(margins, 0, margin=scenes.SCALED_MARGIN))
    run.assert_clean()
    assert scenes.region_shares(run)[:, 2].max() <= 1.6


def test_the_papers_laws_alone_keep_every_constraint_while_the_gradients_agree():
    run = trace({**scenes.paper_flock(scenes.MARGINS[1], 0, radius=0.01), "world": {}})
    run.assert_clean()
    assert not scenes.region_shares(run)[:, 2].any()


@pytest.mark.parametrize("method", ["switched", "guarded"])
def test_a_robot_outside_the_sensing_limit_closes_up(method):
    arrives(scenes.paper_trio(0, method), starts_linked=False)


def test_robots_that_a_wall_parts_find_each_other():
    world = {"obstacles": [box(0.6, -2, 0.9, 2)]}
    mission = flock([(0, 0), (1.5, 0)], {"goal": [4, 0]}, world=world, sensing=SIGHTINGS_ONLY)
    arrives(mission, starts_linked=False)


def test_a_stretched_line_changes_its_order():
    places = [(0, 2 * i) for i in range(6)]
    arrives(flock(places, {"goals": [[3, 2 * i] for i in (3, 2, 5, 4, 0, 1)]}))


@dataclass(frozen=True)
class Abreast(Constraint):
    """Neither is more than 0.8 m ahead of the other along x."""

    def bounds(self, world, here, there):
        ahead = (here - there).real
        return [Bound(0.8 - sign * ahead, 0.3, 0.05, sign + 0j, -sign + 0j) for sign in (1, -1)]


class Sweep(Flock):
    def constraints(self, scene):
        return (*super().constraints(scene), Abreast())


def test_a_constraint_of_ones_own_is_kept():
    scene = flock([(0, 0), (0, 1.2)], {"goals": [[4, 0], [4, 1.2]]})
    scene["robots"][1]["max_speed"] = 0.3
    plain = load(scene)
    swept = replace(plain, steps=(Sweep(goals=plain.steps[0].goals, link_range=2.5),))
    leads = [np.abs(np.diff(arrives(each).position.real)).max() for each in (swept, plain)]
    assert leads[0] < 0.8 < leads[1]


def test_a_bystander_in_the_door_is_asked_to_give_way():
    step = {"goal": [7, 0], "robots": ["r0", "r1"]}
    arrives(flock([(0, 0), (-1, 0), (3.15, 0)], step, world=DOOR))


@pytest.mark.parametrize("robot", [{}, {"model": "point"}])
def test_robots_that_a_death_cuts_off_are_fetched(robot):
    places, events = [(-2 * i, 0) for i in range(5)], [{"at": 2, "fail": "r2"}]
    rest = {"simulator": mesh(2.5, "r0"), "events": events, "defaults": robot}
    run = trace(flock(places, {"goal": [4, 0]}, **rest))
    run.assert_clean()
    linked = connected(run, without=["r2"])
    assert run.state.reason == "done without r2"
    assert linked[-1]
    assert not linked.all()


def test_a_robot_that_comes_back_is_linked_again():
    events = [{"at": 1, "fail": "r2"}, {"at": 9, "recover": "r2"}]
    run = trace(flock(LINE, {"goal": [9, 0]}, events=events))
    run.assert_clean()
    assert run.state.reason == ""
    assert connected(run)[[90, -1]].tolist() == [False, True]


@pytest.mark.parametrize(
    ("places", "graph", "valencies"),
    [
        ([(0, 0), (2, 0), (2, 2), (0, 2)], "path", [1, 1, 2, 2]),
        ([(0, 0), (2, 0), (2, 2), (0, 2)], "cycle", [2, 2, 2, 2]),
        ([(0, 0), (2, 0), (-1, 1.7), (-1, -1.7)], "path", [1, 1, 1, 3]),
    ],
)
def test_the_plan_has_a_hamiltonian_graph_or_else_a_tree(places, graph, valencies):
    links = load(flock(places, {"goal": [9, 0], "graph": graph})).plan()["links"]
    assert sorted(Counter(name for link in links for name in link).values()) == valencies


def test_goals_too_far_apart_are_foreseen_and_the_team_stops_linked():
    mission = load(flock(LINE, {"goals": [[2, 0], [2, 2], [2, 7]]}))
    (problem,) = mission.steps[0].foresee(mission.scene, True)
    assert "between r1 and r2: a link is 2.56 m too short" in str(problem)
    run = trace(mission)
    assert "stopped at its limit, linked" in run.state.reason
    assert connected(run).all()


@pytest.mark.parametrize(
    ("step", "rest", "why"),
    [
        ({"goals": [[2, 2], [2, 3], [4, 3]]}, {"world": DOOR}, "a wall is between them"),
        ({"goals": [[2, 2], [2, 2.3], [2, 3]]}, {}, "0.30 m apart, and need 0.54 m"),
        ({"goal": [3.1, 3]}, {"world": DOOR}, "no route"),
        ({"goal": [5, 0], "link_range": 0.6}, {}, "keep 0.69 m apart"),
        ({"goal": [5, 0]}, {"sensing": {**SIGHTINGS_ONLY, "fiducials": {"fov": 1}}}, "both ends"),
    ],
)
def test_check_says_what_cannot_work(step, rest, why):
    mission = load(flock([(0, -1), (0, 0), (0, 1)], step, **rest))
    assert why in str(next(mission.steps[0].foresee(mission.scene, True)))


@pytest.mark.parametrize(
    ("step", "why"),
    [
        ({}, "either goal or goals"),
        ({"goal": [0, 0], "gains": [1, 3]}, "k2 > 3 k1"),
        ({"goal": [0, 0], "min_range": 3}, "less than link_range"),
        ({"goal": [0, 0], "soft_range": 3}, "must lie between"),
        ({"goal": [0, 0], "soft_range": 1, "soft_min_range": 2}, "no distance is safe"),
        ({"goals": [[0, 0]], "robots": ["r0", "r1"]}, "r1 takes part but has no goal"),
    ],
)
def test_nonsense_does_not_load(step, why):
    with pytest.raises(MissionError, match=why):
        load(flock(LINE, step))


@pytest.mark.ros
def test_a_flock_runs_on_a_ros_graph(graph):
    world = {"obstacles": [{"circle": [1.5, 0.6], "radius": 0.3}]}
    step = {"goal": [3, 0.5], "min_range": 0.6, "desirable": "existing"}
    graph.run(flock([(0, 0), (0, 1.2)], step, world=world), speed=2)
