"""One robot of a linked team: its navigation function, the switched laws, and the tether."""

from __future__ import annotations

import cmath
import math
from dataclasses import dataclass, replace

from embodied_swarm.algorithms.switched_control import Region, switched_velocity
from embodied_swarm.behavior_api.control import Controller, Intent, Task, Track, View
from embodied_swarm.behaviors.linked.constraints import Bound, LeastDistance, link_bounds
from embodied_swarm.behaviors.linked.task import LinkReport, LinkState, Rules
from embodied_swarm.behaviors.linked.tether import Fence, Tether
from embodied_swarm.behaviors.linked.way import LEAST_RADIUS, Way, among, beside
from embodied_swarm.geometry import cross, dot, unit
from embodied_swarm.motion.margins import Margins
from embodied_swarm.motion.navigator import Navigator
from embodied_swarm.protocol.specs import RobotSpec, Scene
from embodied_swarm.world.floor import Circle

_BLIND = 0.7
"""Seconds without news of a neighbour after which the link counts as not sensed."""
_CONFIRMING = 1.5
"""Seconds within which an offered link that was reported firm may come back as essential."""
_STRAINED, _EASED = 0.6, 1.0
"""Shares of the critical region left when a robot begins to follow its leader, and ends."""
_LEAD = 0.6
"""The point that leads a robot along the way is this share of the range ahead."""
_LEAD_STEP = 0.25
"""Metres. It moves in such steps, so that robots share travel-cost fields."""
_BODY_GAP, _WALL_GAP = 0.1, 0.08
"""Metres that it steers clear by: a little more than safety insists on."""
_COURTESY = 0.75
"""The gap left to a robot that goes first, as a share of that between robots that stand."""
_INTRUSION = 0.2
"""The share of that same gap by which it must be nearer still before it backs away."""
_CREEP = 0.04
"""The share of the team's speed below which a velocity is not worth turning for."""


@dataclass(frozen=True)
class KeepLinked(Task, tag="linked.keep_linked"):
    """Make for a goal, and keep the links."""

    yields = False  # A detour would not heed the links.

    rules: Rules
    edition: int
    """Counts the graphs that the coordinator has chosen."""
    links: tuple[str, ...]
    """Its essential neighbours."""
    offered: tuple[str, ...] = ()
    """Neighbours that become essential once both ends can hold the link."""
    goal: complex | None = None
    tolerance: float = 0.1
    way: tuple[complex, ...] = ()
    leader: str = ""
    """The neighbour that it follows when their link is strained and their wishes differ."""
    after: tuple[str, ...] = ()
    """Neighbours that it makes room for."""
    meet: tuple[str, complex] | None = None
    """A robot to close up to, and about where that is."""
    parked: tuple[Circle, ...] = ()
    asks_way: bool = False
    """Whether the coordinator should send robots that are no part of the team off its route."""
    fixed: bool = False
    """Whether it must stand still, come what may."""

    @property
    def watch(self) -> tuple[str, ...]:
        return self.links + self.offered

    def controller(self, robot: RobotSpec, scene: Scene) -> LinkedController:
        return LinkedController(robot, scene)


@dataclass(slots=True)
class _Link:
    partner: Track
    bounds: list[Bound]
    worst: Bound


class LinkedController(Controller[KeepLinked]):
    def __init__(self, robot: RobotSpec, scene: Scene) -> None:
        super().__init__(robot, scene)
        self._tether = Tether(robot, scene)
        self._parked: tuple[Circle, ...] | None = None
        self._way: Way | None = None
        self._goal: complex | None = None
        self._goal_mark = 0.0
        self._lead = (-math.inf, 0j, 0.0)
        """When the leading point was chosen, where it is, and the metres beyond it."""
        self._there = self._following = False
        self._sound: dict[str, float] = {}
        """When each link last had the slack to be reported firm."""
        sensing = scene.sensing
        self._tells_ranges = not sensing.share_poses or sensing.localization != "global"

    def step(self, task: KeepLinked, view: View) -> Intent:
        self._adopt(task)
        links = {}
        for name in task.watch:
            if (track := view.tracks.get(name)) and track.age < _BLIND:
                constraints, world = task.rules.constraints, self.scene.world
                bounds = link_bounds(constraints, world, view.position, track.position)
                links[name] = _Link(track, bounds, min(bounds, key=lambda bound: bound.ease))
        own = self._navigate(task, view)
        unseen = [name for name in task.links if name not in links]
        if task.fixed or own.state == "stuck":
            intent = Intent(state=own.state, reason=own.reason)
        elif unseen:
            intent = Intent(reason=f"it cannot sense {unseen[0]}")
        else:
            intent = self._move(task, view, own, links)
        if intent.state == "done" and abs(view.velocity) > Margins.of(self.scene).stopped_speed:
            intent.state = "moving"
        intent.goal = task.goal if task.asks_way else None
        intent.remaining, intent.report = own.remaining, self._report(task, view, links)
        return intent

    def _adopt(self, task: KeepLinked) -> None:
        if task.parked != self._parked:
            self._parked = task.parked
            robot = replace(self.robot, radius=max(self.robot.radius, LEAST_RADIUS))
            scene = replace(self.scene, world=among(self.scene.world, task.parked))
            self._to_goal, self._to_partner = Navigator(robot, scene), Navigator(robot, scene)
        if task.way != (self._way.waypoints if self._way else ()):
            self._way, self._goal = Way(task.way) if task.way else None, None
        if task.goal != self._goal:
            self._goal, self._there, self._lead = task.goal, False, (-math.inf, 0j, 0.0)
            if self._way and task.goal is not None:
                self._goal_mark = self._way.locate(self.scene.world, task.goal)[0]

    def _navigate(self, task: KeepLinked, view: View) -> Intent:
        """Down its own navigation function, heedless of links."""
        speed = task.rules.speed
        if task.meet is not None:
            if (away := _parting(task, view, self.robot.name)) is not None:
                return self._to_goal.toward(view, view.position + away, speed=speed)
            name, place = task.meet
            if (track := view.tracks.get(name)) and track.age < _BLIND:
                place = track.position
            return self._to_goal.toward(
                view, beside(task.parked, place, view.position), speed=speed
            )
        if task.goal is None:
            return Intent(state="done")
        distance = abs(task.goal - view.position)
        # It aims well inside the tolerance, so that noise does not set it off again.
        share = (
            1.0 if self._there else 0.7 if Margins.of(self.scene).is_stopped(view.velocity) else 0.3
        )
        self._there = distance <= share * task.tolerance
        if self._there:
            return Intent(state="done")
        lead, beyond = task.goal, 0.0
        if self._way is not None:
            if view.now - self._lead[0] > 0.35:
                self._lead = (view.now, *self._lead_along(self._way, task, task.goal, view))
            _, lead, beyond = self._lead
        intent = self._to_goal.toward(view, beside(task.parked, lead, view.position), speed=speed)
        intent.remaining += beyond
        return intent

    def _lead_along(
        self, way: Way, task: KeepLinked, goal: complex, view: View
    ) -> tuple[complex, float]:
        mark, off = way.locate(self.scene.world, view.position)
        ahead = min(max(_LEAD * task.rules.range, 0.6), 2.0) + off
        left = self._goal_mark - mark
        if abs(left) <= ahead + _LEAD_STEP:
            return goal, 0.0
        mark = round((mark + math.copysign(ahead, left)) / _LEAD_STEP) * _LEAD_STEP
        return way.at(mark), abs(self._goal_mark - mark) + abs(goal - way.at(self._goal_mark))

    def _move(self, task: KeepLinked, view: View, own: Intent, links: dict[str, _Link]) -> Intent:
        rules, fences = task.rules, []
        essential = [links[name].worst for name in task.links]
        if rules.guarded:
            own = self._heed_leader(task, view, own, links)
            fences = self._link_fences(task, view, links)
        wanted = self._switched(task, view, own.velocity, essential)
        obstacles, push = self._obstacles(task, view)
        velocity = self._tether.slide(wanted, fences + obstacles)
        if rules.guarded:
            # A robot that is turned far aside creeps, so that a queue does not fan out.
            velocity *= max(dot(unit(velocity), unit(wanted)), 0.4)
        if push:
            velocity = velocity * max(1.0 - 2 * abs(push), 0.0) + push * rules.speed
            velocity = self._tether.slide(velocity, fences + obstacles)
        if abs(velocity) > min(_CREEP * rules.speed, 0.5 * abs(wanted) or math.inf):
            intent = self._tether.drive(velocity, view, fences)
        else:
            intent = Intent(state=own.state)
        if own.state == "moving" and abs(velocity) < 0.2 * abs(wanted) and task.links:
            tightest = min(task.links, key=lambda name: links[name].worst.ease)
            if links[tightest].worst.ease < _STRAINED:
                intent.reason = f"its link to {tightest} is at its limit"
        return intent

    def _heed_leader(
        self, task: KeepLinked, view: View, own: Intent, links: dict[str, _Link]
    ) -> Intent:
        """Gives up its own wish for its leader's company, if the link cannot bear both."""
        link = links.get(task.leader)
        if link is None or task.meet is not None:
            self._following = False
            return own
        helps = dot(unit(own.velocity), unit(link.partner.position - view.position)) > 0.7
        self._following = link.worst.ease < (_EASED if self._following else _STRAINED) and not helps
        if not self._following:
            return own
        place = beside(task.parked, link.partner.position, view.position)
        intent = self._to_partner.toward(
            view, place, within=task.rules.spacing, speed=task.rules.speed
        )
        return intent if intent.state == "moving" else own

    def _switched(
        self, task: KeepLinked, view: View, downhill: complex, essential: list[Bound]
    ) -> complex:
        """Laws 4 to 6, scaled so that law 5 gives the speed of `downhill`."""
        rules = task.rules
        active = [bound for bound in essential if bound.region != "safe"]
        if not active:
            return downhill
        region: Region = "unsafe" if any(each.slack <= 0.0 for each in active) else "critical"
        desirable = self._desirable(task, view) if region == "critical" else 0j
        gradients = [unit(bound.gradient) for bound in active]
        u = switched_velocity(region, unit(downhill), gradients, desirable, rules.gains)
        u *= (rules.speed if region == "unsafe" else abs(downhill)) / rules.gains[1]
        return u / max(abs(u) / rules.speed, 1.0) if rules.guarded else u

    def _desirable(self, task: KeepLinked, view: View) -> complex:
        """Σ cⱼ ∇hʲ over the links that exist but are not essential, or the nearest of them."""
        rules, here, total = task.rules, view.position, 0j
        near = sorted(
            (distance, name)
            for name, track in view.tracks.items()
            if name not in task.links
            and track.age < _BLIND
            and (distance := abs(track.position - here)) < rules.range
            and all(abs(track.position - body.centre) > body.radius for body in task.parked)
        )
        for _, name in near if rules.desirable == "existing" else near[: rules.desirable]:
            there = view.tracks[name].position
            bounds = link_bounds(rules.constraints, self.scene.world, here, there)
            worst = min(bounds, key=lambda bound: bound.ease)
            if worst.region == "critical":
                total += unit(worst.gradient)
        return total

    def _link_fences(self, task: KeepLinked, view: View, links: dict[str, _Link]) -> list[Fence]:
        for name, link in links.items():
            if all(bound.slack > bound.reserve / 2 for bound in link.bounds):
                self._sound[name] = view.now
        # An offered link that does not exist yet must not bar the route that would make it.
        held = [
            (bound, link.partner)
            for name, link in links.items()
            if link.worst.ease > -0.5
            and (name in task.links or view.now - self._sound.get(name, -math.inf) < _CONFIRMING)
            for bound in link.bounds
        ]
        for constraint in task.rules.constraints:
            if isinstance(constraint, LeastDistance):  # It holds for robots without a link too.
                held += [
                    (bound, track)
                    for name, track in view.tracks.items()
                    if name not in links and track.age < _BLIND
                    for bound in constraint.bounds(self.scene.world, view.position, track.position)
                ]
        fences = (self._tether.fence(bound, track, task.rules.speed) for bound, track in held)
        return [fence for fence in fences if fence is not None]

    def _obstacles(self, task: KeepLinked, view: View) -> tuple[list[Fence], complex]:
        """The walls and bodies to steer round, and the push of robots that go first."""
        radius, rules, push = self.robot.radius, task.rules, 0j
        fences = [
            Fence(unit(wall), max(abs(wall) - radius - _WALL_GAP, 0.0) * 2)
            for wall in self.scene.world.walls_near(view.position, radius + 0.6)
        ]
        for name, track in view.tracks.items():
            offset = track.position - view.position
            distance, touching = abs(offset), radius + track.spec.radius
            if not radius or not track.spec.radius or not 0.0 < distance < touching + 1.2:
                continue
            normal, standing = offset / distance, max(rules.spacing - touching, 0.0)
            gap = distance - touching - min(_BODY_GAP, standing / 2)
            if name in task.after:
                gap = distance - touching - _COURTESY * standing
                if standing and gap / standing < -_INTRUSION:
                    push -= _aside(track, -normal) * (gap / standing + _INTRUSION) * 2
            leaving = max(dot(track.velocity, normal), 0.0)
            room = max(gap, 0.0) + leaving**2 / (2 * track.spec.max_accel)
            fences.append(Fence(normal, room))
        return fences, push

    def _report(self, task: KeepLinked, view: View, links: dict[str, _Link]) -> LinkReport:
        states = {
            name: LinkState(
                min(bound.slack for bound in link.bounds),
                link.worst.region,
                all(self._tether.can_hold(b, view.velocity, link.partner) for b in link.bounds),
            )
            for name, link in links.items()
        }
        ranges = {}
        if self._tells_ranges:
            ranges = {
                name: abs(track.position - view.position)
                for name, track in view.tracks.items()
                if track.age < _BLIND / 2
            }
        return LinkReport(task.edition, states, ranges)


def _parting(task: KeepLinked, view: View, name: str) -> complex | None:
    """The step away from its neighbours, if a link that it is offered is too short to be made."""
    least = next((c for c in task.rules.constraints if isinstance(c, LeastDistance)), None)
    if least is None:
        return None
    offsets = {n: view.position - t.position for n, t in view.tracks.items() if t.age < _BLIND}
    if not any(abs(offsets.get(other, math.inf)) < least.soft for other in task.offered):
        return None
    return sum(
        (unit(offset) or (1 if name < other else -1)) * max(task.rules.spacing - abs(offset), 0.0)
        for other, offset in offsets.items()
    )


def _aside(track: Track, away: complex) -> complex:
    """The way out of the path of `track`, for a robot that lies `away` from it."""
    bound = unit(track.velocity) if track.spec.holonomic else cmath.rect(1.0, track.heading)
    side = 1j * bound * math.copysign(1.0, cross(bound, away))
    return unit(away + side * max(dot(bound, away), 0.0))
