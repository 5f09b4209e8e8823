import numpy as np

from embodied_swarm.geometry import Pose
from embodied_swarm.motion.obstacle_layer import tile_of
from embodied_swarm.protocol.messages import LayerUpdate, LayerVersion, Order
from embodied_swarm.robot.survey import Survey
from support.scenes import load


def test_a_robot_alone_clears_the_cells_that_it_sees_through_until_it_is_told_otherwise():
    robots, steps = [{"name": "r0", "pose": [0, 0, 0]}], [{"goto": {"goals": {"r0": [1, 1]}}}]
    scene = load({"profile": "amcl", "robots": robots, "steps": steps}).scene
    robot = scene.robots["r0"]
    survey, gone, there = Survey(robot, scene), (20, 0), (0, 20)
    tiles = tuple((tile_of(cell), (cell,)) for cell in (gone, there))
    order = Order("run", layer=LayerUpdate(0, LayerVersion()._replace(revision=2), tiles))
    survey.take_order(order)
    for now in range(3):
        survey.take_scan(now, robot.laser, np.array([1j]), np.array([]), Pose(0j, 0.0), 0.0)
    survey.clear_alone()
    assert survey.layer.cells == [there]
    survey.take_order(order)
    assert set(survey.layer.cells) == {gone, there}
