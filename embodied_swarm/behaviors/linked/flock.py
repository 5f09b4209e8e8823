"""The `flock` step: a team drives to its goals, and stays linked."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations, pairwise
from typing import Annotated

import numpy as np
import shapely
from scipy.optimize import linear_sum_assignment

from embodied_swarm.algorithms.link_graphs import downhill_chain, spanning_links
from embodied_swarm.behavior_api.direction import Planner
from embodied_swarm.behaviors.linked.director import LinkedDirector
from embodied_swarm.behaviors.linked.graph import UNLINKED, choose_links, hiding_costs, link_costs
from embodied_swarm.behaviors.linked.plan import Aim, Briefing, TeamPlan
from embodied_swarm.behaviors.linked.reactive_director import ReactiveDirector
from embodied_swarm.behaviors.linked.step import LinkedStep
from embodied_swarm.behaviors.linked.task import LinkReport
from embodied_swarm.geometry import dot, to_xy, unit
from embodied_swarm.motion.arrive import out_of_reach
from embodied_swarm.motion.free_poses import free_poses
from embodied_swarm.motion.margins import Margins
from embodied_swarm.motion.obstacle_layer import lost_bodies
from embodied_swarm.motion.path import find_path
from embodied_swarm.protocol.specs import Scene
from embodied_swarm.settings import Count, Invalid, Place, RobotName, setting, show
from embodied_swarm.world.floor import Circle, World

_APPROACH = 3.7
"""Body lengths outside the parking poses at which a robot is given one, in time to steer for it."""
_PARKED = 0.2
"""Spacings from its parking pose within which a robot is at it."""
_ESCORTS = 2
"""Times that the team puts off its goals for one robot."""


@dataclass(frozen=True, kw_only=True)
class Flock(LinkedStep):
    """A team drives to one goal, or to a goal each, and never breaks into parts."""

    kind = "flock"
    goal: Place | None = setting("Where the team gathers.", None)
    goals: Annotated[Mapping[RobotName, Place], Count()] | None = setting(
        "For each robot, [x, y].", None
    )

    def members(self, scene: Scene) -> tuple[str, ...]:
        return self.robots or tuple(self.goals or scene.robots)

    def validate(self, scene: Scene) -> None:
        if (self.goal is None) == (self.goals is None):
            raise Invalid("flock takes either goal or goals")
        for name in self.members(scene) if self.goals else ():
            if name not in (self.goals or ()):
                raise Invalid(f"{name} takes part but has no goal", "robots")
        super().validate(scene)

    def foresee(self, scene: Scene, first: bool) -> Iterator[Invalid]:
        yield from super().foresee(scene, first)
        key = "goals" if self.goals else "goal"
        if unreachable := list(self._unreachable(scene)):
            yield from unreachable
            return
        try:
            plan = self.chart(scene, self.starts(scene), ())
        except Invalid as refusal:
            yield refusal
            return
        for name, goal in zip(self.members(scene), () if self.goals else plan.places, strict=False):
            robot = scene.robots[name]
            if why := out_of_reach(scene, robot, robot.start.position, goal, self.tolerance):
                yield Invalid(f"{name} cannot arrive: {why}", key)
        if plan.shortfall:
            yield Invalid(plan.shortfall, key)

    def _unreachable(self, scene: Scene) -> Iterator[Invalid]:
        """The robots' own goals that they cannot drive to."""
        for name in self.members(scene) if self.goals else ():
            robot, goal = scene.robots[name], (self.goals or {})[name]
            if why := out_of_reach(scene, robot, robot.start.position, goal, self.tolerance):
                yield Invalid(f"{name} cannot arrive: {why}", "goals", name)

    def director(self, scene: Scene, planner: Planner) -> FlockDirector | ReactiveDirector:
        if self.is_reactive:
            return ReactiveDirector(self, scene, planner)
        return FlockDirector(self, scene, planner)

    def chart(
        self, scene: Scene, places: Mapping[str, complex], parked: tuple[Circle, ...]
    ) -> TeamPlan:
        world = scene.world.with_obstacles(parked)
        radius = max(self.radius(scene), self.rules(scene).route_radius)
        if self.goal is not None:
            key, end = "goal", self.goal
            ends, shortfall = self._parking_poses(scene, world, radius, self.goal, len(places))
        else:
            goals = {name: (self.goals or {})[name] for name in places}
            key, ends, shortfall = "goals", list(goals.values()), self._misfit(scene, goals)
            end = _middle(ends)
        starts = list(places.values())
        first, last = _middle(starts), end if self.goals else ends[0]
        path = find_path(world, self.path_radius(scene, world, first, last), first, last)
        if path is None or not scene.world.mapped.clearance_at(end):
            raise Invalid(f"the team has no route to {show(end)}", key)
        hull = shapely.convex_hull(shapely.multipoints(to_xy(starts + ends)))
        walled = shapely.intersects(scene.world.solid, hull) or any(
            hull.distance(shapely.Point(each.centre.real, each.centre.imag)) < each.radius
            for each in scene.world.circles
        )
        return TeamPlan(path, tuple(ends), bool(walled), shortfall)

    def brief(
        self,
        scene: Scene,
        plan: TeamPlan,
        places: Mapping[str, complex],
        reports: Mapping[str, LinkReport],
    ) -> Briefing:
        """Nobody will change the graph, so its links must hold at the goals too."""
        path, rules, names = plan.path, self.rules(scene), list(places)
        far = {name: path.cost_to_go(place, scene.world.mapped) for name, place in places.items()}
        tolerance, leeway = self.tolerance, 0.0
        if self.goal is None:
            goals = {name: (self.goals or {})[name] for name in names}
        else:
            onward = path.direction(path.length)
            coming = {name: -onward * far[name] for name in names} if plan.shared else places
            goals = dict.fromkeys(names, self.goal) | _share_out(plan.places, coming)
            tolerance = max(tolerance, _PARKED * rules.spacing)
            # If each is within this of its pose, the centroid is still in range of the goal.
            leeway = max(self.link_range - abs(sum(goals.values()) / len(goals) - self.goal), 0.0)
        now, then = link_costs(scene, rules, places, reports), link_costs(scene, rules, goals, {})
        now += hiding_costs(scene, places)
        # Law 4 mends a link that is lacking now, but one that the goals break would pin its ends.
        costs = np.maximum(now, np.where(then > UNLINKED, then + UNLINKED, then))
        links, order = choose_links(names, costs, self.graph), sorted(names, key=far.__getitem__)
        if self.graph == "path":
            # In single file, only robots that follow each other can see each other.
            rows = [names.index(name) for name in order]
            chain = downhill_chain(
                costs[np.ix_(rows, rows)], [-far[n] / rules.range for n in order]
            )
            if all(costs[rows[i], rows[j]] < UNLINKED for i, j in pairwise(chain)):
                order = [order[i] for i in chain]
                links = {(min(pair), max(pair)) for pair in pairwise(order)}
        return Briefing(frozenset(links), tuple(order), goals, tolerance, leeway / 2)

    def lacking(self, places: Mapping[str, complex]) -> str:
        if self.goal is not None:
            off = abs(sum(places.values()) / len(places) - self.goal)
            return f"its centroid is {off:.2f} m from the goal" if off > self.link_range else ""
        off, name = max((abs(places[n] - (self.goals or {})[n]), n) for n in places)
        return f"{name} is {off:.2f} m from its goal" if off > self.tolerance else ""

    def _parking_poses(
        self, scene: Scene, world: World, radius: float, goal: complex, count: int
    ) -> tuple[list[complex], str]:
        """They stand tighter where the usual spacing would put the centroid too far off."""
        usual, gap = self.rules(scene).spacing, Margins.of(scene).passing_gap
        tight = min(usual, max(2 * self.radius(scene) + gap, 1.1 * self.min_range))
        for spacing in (usual, tight):
            found = free_poses(world, radius, goal, count, spacing)
            off = abs(sum(found) / len(found) - goal)
            if len(found) == count and off < 0.8 * self.link_range:
                break
        if len(found) < count:
            return found, f"there is room for {len(found)} of {count} robots round {show(goal)}"
        if off > self.link_range:
            short = off - self.link_range
            return found, f"walls keep the centroid {short:.2f} m too far from {show(goal)}"
        return found, ""

    def _misfit(self, scene: Scene, goals: Mapping[str, complex]) -> str:
        """Why a team cannot stand linked at `goals`."""
        for a, b in combinations(goals, 2):
            need = max(scene.robots[a].radius + scene.robots[b].radius, self.min_range)
            if (apart := abs(goals[a] - goals[b])) < need:
                return f"the goals of {a} and {b} are {apart:.2f} m apart, and need {need:.2f} m"
        names, costs = list(goals), link_costs(scene, self.rules(scene), goals, {})
        usable = self.usable_range(scene)
        for i, j in sorted(spanning_links(costs), key=lambda link: -costs[link]):
            a, b = names[i], names[j]
            apart, parts = abs(goals[a] - goals[b]), f"the goals fall apart between {a} and {b}"
            if apart > usable + self.tolerance:
                return (
                    f"{parts}: a link is {apart - usable:.2f} m too short for their {apart:.2f} m"
                )
            if costs[i, j] > UNLINKED and apart < usable:
                return f"{parts}: a wall is between them"
        return ""


def _share_out(poses: Sequence[complex], coming: Mapping[str, complex]) -> dict[str, complex]:
    """Least squares sends the first to the far poses, so nobody has to pass a robot at rest."""
    names, squares = list(coming), np.abs(np.subtract.outer(list(coming.values()), poses)) ** 2
    rows, columns = linear_sum_assignment(squares)
    return {names[row]: poses[column] for row, column in zip(rows, columns, strict=True)}


def _middle(points: list[complex]) -> complex:
    """The one nearest to the centroid, which itself may be in a wall."""
    centroid = sum(points) / len(points)
    return min(points, key=lambda point: abs(point - centroid))


class FlockDirector(LinkedDirector[Flock]):
    def __init__(self, step: Flock, scene: Scene, planner: Planner) -> None:
        super().__init__(step, scene, planner)
        self._heard: dict[str, complex] = {}
        """Where each robot was last heard. It is dropped once the team has looked for it."""
        self._escorts: Counter[str] = Counter()

    def aim(self, plan: TeamPlan, places: Mapping[str, complex]) -> dict[str, Aim]:
        path, goals = plan.path, self.settings.goals
        end = path.at(path.length)
        reach = max(abs(place - end) for place in plan.places) + _APPROACH * self.margins.body
        onward = unit(end - path.at(path.length - reach))
        tolerance = self.settings.tolerance
        if goals:
            return {n: Aim(goals[n], tolerance, dot(goals[n] - end, onward)) for n in places}
        tolerance = max(tolerance, _PARKED * self.rules.spacing)
        coming, aims = dict(places), {}
        for name, place in places.items() if plan.shared else ():
            arc, off = path.locate(place, self.scene.world.mapped)
            if path.length - arc > reach:
                coming[name] = end - onward * (path.length - arc + off)
                aims[name] = Aim(end, tolerance)
        for name, pose in _share_out(plan.places, coming).items():
            aims.setdefault(name, Aim(pose, tolerance, dot(pose - end, onward)))
        return aims

    def preempting_aim(
        self, plan: TeamPlan, places: Mapping[str, complex], hindered: bool
    ) -> dict[str, Aim]:
        if search := self._search(places):
            return search
        goals = self.settings.goals
        if not (hindered and goals) or plan.shortfall:
            return {}
        # Robots that stand at their goals can pin one that has still to pass them.
        late = [name for name in places if self._escorts[name] < _ESCORTS]
        off, name = max(((abs(places[n] - goals[n]), n) for n in late), default=(0.0, ""))
        if off < 2 * self.settings.tolerance:
            return {}
        self._escorts[name] += 1
        return {name: Aim(goals[name], self.settings.tolerance)}

    def _search(self, places: Mapping[str, complex]) -> dict[str, Aim]:
        """A robot that dies may cut others off. The nearest goes to where it would hear them."""
        self._heard |= places
        if len(self.settings.members(self.scene)) - len(places) < 2:
            return {}
        # A point has no body, so the obstacle layer does not say where it is.
        world, silent = self.scene.world, self._heard.keys() - places.keys()
        last = self._heard | {name: body.centre for name, body in lost_bodies(world).items()}
        pairs = sorted((abs(last[a] - places[b]), a, b) for a in silent for b in places)
        for distance, lost, seeker in pairs:
            if self._heard.pop(lost, None) is not None:
                hidden = not world.mapped.in_sight(last[lost], places[seeker])
                if hidden or distance > self.rules.soft_range:
                    return {seeker: Aim(last[lost], 2 * self.rules.spacing)}
        return {}
