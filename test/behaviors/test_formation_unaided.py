"""`formation` under `autonomy`, on fiducials alone."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from embodied_swarm.behavior_api.control import Track
from embodied_swarm.behaviors.formation.pacing import Lane, follow_progress
from embodied_swarm.behaviors.formation.packing import unpack
from embodied_swarm.protocol.messages import Order
from embodied_swarm.protocol.wire import dump, from_plain, parse, to_plain
from embodied_swarm.sim.loop import Simulation
from embodied_swarm.text import MissionError
from support.blackouts import blacked_out, in_the_dark
from support.formations import (
    FILE_OF_THREE,
    WEDGE_OF_THREE,
    assert_stands,
    between_blocks,
    doorway,
    misses,
    shaped,
    span,
    to_a_goal,
)
from support.runs import restart_at, trace
from support.scenes import load


@pytest.mark.slow
def test_a_scattered_team_forms_up_passes_pillars_and_stands_without_the_radio():
    mission = to_a_goal(6, pillars=True)
    dark = in_the_dark(blacked_out(mission), 6)
    dark.assert_finished_alone()
    assert_stands(dark.run)
    keys = mission["steps"][0]["formation"]
    assert dark.run.state.results["formation"]["shape"] == keys["shape"]
    # Odometry turns by up to 0.3° a metre, which is 0.45 m after 13 m.
    assert abs(dark.run.path("R1")[-1] - complex(*keys["goal"])) < 0.55


@pytest.mark.slow
def test_followers_pass_unmapped_blocks_by_their_own_lasers():
    dark = in_the_dark(blacked_out(between_blocks(WEDGE_OF_THREE, laser_range=3)))
    dark.assert_finished_alone()
    assert_stands(dark.run)
    assert span(dark.run) < 2 * FILE_OF_THREE


def test_a_column_waits_for_a_stopped_robot_that_the_leader_cannot_see():
    def hold(simulation):
        simulation.agents[2]._stop = "held" if 12 < simulation.time < 20 else ""

    run = in_the_dark(blacked_out(shaped("column", 3, goal=[9, 0])), 0, hold).run
    run.assert_clean()
    # Each of the two links stretches by 0.8 m before it stops the robot ahead. Unheeded, the
    # leader would have gained 4 m.
    assert 2.4 + 0.8 < span(run) < 2.4 + 2.2


@pytest.mark.parametrize("back_at", [16, 40])
def test_a_restarted_coordinator_takes_the_team_as_it_finds_it(back_at):
    mission = load(blacked_out(shaped("wedge", 3, goal=[8, 0])) | {"events": []})

    run = trace(mission, 0, restart_at(mission, 3.0, down=back_at - 3.0))
    assert_stands(run)
    afterwards = run.position[10 * back_at :].real
    assert afterwards[0, 0] > 3
    assert (np.maximum.accumulate(afterwards) - afterwards).max() < 0.54
    assert back_at < 40 or np.ptp(afterwards, axis=0).max() < 0.1


def test_a_request_and_a_short_blackout_do_not_stop_the_team():
    events = [{"at": 9, "request": {"shape": "column"}}, {"at": 11, "blackout": 4}]
    run = trace(blacked_out(shaped("wedge", 3, goal=[9, 0])) | {"events": events})
    assert_stands(run)
    assert run.state.results["formation"]["shape"] == "column"
    assert np.abs(misses(run)[-40:]).max() < 0.3
    assert np.abs(np.diff(run.path("R1")[90:170])).min() > 0.01


@pytest.mark.parametrize(
    ("keys", "cause"),
    [({"path": [[3, 0]]}, "give a goal"), ({"goal": [3, 0, 0], "planner": "optimal"}, "reverse")],
)
def test_what_needs_the_coordinator_refuses_autonomy(keys, cause):
    with pytest.raises(MissionError, match=cause):
        load(shaped("column", 2, autonomy=60, **keys))


def test_the_plan_that_crosses_the_wire_is_small_and_keeps_its_places():
    simulation = Simulation(load(doorway(0, autonomy=60)), 0)
    while simulation.agents[1]._order.task is None:
        simulation.tick()
    text = dump(to_plain(simulation.agents[1]._order))
    task = from_plain(Order, parse(text)).task
    planned = simulation.coordinator._progress.runner.runs[0].director._convoy.trajectory
    assert planned.schedule.changes
    assert np.abs(unpack(task.drive, planned.crew, 0.5).places - planned.places).max() < 0.04
    assert len(text) < 10_000


@given(
    st.lists(st.tuples(st.floats(0.5, 1.5), st.floats(-3, 3), st.floats(-1, 1)), min_size=1),
    st.floats(-1, 1),
    st.floats(0, 1),
)
def test_progress_is_read_from_robots_in_their_lanes_however_far_aside(robots, ahead, speed):
    lanes, tracks = {}, {}
    for name, (rate, heading, aside) in enumerate(robots):
        forward = np.exp(1j * heading)
        lanes[name] = Lane(complex(name), forward, rate)
        position = name + complex(rate * ahead, aside) * forward
        tracks[name] = Track(None, position, heading, rate * speed * forward)
    assert follow_progress(lanes, tracks, 0.0, 0.0, 1.0) == pytest.approx((ahead, speed), abs=1e-9)
