from dataclasses import replace

import pytest

from embodied_swarm.sim.loop import Simulation
from support.scenes import load, trips


@pytest.mark.parametrize("defaults", [{}, {"laser": {"range": 3}}])
def test_a_robot_is_offered_shared_poses_by_what_they_say_and_not_by_the_truth(defaults):
    """In a row of 20, the last claims to be beside the first, and the second to be far away."""
    simulation = Simulation(
        load(trips([(2 * i, 0) for i in range(20)], [(0, 0)], defaults=defaults))
    )
    claims, offered = {"r19": 1j, "r1": 500 + 0j}, set()

    def tamper(name, step):
        def tampered(now, readings):
            if name == "r0" and now > 1:
                offered.update(pose.name for pose, _ in readings.shared_poses)
            outputs = step(now, readings)
            if name in claims and outputs.shared_pose is not None:
                outputs.shared_pose = replace(outputs.shared_pose, position=claims[name])
            outputs.status.position = claims.get(name, outputs.status.position)
            return outputs

        return tampered

    for agent in simulation.agents:
        agent.step = tamper(agent.robot.name, agent.step)
    while simulation.time < 1.5:
        simulation.tick()
    assert {"r19", "r2"} <= offered
    assert "r1" not in offered
