import signal

import numpy as np
import psutil
import pytest

from support.carrying import MANOEUVRES, carry, wall_with_door
from support.live import wait_for
from support.runs import read_trajectory

pytestmark = pytest.mark.ros
pytest.importorskip("casadi")


@pytest.mark.slow
def test_the_separation_holds_on_ros(graph):
    graph.run(MANOEUVRES["turn 90°"], speed=2)
    rows = read_trajectory(graph.folder / "out")
    a, b = (
        np.array([complex(float(r["x"]), float(r["y"])) for r in rows if r["robot"] == name])
        for name in "ab"
    )
    assert np.abs(a - b) == pytest.approx(1, abs=0.1)
    assert (a[-1], b[-1]) == pytest.approx((0, -1j), abs=0.1)


def test_a_long_plan_holds_up_neither_orders_nor_the_stop_and_ends_with_the_coordinator(graph):
    from geometry_msgs.msg import WrenchStamped

    world = {**wall_with_door(0.9), "bounds": [-40, -4, 40, 4]}
    far = carry([(-35, 0.5, 0), (-35, -0.5, 0)], [(35, 0.5, 0), (35, -0.5, 0)], world=world)
    children = {name: graph.start(each) for name, each in graph.plan(far, autostart=True).items()}
    coordinator = psutil.Process(children["coordinator"].pid)
    states, stop = graph.states(), graph.client("/swarm/stop")
    forces = graph.listen(WrenchStamped, "/a/grasp_force", lambda message: message.wrench.force)
    (planner,) = wait_for(coordinator.children, "the planner's process")
    wait_for(lambda: planner.cpu_times().user > 1.5, "the solve to be under way")
    assert graph.call(stop).success
    wait_for(lambda: states[-1]["robots"]["a"]["state"] == "stopped", "the robot to stop")
    assert states[-1]["details"]["planning"]
    assert planner.status() != psutil.STATUS_ZOMBIE
    # A robot that had missed its orders would have said that it was waiting.
    planning = [each for each in states if each["details"].get("planning")]
    said = {each["robots"]["a"]["state"] for each in planning}
    assert "moving" in said
    assert not said & {"waiting", "lost"}
    # It holds the load meanwhile: 1 kg takes 19.6 N, towards b on its right.
    assert (forces[-1].x, forces[-1].y) == pytest.approx((0, -19.6), abs=1.5)
    coordinator.send_signal(signal.SIGKILL)

    def gone():
        try:
            return planner.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    wait_for(gone, "the planner to end", timeout=15)
