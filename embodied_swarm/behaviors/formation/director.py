"""The coordinator's half of `formation`: plan, form up, drive, and stand at the goal."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from embodied_swarm.algorithms.formation_shapes import ShapeName
from embodied_swarm.behavior_api.control import Task
from embodied_swarm.behavior_api.direction import Direction, Director, Planner, Team
from embodied_swarm.behaviors.formation.adapting import Change
from embodied_swarm.behaviors.formation.convoy import JAMMED, Convoy, Drift
from embodied_swarm.behaviors.formation.layout import Arrangement, Crew, Layout
from embodied_swarm.behaviors.formation.planning import Planning
from embodied_swarm.behaviors.formation.settings import FormationSettings
from embodied_swarm.behaviors.formation.trajectory import Trajectory
from embodied_swarm.geometry import Pose
from embodied_swarm.motion.background import BackgroundPlan
from embodied_swarm.motion.margins import Margins
from embodied_swarm.motion.obstacle_layer import standing_bodies
from embodied_swarm.motion.progress import ProgressChecker
from embodied_swarm.protocol.drawing import Drawing, Line, Spot
from embodied_swarm.protocol.messages import Payload
from embodied_swarm.protocol.specs import Scene
from embodied_swarm.settings import Invalid

_NOTICE = 4
"""Samples ahead of the lead at which a requested change may begin."""
_SAME_PLACE = 1.85
"""Body lengths from the last jam within which forming up again would not help."""
_STANDING_WORK = 18.5
"""Body lengths of work that stand for coming to rest at the goal, so that the work left falls."""


@dataclass(frozen=True)
class Itinerary(Payload, tag="formation.itinerary"):
    """The waypoints passed, and the arrangement as requests have left it."""

    passed: int
    shape: ShapeName | None
    spacing: float | None
    offsets: Mapping[str, complex] | None
    graph: Mapping[str, tuple[str, ...]] | None


class FormationDirector(Director[FormationSettings]):
    def __init__(
        self, step: FormationSettings, scene: Scene, planner: Planner, gain: float
    ) -> None:
        super().__init__(step, scene, planner)
        self._gain, self._dead_reckoning = gain, scene.sensing.localization == "odometry"
        self._team, self._asked = step.members(scene), step.arrangement
        self._margins = margins = Margins.of(scene)
        self._crew: Crew | None = None
        self._plan: BackgroundPlan[Trajectory | None] = BackgroundPlan(planner)
        self._planned_in = self._fitted_to = self._shapes_checked_in = scene.world
        """The worlds in which the path was planned, and the shapes were planned and checked."""
        self._path_checked = False
        """Whether the path in hand has been checked against the latest obstacle layer."""
        self._splice: int | None = None
        """The sample at which the trajectory that is being planned takes over from this one."""
        self._convoy: Convoy | None = None
        self._forming: dict[str, Task] = {}
        self._sent: Mapping[str, Task] = {}
        self._drifts: dict[str, Drift] = {}
        self._progress = ProgressChecker(
            margins.passing_gap, JAMMED * margins.patience, _SAME_PLACE * margins.body
        )
        self._regrouped: complex | None = None
        """Where the lead last was when a jam made the team form up anew."""
        self._passed = self._passed_before = 0
        self._is_last = False
        """Whether the trajectory in hand is the stand at the goal."""
        self._changes: list[dict[str, Any]] = []
        self._change: Change | None = None

    def step(self, team: Team) -> Direction:
        try:
            direction = self._direct(team)
        except Invalid as invalid:
            direction = Direction(failure=str(invalid))
        self._sent = direction.tasks
        return direction

    def layer_changed(self) -> None:
        self._path_checked = False

    def _all_done(self, tasks: Mapping[str, Task], team: Team) -> bool:
        """A robot's `done` is about the task that it was last sent."""
        return tasks == self._sent and all(each.state == "done" for each in team.members.values())

    def _direct(self, team: Team) -> Direction:
        self._keep_planned(team)
        convoy = self._convoy
        if convoy is None:
            return Direction()
        work = sum(each.remaining for each in team.members.values())
        if self._forming:
            # Drifted odometry may put a place out of reach. The robots then find their
            # places by following their leaders.
            jammed = self._progress.update(team.now, work) and self._dead_reckoning
            if not (jammed or self._all_done(self._forming, team)):
                standing = _STANDING_WORK * self._margins.body
                return Direction(self._forming, work + self._work_left(convoy) + standing)
            self._forming = {}
            self._progress.reset()
        return self._drive(convoy, team)

    def request(self, request: Arrangement) -> None:
        asked = self._asked.updated(request)
        request.check(self._team)
        asked.check(self._team)
        crew = Crew(self.scene, self._team, self._team, asked)
        if crowding := crew.crowding(crew.layout()):
            raise Invalid(crowding)
        self._asked = asked

    def _planning(self, team: Team) -> Planning:
        assert self._crew is not None
        idle = standing_bodies(self.scene, team.others)
        return Planning(self.settings, self.scene.world, self._crew, idle)

    def _keep_planned(self, team: Team) -> None:
        """Plans anew when the robots, the arrangement or the obstacles call for it."""
        crew, convoy = self._crew, self._convoy
        if crew is None or set(crew.names) != set(team.members) or crew.asked is not self._asked:
            crew = self._crew = Crew(self.scene, self._team, tuple(team.members), self._asked)
            under_way = not self._forming and not self._is_last
            if convoy and under_way and crew.names == convoy.trajectory.crew.names:
                self._go_on(convoy, self._planning(team).go_on)
            else:
                self._set_out(team)
        elif convoy and not self._path_checked:
            (self._check_stand if self._is_last else self._check_path)(convoy, team)
        elif convoy and not (self._forming or self._is_last or self._plan.is_pending):
            self._check_shapes(convoy, team)
        if not self._plan.is_ready:
            return
        trajectory, self._splice = self._plan.take(), None
        if trajectory is None:
            self._set_out(team)
        elif self._convoy is None:
            self._begin(trajectory, form_up=True)
        else:
            self._convoy.trajectory = trajectory

    def _go_on(
        self, convoy: Convoy, plan: Callable[[Trajectory, int, Layout], Trajectory | None]
    ) -> None:
        """Begins to plan the shapes anew, from a little ahead of the lead."""
        splice = min(convoy.sample + _NOTICE, len(convoy.trajectory.limits) - 1)
        self._splice, self._fitted_to = splice, self.scene.world
        self._plan.start(partial(plan, convoy.trajectory, splice, convoy.held_at(splice)))

    def _check_shapes(self, convoy: Convoy, team: Team) -> None:
        """If robots have sensed something in a follower's lane, the team adapts to that too."""
        if convoy.wait or self.scene.world is self._shapes_checked_in:
            return
        planning, self._shapes_checked_in = self._planning(team), self.scene.world
        if planning.is_tighter(self._fitted_to, convoy.trajectory, convoy.sample):
            self._go_on(convoy, planning.refit)

    def _check_path(self, convoy: Convoy, team: Team) -> None:
        """If the layer blocks the path, the team takes another route, or waits if there is none."""
        planning, path, self._path_checked = self._planning(team), convoy.trajectory.path, True
        convoy.wait = planning.blockage(path, convoy.sample)
        if self.scene.world is self._planned_in:
            return  # Planning again would give the same plan.
        places, radii = convoy.trajectory.places[:, convoy.sample], planning.crew.radii
        covered = self._forming and (self.scene.world.layer_alone.clearance(places) < radii).any()
        if (convoy.wait or covered) and planning.has_route(path.at(convoy.arc), self._passed):
            self._set_out(team)

    def _check_stand(self, convoy: Convoy, team: Team) -> None:
        """If robots have sensed something on a place of the last shape, the team takes another."""
        self._path_checked = True
        if self._planning(team).no_room(convoy.trajectory.places[:, 0]):
            self._set_out(team)

    def _set_out(self, team: Team) -> None:
        poses = {
            name: Pose(each.position - self._drifts.get(name, Drift()).shift, each.heading)
            for name, each in team.members.items()
        }
        self._convoy, self._forming, self._splice, self._is_last = None, {}, None, False
        self._passed_before, self._planned_in = self._passed, self.scene.world
        work = partial(self._planning(team).set_out, poses, self._passed)
        self._plan.start(work, in_subprocess=self.settings.planner == "optimal")

    def _begin(self, trajectory: Trajectory, form_up: bool) -> None:
        self._path_checked, self._fitted_to = False, self._planned_in
        self._progress.reset()
        drifts, tick = self._drifts if self._dead_reckoning else {}, 1 / self.scene.rate
        convoy = Convoy(trajectory, drifts, self._gain, self.settings.tolerance, tick)
        self._convoy, self._forming = convoy, {}
        for name in trajectory.crew.names if form_up else ():
            drift = self._drifts.get(name, Drift())
            self._forming[name] = convoy.forming_task(name, drift, self.scene)

    def _drive(self, convoy: Convoy, team: Team) -> Direction:
        trajectory, path = convoy.trajectory, convoy.trajectory.path
        halt = self._splice is not None and convoy.sample >= self._splice - _NOTICE // 2
        tasks = convoy.step(team.now, team.members, halt)
        self._log_change(convoy, team.now)
        if self._is_last:
            remaining = sum(each.remaining for each in team.members.values())
            return Direction(tasks, remaining, self._all_done(tasks, team))
        passed = sum(arc <= convoy.arc for arc in path.waypoint_arcs[:-1])
        self._passed = max(self._passed, self._passed_before + passed)
        if self._plan.is_pending:
            return Direction(tasks)
        here, reached = path.points[convoy.sample], self._passed_before + len(path.waypoint_arcs)
        body = self._margins.body
        if not convoy.arrived:
            if convoy.is_waiting:
                self._progress.reset()
            jammed = self._progress.update(team.now, path.length - convoy.arc)
            tried = self._regrouped is not None and abs(here - self._regrouped) < _SAME_PLACE * body
            if not jammed or tried:
                return Direction(tasks, self._work_left(convoy))
            self._regrouped = complex(here)
            self._set_out(team)
        elif reached < len(self.settings.waypoints):
            self._passed = reached
            self._set_out(team)
        else:
            stand, self._is_last = self._planning(team).stand(trajectory), True
            self._begin(stand, stand.is_far_from(trajectory))
        return Direction(tasks)

    def _work_left(self, convoy: Convoy) -> float:
        standing = 0.0 if self._is_last else _STANDING_WORK * self._margins.body
        return convoy.trajectory.path.length - convoy.arc + standing

    def _log_change(self, convoy: Convoy, now: float) -> None:
        if convoy.change is not self._change:
            if self._change is not None:
                self._changes[-1]["end"] = now
            if convoy.change is not None:
                self._changes.append({"to": convoy.layout.name, "start": now, "end": None})
            self._change = convoy.change

    def drawing(self) -> Drawing:
        convoy = self._convoy
        if convoy is None:
            return Drawing(caption="planning")
        trajectory, name = convoy.trajectory, convoy.layout.name
        points = trajectory.path.points
        route = (*points[:: max(len(points) // 60, 3)].tolist(), complex(points[-1]))
        links = [
            Line((leader, follower), "good" if kept else "warning", arrow=True)
            for leader, follower in convoy.graph.edges
            for kept in [leader in convoy.handover.final.leaders(follower)]
        ]
        doing = "forming up: " if self._forming else "changing to: " if convoy.change else ""
        return Drawing(
            lines=(Line(route, "faint"), *links),
            spots=tuple(Spot(place) for place in trajectory.places_at(convoy.arc)),
            caption=f"{doing}{name}, led by {convoy.graph.lead}",
            gauges={"Worst lag of a follower (m)": convoy.lag},
        )

    def details(self) -> dict[str, Any]:
        convoy = self._convoy
        if convoy is None:
            return {"stage": "planning"}
        stage = "standing" if self._is_last else "changing" if convoy.change else "driving"
        offsets = convoy.trajectory.offsets[:, convoy.sample].tolist()
        return {
            "stage": "forming" if self._forming else stage,
            "leader": convoy.graph.lead,
            "shape": convoy.layout.name,
            "graph": convoy.graph.as_dict(),
            "offsets": dict(zip(convoy.trajectory.crew.names, offsets, strict=True)),
        }

    def results(self) -> dict[str, Any]:
        facts = {key: value for key, value in self.details().items() if key != "stage"}
        return {"formation": {**facts, "changes": [dict(each) for each in self._changes]}}

    def memory(self) -> Itinerary:
        asked = self._asked
        if asked == self.settings.arrangement:
            asked = Arrangement()
        return Itinerary(self._passed, asked.shape, asked.spacing, asked.offsets, asked.graph)

    def recall(self, memory: Payload) -> None:
        if isinstance(memory, Itinerary):
            self._passed = memory.passed
            asked = Arrangement(
                shape=memory.shape,
                spacing=memory.spacing,
                offsets=memory.offsets,
                graph=memory.graph,
            )
            self._asked = self._asked if asked == Arrangement() else asked
