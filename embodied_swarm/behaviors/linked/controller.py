"""One robot of a linked team: its navigation function, the switched laws, and the tether."""

from __future__ import annotations

import cmath
import math
from dataclasses import dataclass, replace

from embodied_swarm.algorithms.switched_control import Region, switched_velocity
from embodied_swarm.behavior_api.control import Controller, Intent, Task, Track, View
from embodied_swarm.behaviors.linked.constraints import Bound, LeastDistance, link_bounds
from embodied_swarm.behaviors.linked.plan import beside
from embodied_swarm.behaviors.linked.task import LinkReport, LinkState, Rules
from embodied_swarm.behaviors.linked.tether import HalfPlane, Tether
from embodied_swarm.geometry import cross, dot, unit
from embodied_swarm.motion.goal_checker import GoalChecker
from embodied_swarm.motion.margins import Margins
from embodied_swarm.motion.navigator import Navigator
from embodied_swarm.motion.obstacle_layer import lost_bodies
from embodied_swarm.motion.path import Path
from embodied_swarm.protocol.specs import RobotSpec, Scene
from embodied_swarm.world.floor import Body

BLIND = 0.7
"""Seconds without news of a neighbour after which the link counts as not sensed."""
_CONFIRMING = 1.5
"""Seconds within which an offered link that was reported firm may come back as essential."""
_STRAINED, _EASED = 0.6, 1.0
"""A robot begins to follow its leader when the first share of the link's critical region is left,
and stops doing so at the second."""
_LEAD = 0.6
"""The point that leads a robot along the path is this share of the range ahead."""
_NEAREST_LEAD, _FARTHEST_LEAD = 1.1, 3.7
"""Body lengths. A nearer point would slow the robot, and a farther one let it leave the path."""
_LEAD_STEP = 0.46
"""Body lengths. The point moves in such steps, so that robots share travel-cost fields."""
_LEAD_PERIOD = 0.35
"""Seconds between choices of that point, since each may need a new route."""
_WALL_REACH, _BODY_REACH = 1.1, 2.2
"""Body lengths of gap beyond which a wall, and a robot, does not bend the velocity."""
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
    path: tuple[complex, ...] = ()
    """The team's path, if the robot should follow it."""
    leader: str = ""
    """The neighbour that it follows when their link is strained and their wishes differ."""
    after: tuple[str, ...] = ()
    """Neighbours that it makes room for."""
    meet: tuple[str, complex] | None = None
    """A robot to close up to, and about where that is."""
    parked: tuple[Body, ...] = ()
    """Living robots that will not move: the base, and those that take no part."""
    asks_way: bool = False
    """Whether the coordinator should send robots that are no part of the team off its route."""
    fixed: bool = False
    """Whether it must stand still, come what may."""
    blocked: str = ""
    """What blocks the team, if the goal is only a place at which to wait for that to go."""

    @property
    def watch(self) -> tuple[str, ...]:
        return self.links + self.offered

    def controller(self, robot: RobotSpec, scene: Scene) -> LinkedController:
        return LinkedController(robot, scene)


@dataclass(slots=True)
class SensedLink:
    partner: Track
    bounds: list[Bound]
    worst: Bound

    @property
    def active(self) -> Bound:
        """The bound that the laws act on. A broken link is mended against all of its bounds that
        have no room left, since the tether bars a move that eases one and strains another."""
        if self.worst.region != "unsafe":
            return self.worst
        taut = (unit(each.gradient) for each in self.bounds if each.slack <= each.reserve)
        return self.worst._replace(gradient=sum(taut, 0j))


class LinkedController(Controller[KeepLinked]):
    def __init__(self, robot: RobotSpec, scene: Scene) -> None:
        super().__init__(robot, scene)
        self._tether, self._margins = Tether(robot, scene), Margins.of(scene)
        self._goal_checker = GoalChecker(robot, scene)
        self._navigators: dict[str, Navigator] = {}
        self._lead: tuple[float, object, complex, float] = (-math.inf, None, 0j, 0.0)
        """When the leading point was chosen, for what, where it is, and the metres beyond it."""
        self._following = False
        self._sound: dict[str, float] = {}
        """When each link last had the slack to be reported firm."""
        sensing = scene.sensing
        self._tells_ranges = not sensing.share_poses or sensing.localization != "global"

    def step(self, task: KeepLinked, view: View) -> Intent:
        links = {}
        for name in task.watch:
            if (track := view.tracks.get(name)) and track.age < BLIND:
                constraints, world = task.rules.constraints, self.scene.world
                bounds = link_bounds(constraints, world, view.position, track.position)
                links[name] = SensedLink(track, bounds, min(bounds, key=lambda bound: bound.ease))
        own = self._navigate(task, view)
        unseen = [name for name in task.links if name not in links]
        if task.fixed or own.state == "stuck":
            intent = Intent(state=own.state, reason=own.reason)
        elif unseen:
            intent = Intent(reason=f"it cannot sense {unseen[0]}")
        else:
            intent = self._move(task, view, own, links)
        if intent.state == "done" and not self._margins.is_stopped(view.velocity):
            intent.state = "moving"
        intent.blocked = own.blocked or task.blocked
        intent.goal = task.goal if task.asks_way and not intent.blocked else None
        intent.reason = intent.blocked or intent.reason
        if task.blocked and intent.state == "done":
            intent.state = "moving"
        intent.remaining, intent.report = own.remaining, self._report(task, view, links)
        return intent

    def _toward(
        self, purpose: str, task: KeepLinked, view: View, place: complex, within: float = 0.0
    ) -> Intent:
        """Each `purpose` keeps a route of its own, so that both can be asked for at one tick."""
        if purpose not in self._navigators:
            robot = replace(self.robot, radius=max(self.robot.radius, task.rules.route_radius))
            self._navigators[purpose] = Navigator(robot, self.scene)
        place = beside(self._bodies(task), place, view.position)
        return self._navigators[purpose].toward(
            view, place, within=within, speed=task.rules.speed, around=task.parked
        )

    def _bodies(self, task: KeepLinked) -> tuple[Body, ...]:
        return (*task.parked, *lost_bodies(self.scene.world).values())

    def _navigate(self, task: KeepLinked, view: View) -> Intent:
        """Goes down the robot's own navigation function, heedless of links."""
        if task.meet is not None:
            name, place = task.meet
            if (away := _parting(task, view, self.robot.name)) is not None:
                place = view.position + away
            elif (track := view.tracks.get(name)) and track.age < BLIND:
                place = track.position
            return self._toward("goal", task, view, place)
        if task.goal is None or self._goal_checker.has_reached(view, task.goal, task.tolerance):
            return Intent(state="done")
        chosen, basis, lead, beyond = self._lead
        if view.now - chosen > _LEAD_PERIOD or basis != (task.goal, task.path):
            lead, beyond = self._lead_along(task, task.goal, view)
            self._lead = (view.now, (task.goal, task.path), lead, beyond)
        intent = self._toward("goal", task, view, lead)
        intent.remaining += beyond
        return intent

    def _lead_along(self, task: KeepLinked, goal: complex, view: View) -> tuple[complex, float]:
        """The point to make for, and the metres from there to `goal`."""
        if not task.path:
            return goal, 0.0
        path, world, body = Path(task.path), self.scene.world.mapped, self._margins.body
        (arc, off), end = path.locate(view.position, world), path.locate(goal, world)[0]
        ahead, step = self._look_ahead(task, off), _LEAD_STEP * body
        if abs(end - arc) <= ahead + step:
            return goal, 0.0
        arc = round((arc + math.copysign(ahead, end - arc)) / step) * step
        return path.at(arc), abs(end - arc) + abs(goal - path.at(end))

    def _look_ahead(self, task: KeepLinked, off: float) -> float:
        """Metres along the path to the leading point, for a robot that is `off` metres from it."""
        body = self._margins.body
        return off + min(max(_LEAD * task.rules.range, _NEAREST_LEAD * body), _FARTHEST_LEAD * body)

    def _move(
        self, task: KeepLinked, view: View, own: Intent, links: dict[str, SensedLink]
    ) -> Intent:
        rules = task.rules
        essential = [links[name].active for name in task.links]
        own, planes = self._guard(task, view, own, links)
        wanted = self._switched(task, view, own.velocity, essential)
        obstacles, push = self._obstacles(task, view)
        velocity = self._tether.slide(wanted, planes + obstacles)
        if rules.guarded:
            # A robot that is turned far aside creeps, so that a queue does not fan out.
            velocity *= max(dot(unit(velocity), unit(wanted)), 0.4)
        if push:
            velocity = velocity * max(1.0 - 2 * abs(push), 0.0) + push * rules.speed
            velocity = self._tether.slide(velocity, planes + obstacles)
        if abs(velocity) > min(_CREEP * rules.speed, 0.5 * abs(wanted) or math.inf):
            intent = self._tether.drive(velocity, view, planes)
        else:
            intent = Intent(state=own.state, face=own.face)
        if own.state == "moving" and abs(velocity) < 0.2 * abs(wanted) and task.links:
            tightest = min(task.links, key=lambda name: links[name].worst.ease)
            if links[tightest].worst.ease < _STRAINED:
                intent.reason = f"its link to {tightest} is at its limit"
        return intent

    def _guard(
        self, task: KeepLinked, view: View, own: Intent, links: dict[str, SensedLink]
    ) -> tuple[Intent, list[HalfPlane]]:
        """The wish that the laws start from, and the limits on what they make of it."""
        if not task.rules.guarded:
            return own, []
        return self._heed_leader(task, view, own, links), self._link_limits(task, view, links)

    def _heed_leader(
        self, task: KeepLinked, view: View, own: Intent, links: dict[str, SensedLink]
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
        intent = self._toward("leader", task, view, link.partner.position, task.rules.spacing)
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
        skipped = {*task.links, *(body.name for body in self._bodies(task))}
        near = sorted(
            (distance, name)
            for name, track in view.tracks.items()
            if name not in skipped
            and track.age < BLIND
            and (distance := abs(track.position - here)) < rules.range
        )
        for _, name in near if rules.desirable == "existing" else near[: rules.desirable]:
            there = view.tracks[name].position
            bounds = link_bounds(rules.constraints, self.scene.world, here, there)
            worst = min(bounds, key=lambda bound: bound.ease)
            if worst.region == "critical":
                total += unit(worst.gradient)
        return total

    def _link_limits(
        self, task: KeepLinked, view: View, links: dict[str, SensedLink]
    ) -> list[HalfPlane]:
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
                    if name not in links and track.age < BLIND
                    for bound in constraint.bounds(self.scene.world, view.position, track.position)
                ]
        planes = (self._tether.share(bound, track, task.rules.speed) for bound, track in held)
        return [plane for plane in planes if plane is not None]

    def _obstacles(self, task: KeepLinked, view: View) -> tuple[list[HalfPlane], complex]:
        """The walls and bodies to steer round, and the push of robots that go first."""
        radius, rules, push = self.robot.radius, task.rules, 0j
        margins, reach = self._margins, _BODY_REACH * self._margins.body
        planes = [
            HalfPlane(unit(wall), max(abs(wall) - radius - margins.wall_gap, 0.0) * 2)
            for wall in self.scene.world.walls_near(
                view.position, radius + _WALL_REACH * margins.body
            )
        ]
        for name, track in view.tracks.items():
            offset = track.position - view.position
            distance, touching = abs(offset), radius + track.spec.radius
            if not radius or not track.spec.radius or not 0.0 < distance < touching + reach:
                continue
            normal, standing = offset / distance, max(rules.spacing - touching, 0.0)
            gap = distance - touching - min(margins.least_gap, standing / 2)
            if name in task.after:
                gap = distance - touching - _COURTESY * standing
                if standing and gap / standing < -_INTRUSION:
                    push -= _aside(track, -normal) * (gap / standing + _INTRUSION) * 2
            leaving = max(dot(track.velocity, normal), 0.0)
            room = max(gap, 0.0) + leaving**2 / (2 * track.spec.max_accel)
            planes.append(HalfPlane(normal, room))
        return planes, push

    def _report(self, task: KeepLinked, view: View, links: dict[str, SensedLink]) -> LinkReport:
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
                if track.age < BLIND / 2
            }
        return LinkReport(task.edition, states, ranges)


def _parting(task: KeepLinked, view: View, name: str) -> complex | None:
    """The step away from its neighbours, if a link that it is offered is too short to be made."""
    least = next((c for c in task.rules.constraints if isinstance(c, LeastDistance)), None)
    if least is None:
        return None
    offsets = {n: view.position - t.position for n, t in view.tracks.items() if t.age < BLIND}
    if not any(abs(offsets.get(other, math.inf)) < least.soft for other in task.offered):
        return None
    return sum(
        (unit(offset) or (1 if name < other else -1)) * max(task.rules.spacing - abs(offset), 0.0)
        for other, offset in offsets.items()
    )


def _aside(track: Track, away: complex) -> complex:
    """The direction out of the path of `track`, for a robot that lies `away` from it."""
    bound = unit(track.velocity) if track.spec.holonomic else cmath.rect(1.0, track.heading)
    side = 1j * bound * math.copysign(1.0, cross(bound, away))
    return unit(away + side * max(dot(bound, away), 0.0))
