"""Which stalls bring a traffic plan."""

import pytest

from embodied_swarm.coordinator.core import Coordinator
from embodied_swarm.protocol.readings import Fix, Odometry, Readings
from embodied_swarm.robot.agent import Agent
from support.scenes import load, trips


@pytest.mark.parametrize(
    ("others", "pillars", "is_led"),
    [
        ([], [], False),
        ([(0, 9)], [(0, -9)], False),
        ([(2, 1)], [], True),
        ([], [(2, 1)], True),
    ],
    ids=["alone", "far from all", "by a robot", "by a pillar"],
)
def test_a_robot_on_blocks_is_led_only_if_something_is_near(others, pillars, is_led):
    world = {"obstacles": [{"circle": list(each), "radius": 0.3} for each in pillars]}
    mission = load(trips([(0, 0, 0), *others], [(9, 0)], world=world))
    coordinator = Coordinator(mission, autostart=True)
    agents = {name: Agent(name, mission.scene) for name in mission.scene.robots}
    orders, poses, states = {}, [], set()
    for tick in range(80):
        outputs = [
            agent.step(
                tick / 10,
                Readings(
                    odometry=Odometry(0j, 0.0, 0j, 0.0),
                    fix=Fix(*agent.robot.start),
                    order=orders.get(name),
                    shared_poses=[(each, 0.0) for each in poses if each.name != name],
                ),
            )
            for name, agent in agents.items()
        ]
        poses = [each.shared_pose for each in outputs if each.shared_pose]
        orders = coordinator.step(tick / 10, [each.status for each in outputs])
        states.add(outputs[0].status.state)
    assert "moving" in states
    assert ("yielding" in states) == is_led
