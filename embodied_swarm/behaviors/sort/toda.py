"""`toda`: each robot is one site of a Toda lattice (Litus, section 6.4).

With x along the line and a the distance from it, robot i moves by

    dxᵢ/dt = 2 (aᵢ₋₁² − aᵢ²),    daᵢ/dt = aᵢ (xᵢ − xᵢ₊₁),

which is the thesis's 6.5 to 6.9 with x mirrored, so that ranks rise along the line. Each pair runs
its terms at the rate that gives it a steady speed. Inertia, avoidance and hidden neighbours change
the spectrum, and the flow has no feedback that restores it (section 6.4.1). So a robot that is in
order with its neighbours steers for a given lead over its predecessor.
"""

from __future__ import annotations

import cmath
import math
from dataclasses import dataclass

from embodied_swarm.behavior_api.control import Controller, Intent, Task, Track, View
from embodied_swarm.geometry import Pose, heading_vector, unit, wrap
from embodied_swarm.motion.drift import drift_gap, wary_roadmap
from embodied_swarm.motion.goal_checker import GoalChecker
from embodied_swarm.motion.margins import Margins
from embodied_swarm.motion.navigator import Navigator
from embodied_swarm.motion.search import Search
from embodied_swarm.protocol.specs import ALL_ROUND, RobotSpec, Scene
from embodied_swarm.world.routes import roadmap_for

_PACE = 0.5
"""The share of the team's top speed at which robots drive. They often close in side by side, where
safety would brake a faster pair off its orbit."""
_HEIGHT = 0.4
"""Metres from the line for each metre of a. Flat orbits need less floor and less sight."""
_TRUSTED = 2.0
"""Seconds for which the flow goes on with a hidden neighbour, or a successor that stands."""
_LOST = 8.0
"""Seconds out of sight after which a robot goes to look for its predecessor."""
_FORESIGHT = 2.0
"""Seconds for which a robot means to keep its velocity, which is how far avoidance looks."""
_LOOKOUT = 5.0
"""Body lengths beside the middle of the line, from where a search begins."""


@dataclass(frozen=True)
class Couple(Task, tag="sort.couple"):
    """Follow the flow between two neighbours in the order, and settle next to the first."""

    line: Pose
    side: float
    """1 to leave the line on its left, −1 on its right."""
    lead: float
    """Metres along the line from its predecessor at which it settles; without one, from `line`."""
    pace: float
    """The top speed of the slowest robot: a pair must run the flow at one rate."""
    before: str | None
    after: str | None
    tolerance: float

    @property
    def watch(self) -> tuple[str, ...]:
        return tuple(name for name in (self.before, self.after) if name)

    def controller(self, robot: RobotSpec, scene: Scene) -> TodaController:
        return TodaController(robot, scene)

    def local(self, place: complex) -> complex:
        """Metres along the line, and metres out on its side."""
        local = self.line.relative(Pose(place)).position
        return complex(local.real, self.side * local.imag)

    def outer(self, local: complex) -> complex:
        return self.line.compose(Pose(complex(local.real, self.side * local.imag))).position


class TodaController(Controller[Couple]):
    def __init__(self, robot: RobotSpec, scene: Scene) -> None:
        super().__init__(robot, scene)
        self._margins = Margins.of(scene)
        self._navigator, self._search = Navigator(robot, scene), Search(robot, scene)
        self._goal_checker = GoalChecker(robot, scene)
        self._out_of_order: set[str] = set()
        self._goal, self._is_there = complex(math.inf), False
        self._saw_it_stand = False
        """Whether its predecessor stood on the line when it was last seen."""

    def step(self, task: Couple, view: View) -> Intent:
        intent = self._steer(task, view)
        intent.velocity = unit(intent.velocity) * min(abs(intent.velocity), _PACE * task.pace)
        return intent

    def _steer(self, task: Couple, view: View) -> Intent:
        here = task.local(view.position)
        before, after = (view.tracks.get(name or "") for name in (task.before, task.after))
        if before and before.age < _TRUSTED / 4:
            on_line = abs(task.local(before.position).imag) < 2 * self._margins.body
            self._saw_it_stand = on_line and abs(before.velocity) < self._margins.speed_uncertainty
        behind = self._to_pass(task, before, here, -1.0)
        ahead = self._to_pass(task, after, here, 1.0)
        if behind is not None or ahead is not None:
            self._is_there = False
            return self._flow(task, view, behind, ahead)
        if task.before is None:
            return self._settle(task, view, task.lead, None)
        if before is None or self._unexplained(task, view, before) > _LOST * self._margins.patience:
            lookout = task.outer(_LOOKOUT * self._margins.body * 1j)
            return self._search.seek(task.before, view, lookout)
        return self._settle(task, view, task.local(before.position).real + task.lead, before)

    def _to_pass(
        self, task: Couple, other: Track | None, here: complex, rank: float
    ) -> complex | None:
        """Where a neighbour is, if it is in sight and on the wrong side. `rank` is 1 for the
        successor and −1 for the predecessor. A pair goes on until it is clearly past."""
        if other is None:
            return None
        name, there = other.spec.name, task.local(other.position)
        past = self._lane(other.spec) / 2 if name in self._out_of_order else 0.0
        # A successor that stands takes no part in the flow, and would push it back for ever.
        is_idle = rank > 0 and other.rested > _TRUSTED
        if other.age > _TRUSTED or is_idle or rank * (there.real - here.real) > past:
            self._out_of_order.discard(name)
            return None
        self._out_of_order.add(name)
        return there

    def _lane(self, other: RobotSpec) -> float:
        """Metres between centres at which it passes another robot."""
        return self.robot.radius + other.radius + self._margins.passing_gap

    def _flow(
        self, task: Couple, view: View, before: complex | None, after: complex | None
    ) -> Intent:
        """Sums the terms of the pairs that are out of order."""
        here, rate, disorder = task.local(view.position), 0j, 0.0
        lane, end = self._lane(self.robot), here.real
        if before is not None:
            # Its predecessor may not have seen it yet. This least a is the thesis's ε.
            rate -= _tangent(before.real - here.real, max(abs(before.imag), lane / 2)).real
            disorder, end = before.real - here.real + lane, before.real + lane
        if after is None:
            rate -= 1j * _HEIGHT * min(max(here.imag / lane, -1.0), 1.0)
        else:
            # One that has dodged to the far side stays there, since the flow has only a².
            outward = 1.0 if here.imag > -lane / 2 else -1.0
            tangent = _tangent(here.real - after.real, max(outward * here.imag, 0.0))
            rise = max(_HEIGHT * tangent.imag, 1.0 - outward * here.imag / lane)
            rate += complex(tangent.real, outward * min(rise, 1.0))
            disorder += here.real - after.real + lane
            end = after.real - lane if rate.real <= 0.0 else end
        velocity = _PACE * task.pace * complex(rate.real, task.side * rate.imag)
        velocity *= heading_vector(task.line.heading)
        reach = _FORESIGHT * abs(velocity) + self._margins.least_gap
        gap = drift_gap(self.robot, self.scene, view)
        roads = wary_roadmap(view.world or self.scene.world, self.robot.radius, gap)
        passed = task.outer(complex(end, here.imag))
        ends = (passed, view.position + _FORESIGHT * velocity)
        if all(roads.is_clear(view.position, each) for each in ends):
            return Intent(velocity, reach, remaining=disorder + abs(here.imag))
        # The flow knows nothing of obstacles, so it takes a route to where it will have passed.
        intent = self._navigator.toward(view, roads.nearest_free(passed))
        intent.state = "stuck" if intent.state == "stuck" else "moving"
        return intent

    def _unexplained(self, task: Couple, view: View, before: Track) -> float:
        """Seconds for which its predecessor has been missing. One that stood on the line is not
        missing where a wall or the camera's range would hide it from the place next to it."""
        if before.age > _TRUSTED and self._saw_it_stand:
            place = task.outer(task.local(before.position).real + task.lead)
            in_range = abs(before.position - place) < self.scene.sight(self.robot)[0]
            if not (in_range and (view.world or self.scene.world).in_sight(place, before.position)):
                return 0.0
        return before.age

    def _settle(self, task: Couple, view: View, along: float, before: Track | None) -> Intent:
        """Drives to a place on the line, and stays until that has moved by more than noise."""
        margins, sensing, world = self._margins, self.scene.sensing, view.world or self.scene.world
        goal = roadmap_for(world, self.robot.radius).nearest_free(task.outer(along))
        noise = margins.starting_tolerance if self._is_there else margins.resolution
        if abs(goal - self._goal) > (0.0 if self.robot.ideal else noise):
            self._goal = goal
        self._is_there = self._goal_checker.has_reached(view, self._goal, task.tolerance)
        if not self._is_there:
            is_taken = any(self._stands_on(self._goal, each) for each in view.tracks.values())
            return (
                self._wait_beside(task, view)
                if is_taken
                else self._navigator.toward(view, self._goal)
            )
        if before:
            # A narrow camera must confirm the name of the body that the laser follows.
            bearing, fov = cmath.phase(before.position - view.position), sensing.fiducials.fov
            is_narrow = fov < ALL_ROUND and not (sensing.share_poses or self.robot.ideal)
            if is_narrow and abs(wrap(bearing - view.heading)) > fov / 4:
                return Intent(face=bearing)
            if self._unexplained(task, view, before) > _TRUSTED:
                return Intent(reason=f"it cannot see {task.before}")
        return Intent(state="done" if margins.is_stopped(view.velocity) else "moving")

    def _stands_on(self, place: complex, other: Track) -> bool:
        stands = other.age < _TRUSTED and abs(other.velocity) < self._margins.speed_uncertainty
        covers = abs(other.position - place) < self.robot.radius + other.spec.radius
        return stands and covers and bool(self.robot.radius and other.spec.radius)

    def _wait_beside(self, task: Couple, view: View) -> Intent:
        """Stands abreast of its goal, so that its successors make room. If it circled the robot
        there, that one might take it for a person, and never move."""
        beside = math.copysign(2 * self._lane(self.robot), task.local(view.position).imag)
        roads = roadmap_for(view.world or self.scene.world, self.robot.radius)
        place = roads.nearest_free(task.outer(task.local(self._goal) + 1j * beside))
        intent = self._navigator.toward(view, place)
        if intent.remaining < self._margins.waypoint_tolerance:
            intent = Intent(reason="another robot stands in its place")
        intent.goal, intent.remaining = self._goal, abs(self._goal - view.position)
        return intent


def _tangent(excess: float, height: float) -> complex:
    """The direction of (dxᵢ, daᵢ) by the terms of one pair, where xᵢ − xᵢ₊₁ is `excess`."""
    return 1j * unit(complex(excess / 2, height / _HEIGHT))
