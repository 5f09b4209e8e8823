"""A base behind twist_mux, which the controller shares with a joystick of lower priority."""

import cmath
import math
import time

import pytest

from embodied_swarm.protocol.readings import STOP, Command
from embodied_swarm.protocol.readings import Odometry as Reading
from support.live import wait_for
from support.scenes import trips

pytest.importorskip("rclpy")
from geometry_msgs.msg import PoseStamped, Twist
from nav_msgs.msg import Odometry

from embodied_swarm.ros.command_publisher import BaseClaim
from embodied_swarm.ros.conversions import command_of, set_pose, stamp_of

pytestmark = pytest.mark.ros


def held(states, odometry=lambda time: Reading(0j, 0.0, 0j), command=STOP):
    """Whether the base is held at each tick of 1/8 s."""
    claim, found = BaseClaim(0.03), []
    for tick, state in enumerate(states):
        claim.update(tick / 8, command, state, odometry(tick / 8))
        found.append(claim.is_held)
    return found


@pytest.mark.parametrize("state", ["idle", "waiting", "held", "done"])
def test_a_resting_robot_lets_go_after_half_a_second(state):
    assert held([state] * 7) == [True] * 4 + [False] * 3
    assert all(held([state] * 20, command=Command(0j, 0.1)))
    assert all(held([state] * 20, lambda _: None))


@pytest.mark.parametrize("state", ["stopped", "fault", "moving", "yielding", "stuck"])
def test_any_other_state_takes_the_base_back_and_keeps_it(state):
    assert held(["held"] * 8 + [state] * 20)[7:] == [False] + [True] * 20


@pytest.mark.parametrize(("speed", "turn_rate"), [(0.2, 0), (0, 0.3)])
def test_zeros_go_on_until_the_base_stands_and_do_not_return_when_it_is_driven(speed, turn_rate):
    def odometry(time):
        moved = min(time, 2) + max(time - 3, 0)
        return Reading(complex(speed * moved), turn_rate * moved, 0j)

    assert held(["held"] * 40, odometry) == [True] * 20 + [False] * 20


class MuxedBase:
    """As twist_mux does, it obeys the joystick only after 0.5 s without a command from above.

    The base has no time-out: it keeps the last command that got through.
    """

    def __init__(self, node):
        self.position, self.heading, self.speed = 0j, 0.0, 0.0
        self.joystick, self.command, self.heard = None, STOP, []
        self._spoke, self._moved = -math.inf, time.monotonic()
        self._odometry = node.create_publisher(Odometry, "/r0/odom", 1)
        self._pose = node.create_publisher(PoseStamped, "/r0/pose", 1)
        node.create_subscription(Twist, "/r0/swarm_vel", self._hear, 10)
        node.create_timer(0.04, self._step)

    @property
    def is_free(self):
        return time.monotonic() - self._spoke > 0.5

    def _hear(self, message):
        self.command, self._spoke = command_of(message), time.monotonic()
        self.heard.append(self.command)

    def _step(self):
        now = time.monotonic()
        dt, self._moved = now - self._moved, now
        if self.joystick is not None and self.is_free:
            self.command = self.joystick
        self.speed += min(max(self.command.velocity.real - self.speed, -dt), dt)
        self.position += cmath.rect(self.speed * dt, self.heading)
        self.heading += self.command.turn_rate * dt
        odometry, pose = Odometry(), PoseStamped()
        for each in (odometry.pose.pose, pose.pose):
            set_pose(each.position, each.orientation, self.position, self.heading)
        odometry.twist.twist.linear.x = self.speed
        odometry.header.stamp = pose.header.stamp = stamp_of(time.time())
        self._odometry.publish(odometry)
        self._pose.publish(pose)


def test_a_joystick_has_the_base_unless_the_mission_or_a_stop_does(graph):
    keys = {"topics": {"cmd_vel": "swarm_vel"}, "max_speed": 0.6}
    plan = graph.plan(trips([(0, 0, 0)], [(2.5, 0)], defaults=keys))
    base, states = MuxedBase(graph.node), graph.states()
    graph.start(plan["r0"])
    graph.start(plan["coordinator"])
    pause = graph.client("/swarm/pause")
    wait_for(lambda: states and states[-1]["robots"]["r0"]["state"] == "held", "the robot")
    wait_for(lambda: base.is_free, "quiet before the start")

    graph.call("/swarm/start")
    wait_for(lambda: base.speed > 0.4, "the robot to drive")
    graph.call(pause)
    wait_for(lambda: base.command == STOP and base.is_free, "quiet in the pause")
    assert base.speed == 0
    base.joystick = Command(0.5 + 0j, 0.8)
    wait_for(lambda: base.position.imag > 0.8, "the joystick to drive it away")
    base.joystick = STOP
    wait_for(lambda: base.speed == 0, "it to stand")
    assert states[-1]["robots"]["r0"]["state"] == "held"

    graph.call("/swarm/start")
    wait_for(lambda: states[-1]["phase"] == "done" and base.is_free, "quiet at the end")
    assert abs(base.position - 2.5) < 0.2

    base.joystick = Command(0.3 + 0j, 0.0)
    wait_for(lambda: base.speed > 0.2, "the joystick to drive it again")
    base.heard.clear()
    graph.call("/swarm/stop")
    wait_for(lambda: len(base.heard) > 25, "zeros for long after it stands")
    assert (set(base.heard), base.speed) == ({STOP}, 0)
