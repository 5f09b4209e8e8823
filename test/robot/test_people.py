"""Passive safety: a robot is at rest by the time that a person could touch it."""

import numpy as np
import pytest
from hypothesis import given

from embodied_swarm.robot.base_response import Lag
from embodied_swarm.robot.safety import Safety
from support import labs
from support.doors import box
from support.drawn import between
from support.runs import trace
from support.scenes import load, trips

SCENE = load(trips([(0, 0)], [(1, 0)])).scene


def speeds(run, name="r0"):
    return np.abs(np.diff(run.path(name))) * 10


@given(between(0, 8), between(0, 0.6))
def test_the_speed_that_passes_meets_the_inequality_of_passive_safety(gap, lag):
    safety = Safety(SCENE.robots["r0"], SCENE)
    safety.allow_for(Lag(lag, lag))
    velocity, turn_rate = safety.passive_limit((1.2 + 0j, 1.0), 0.27 + gap)
    v, braking, walker, latency = abs(velocity), 0.6, 1.5, 0.2 + lag
    need = v**2 / (2 * braking) + walker * v / braking + latency * (v + walker)
    assert need <= gap or (v, turn_rate) == (0, 0)
    assert v > 0 or gap < need + 0.2


@pytest.mark.parametrize("each_tick", [None, labs.another_lab])
@pytest.mark.parametrize("kind", labs.ENCOUNTERS)
def test_a_robot_is_at_rest_when_a_walker_touches_it_and_then_goes_on(kind, each_tick):
    runs = [trace(labs.encounter(kind, seed), seed, each_tick) for seed in range(3)]
    assert [run.state.phase for run in runs] == ["done"] * 3
    assert [run.referee.moving_contacts for run in runs] == [0] * 3


def test_without_the_promise_the_same_walker_is_struck():
    mission = labs.encounter("in a door", 0) | {"safety": {"obstacle_speed": 0}}
    assert trace(mission).referee.moving_contacts == 1


def test_a_walker_who_turns_round_on_a_following_robot_finds_it_at_rest():
    person = {"path": [[2.5, 0], [9, 0], [-3, 0]], "speed": 1.0}
    run = trace(trips([(0, 0, 0)], [(14, 0)], world={"people": [person]}, profile="amcl"))
    assert (run.state.phase, run.referee.moving_contacts) == ("done", 0)


def test_a_person_who_paces_in_the_way_for_minutes_is_no_lack_of_progress():
    person = {"path": [[1.0, -0.6], [1.0, 0.6]] * 50, "speed": 1.0}
    mission = trips([(0, 0, 0)], [(4, 0)], world={"people": [person]}, profile="amcl")
    reasons = set()
    run = trace(mission, each_tick=lambda s: reasons.add(s.coordinator.state().robots["r0"].reason))
    assert run.state.phase == "done"
    assert run.time[-1] > 118
    assert any("person" in each for each in reasons)


def test_a_walker_never_enters_the_obstacle_layer():
    layers = []
    trace(
        labs.encounter("head-on", 1), 1, lambda s: layers.append(s.coordinator._layer._layer.cells)
    )
    assert not any(layers)


@pytest.mark.parametrize("each_tick", [None, labs.another_lab])
def test_crates_and_team_mates_are_not_taken_for_people(each_tick):
    crates = [
        box(3, 0.7, 3.6, 1.5, mapped=False),
        {"circle": [6, -1], "radius": 0.2, "mapped": False},
    ]
    starts, goals = [(0, 0, 2), (0, -2.2, 0), (12, 3, 3)], [(12, 0), (12, -2.2), (0, 3)]
    feared = []

    def note(simulation):
        if each_tick:
            each_tick(simulation)
        feared.extend(each._senses.room_to_moving(simulation.time) for each in simulation.agents)

    run = trace(trips(starts, goals, world={"obstacles": crates}, profile="amcl"), 0, note)
    run.assert_clean()
    assert np.isfinite(feared).mean() < 0.02
    assert speeds(run).max() > 1.1
