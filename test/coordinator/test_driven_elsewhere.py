"""A robot that someone drives elsewhere during a pause goes on from where it is."""

import math

from embodied_swarm.protocol.readings import Command
from support.runs import trace
from support.scenes import trips

RATE = 10


def driven(mission, start, legs, index=0):
    """A run in which, from `start`, a robot is driven by each (seconds, speed, turn rate).

    Returns the run, and where the robot was left.
    """
    script = [
        Command(complex(speed), turn_rate)
        for seconds, speed, turn_rate in [(3, 0, 0), *legs, (3, 0, 0)]
        for _ in range(seconds * RATE)
    ]
    end = start * RATE + len(script)
    events = [{"at": start, "command": "pause"}, {"at": end / RATE, "command": "start"}]

    def take_over(simulation):
        step = simulation.plant.step

        def overridden(commands):
            if script:
                commands[index] = script.pop(0)
            step(commands)

        if simulation.ticks == start * RATE:
            simulation.plant.step = overridden

    run = trace(mission | {"events": events}, each_tick=take_over)
    return run, run.position[:end, index][-1]


def test_the_longer_way_back_is_not_taken_for_a_stall():
    mission = trips([(0, 0, 0)], [(4, 0)], defaults={"max_speed": 0.3})
    run, left = driven(mission, 5, [(90, -0.3, 0)])
    run.assert_clean()
    assert left.real < -20
    assert abs(run.path("r0")[-1] - 4) < 0.15


def test_it_finds_a_new_route_from_the_other_side_of_a_wall():
    wall = {"polygon": [[1, 1], [6, 1], [6, 1.2], [1, 1.2]]}
    mission = trips([(0, 0, 0)], [(5, 0)], world={"obstacles": [wall]})
    left_turn, right_turn, rest = (2, 0, math.pi / 4), (2, 0, -math.pi / 4), (1, 0, 0)
    legs = [(4, -0.3, 0), rest, left_turn, rest, (5, 0.5, 0), rest, right_turn, rest, (7, 0.5, 0)]
    run, left = driven(mission, 1, legs)
    run.assert_clean()
    assert left.real > 2
    assert left.imag > 1.5
    assert abs(run.path("r0")[-1] - 5) < 0.15


def test_a_flock_links_up_again_and_is_not_taken_to_be_at_its_limit():
    mission = trips([(0, 0, 0), (0, 1.2, 0)], [(0, 0)], defaults={"max_speed": 0.3})
    mission["steps"] = [{"flock": {"goal": [6, 0], "link_range": 2.5}}]
    run, left = driven(mission, 8, [(35, -0.3, 0)])
    run.assert_clean()
    assert left.real < -6


def test_a_tanker_keeps_the_meetings_that_it_has_had():
    mission = trips([(0, 0, 0), (2, 0, 0), (12, 0, 0)], [(0, 0)])
    mission["steps"] = [{"feed": {"tanker": "r0", "order": "given"}}]
    first = trace(mission).state.meetings[0]
    run, _ = driven(mission, math.ceil(first.time) + 2, [(2, 0, math.pi / 4), (8, 0.5, 0)], 2)
    run.assert_clean()
    assert [each.worker for each in run.state.meetings] == ["r1", "r2"]
    assert run.state.meetings[0] == first
