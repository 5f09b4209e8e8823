"""A robot's half of `formation` under `autonomy`: it holds the whole plan, and keeps its own time.

It forms up, drives and stands by the controllers that the coordinator would set going, and gives
them the set points that the coordinator would send.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal

from embodied_swarm.behavior_api.control import Controller, Intent, Task, Track, View
from embodied_swarm.behaviors.formation.convoy import JAMMED, Convoy, Drift
from embodied_swarm.behaviors.formation.following import (
    FRESH,
    WALL_REACH,
    Follow,
    FollowController,
    FollowReport,
)
from embodied_swarm.behaviors.formation.layout import Arrangement, Crew
from embodied_swarm.behaviors.formation.leading import (
    LeadController,
    LeadReport,
    Stand,
    StandController,
)
from embodied_swarm.behaviors.formation.obstruction import is_obstructed
from embodied_swarm.behaviors.formation.pacing import Lane, follow_progress, worst_lag
from embodied_swarm.behaviors.formation.packing import PackedTrajectory, unpack
from embodied_swarm.geometry import cross
from embodied_swarm.motion.arrive import ArriveController
from embodied_swarm.motion.goal_checker import HEADING_TOLERANCE
from embodied_swarm.motion.margins import Margins
from embodied_swarm.motion.navigator import Navigator
from embodied_swarm.motion.progress import ProgressChecker
from embodied_swarm.protocol.messages import Payload
from embodied_swarm.protocol.specs import RobotSpec, Scene

Stage = Literal["forming", "driving", "reforming", "standing"]

_RESTED = 1.0
"""Seconds for which a neighbour must have stood before it is taken to have come to rest."""
_PARKED = 4.0
"""Seconds at rest after which a leader is followed wherever it stands."""
_OUT_OF_PLACE = 1.3
"""Body lengths from its place, beyond the uncertainty, at which a leader is on its own way."""
_DRIFTING = 2.0
"""Seconds over which a follower averages how far its frame has drifted from its leaders'."""
_REJOIN = 2.0
"""Body lengths ahead at which a follower whose lane is obstructed makes for the lead's path."""
_OVERDUE = 2.0
"""The multiple of the time for forming up after which nobody waits any longer."""


@dataclass(frozen=True)
class Travel(Task, tag="formation.travel"):
    """Form up at the start of `drive`, keep a place along it, and come to rest as in `stand`."""

    yields, obstacle_range = False, WALL_REACH
    departure: int
    """It changes when the team is to form up anew. Otherwise a new `drive` goes on from the old."""
    names: tuple[str, ...]
    """The lead first."""
    drive: PackedTrajectory
    stand: PackedTrajectory
    forming_time: float
    """Seconds in which every robot should reach its first place."""
    speed: float
    gain: float
    tolerance: float
    drift: Drift
    """What the robot last reported, before this departure."""
    wait_at: float | None = None
    """An arc that the lead does not pass while it hears the coordinator."""
    blocked: str = ""
    """What it waits for there, if that is an obstacle."""

    def controller(self, robot: RobotSpec, scene: Scene) -> TravelController:
        return TravelController(robot, scene)


@dataclass(frozen=True)
class TravelReport(Payload, tag="formation.travel_report"):
    departure: int
    stage: Stage
    arc: float
    """How far it believes that the lead has come."""
    drift: Drift


class TravelController(Controller[Travel]):
    def __init__(self, robot: RobotSpec, scene: Scene) -> None:
        super().__init__(robot, scene)
        self._task: Travel | None = None
        self._margins, self._ticked = Margins.of(scene), -math.inf
        self._navigator = Navigator(robot, scene)

    def step(self, task: Travel, view: View) -> Intent:
        if task is not self._task:
            self._take(task)
        # There are no ticks in a pause, and its time does not count.
        dt, self._ticked = min(view.now - self._ticked, 2 / self.scene.rate), view.now
        self._elapsed += dt
        for part in (self._arrival, self._leader, self._follower, self._stander):
            part.scene = self.scene
        seen = {
            name: track
            for name, track in view.tracks.items()
            if track.age <= FRESH and name in task.names
        }
        is_standing = self._stage == "standing"
        if self._stage == "forming":
            intent = self._form_up(task, view, seen)
        elif self._stage == "driving":
            intent = (self._lead if self._leads else self._follow)(task, view, seen, dt)
        else:
            intent = self._stand(task, view)
        if not is_standing:
            intent.state = "moving"
        name, convoy = self.robot.name, self._convoy
        intent.watch = () if self._stage == "forming" else convoy.graph.leaders(name)
        intent.report = TravelReport(task.departure, self._stage, convoy.arc, self._drift)
        return intent

    def _take(self, task: Travel) -> None:
        last, self._task, robot, scene = self._task, task, self.robot, self.scene
        is_new = last is None or last.departure != task.departure
        if last and not is_new and (last.drive, last.stand) == (task.drive, task.stand):
            return
        crew = Crew(scene, task.names, task.names, Arrangement())
        drive = unpack(task.drive, crew, task.speed)
        self._last_stand = unpack(task.stand, crew, task.speed)
        self._reforms = self._last_stand.is_far_from(drive)
        if not is_new:
            if self._stage in ("forming", "driving"):
                self._convoy.trajectory = drive
            elif last and last.stand != task.stand:
                # It has arrived already, and the coordinator has since found that shape no room.
                self._reforms = True
                self._arrive(task)
            return
        self._convoy: Convoy = Convoy(drive, {}, task.gain, task.tolerance, 1 / scene.rate)
        self._leads, self._drift = robot.name == task.names[0], task.drift
        self._stage: Stage = "forming"
        self._elapsed = 0.0
        self._arrival, self._stander = ArriveController(robot, scene), StandController(robot, scene)
        self._leader, self._follower = LeadController(robot, scene), FollowController(robot, scene)
        margins = self._margins
        self._waiting = ProgressChecker(margins.passing_gap, JAMMED * margins.patience)

    def _form_up(self, task: Travel, view: View, seen: Mapping[str, Track]) -> Intent:
        convoy = self._convoy
        intent = self._arrival.step(
            convoy.forming_task(self.robot.name, self._drift, self.scene), view
        )
        arrived, lanes = intent.state != "moving", convoy.trajectory.lanes(convoy.arc)
        if not convoy.trajectory.path.length:
            ready = arrived
        elif self._leads:
            # A robot that the lead cannot see is given the time that it should need.
            known = len(seen) == len(task.names) - 1 or self._elapsed > task.forming_time
            ready = arrived and known and all(self._is_placed(lanes[n], seen[n]) for n in seen)
        else:
            ready = any(self._has_set_off(task, lanes[n], seen[n]) for n in self._upstream(seen))
        if ready or self._elapsed > _OVERDUE * task.forming_time:
            self._stage = "driving"
            if not convoy.trajectory.path.length:
                self._arrive(task)
        return intent

    def _is_placed(self, lane: Lane, track: Track) -> bool:
        return track.rested > _RESTED and abs(track.position - lane.place) < self._margins.body

    def _has_set_off(self, task: Travel, lane: Lane, track: Track) -> bool:
        """Whether a robot drives on from its first place, or has done so and now waits."""
        margins, position = self._margins, track.position - self._drift.shift
        if abs(cross(lane.forward, position - lane.place)) > margins.body:
            return False
        if self._elapsed > task.forming_time and track.rested > _RESTED:
            return lane.ahead(position) > margins.body
        velocity = track.velocity * lane.forward.conjugate()
        drives_on = velocity.real > max(
            2 * abs(velocity.imag), min(margins.speed_uncertainty, task.speed / 2)
        )
        return drives_on and lane.ahead(position) > margins.starting_tolerance

    def _upstream(self, seen: Mapping[str, Track]) -> dict[str, Track]:
        """Those of `seen` that it follows, directly or through others."""
        graph, found = self._convoy.graph, {self.robot.name}
        for name in reversed(graph.robots):
            if name in found:
                found.update(graph.leaders(name))
        return {name: track for name, track in seen.items() if name in found}

    def _lag_behind(
        self, view: View, seen: Mapping[str, Track], lanes: Mapping[str, Lane]
    ) -> float:
        """The lag of the followers that it sees. It gives up on one that gets no nearer."""
        me, graph = self.robot.name, self._convoy.graph
        if self._reforms and self._is_near_the_goal(view):
            return 0.0  # They have left their lanes to form up there.
        mine = [(lanes[n], seen[n]) for n in seen if self._leads or me in graph.leaders(n)]
        lag = worst_lag(lanes[me].ahead(view.position), mine)
        if self._convoy.share_of_pace(lag) > 0.5:
            self._waiting.reset()
        return 0.0 if self._waiting.update(view.now, lag) else lag

    def _lead(self, task: Travel, view: View, seen: Mapping[str, Track], dt: float) -> Intent:
        convoy, trajectory = self._convoy, self._convoy.trajectory
        convoy.advance(
            view.now, convoy.arc, self._lag_behind(view, seen, trajectory.lanes(convoy.arc))
        )
        wait_at = task.wait_at if view.in_touch else None
        convoy.set_pace(dt, abs(view.velocity), wait_at)
        lead = trajectory.lead_task(convoy.arc, 0, convoy.pace)
        if wait_at is not None and convoy.arc > wait_at - self._margins.body:
            lead = replace(lead, blocked=task.blocked)
        intent = self._leader.step(lead, view)
        assert isinstance(intent.report, LeadReport)
        convoy.arc, intent.remaining = intent.report.arc, 0.0
        if intent.state == "done":
            self._arrive(task)
        return intent

    def _follow(self, task: Travel, view: View, seen: Mapping[str, Track], dt: float) -> Intent:
        convoy, trajectory, margins = self._convoy, self._convoy.trajectory, self._margins
        lanes, upstream, path = trajectory.lanes(convoy.arc), self._upstream(seen), trajectory.path
        # With nobody in sight it drives on along its lane, where it will see them again.
        alone = float(trajectory.limits[convoy.sample]) * convoy.share_of_pace(convoy.lag)
        driven, pace = follow_progress(lanes, upstream, convoy.pace, alone, dt)
        convoy.pace = min(max(pace, 0.0), task.speed)
        arc = min(max(convoy.arc + driven, 0.0), path.length)
        follow = trajectory.follow_task(
            self.robot.name,
            convoy.graph,
            arc + convoy.pace / self.scene.rate,
            convoy.pace,
            task.gain,
        )
        intent = self._keep_place(follow, view, trajectory.lanes(arc))
        assert isinstance(intent.report, FollowReport)
        miss = intent.report.miss
        if abs(miss) > margins.body / 2 and is_obstructed(self.robot, self.scene, view, miss):
            # No route can heed what is in no layer, but the lead's own path has proved free.
            trail = path.at(path.locate(view.position)[0] + _REJOIN * margins.body)
            intent = self._navigator.toward(view, trail, speed=task.speed)
            intent.remaining = abs(miss)
        convoy.advance(view.now, arc, intent.remaining)
        # It holds back for its own followers, so the lead learns of a lag that it cannot see.
        share = convoy.share_of_pace(self._lag_behind(view, seen, lanes))
        intent.velocity *= share
        if intent.twist and intent.twist[0] > 0.0:
            intent.twist = (intent.twist[0] * share, intent.twist[1] * share)
        # Robots that form up at the goal leave their lanes, so it cannot wait for them to stop.
        is_over = convoy.pace < margins.speed_uncertainty or self._reforms
        if is_over and self._is_near_the_goal(view):
            self._arrive(task)
        return intent

    def _is_near_the_goal(self, view: View) -> bool:
        left = self._convoy.trajectory.path.length - self._convoy.arc
        return left < self._margins.body + view.uncertainty

    def _keep_place(self, follow: Follow, view: View, lanes: Mapping[str, Lane]) -> Intent:
        """A leader that drives about far from its place is not followed. With no leader, the
        robot's place is the planned one, moved by the drift."""
        (shift, skew), planned = self._drift, lanes[self.robot.name].place
        reach = _OUT_OF_PLACE * self._margins.body + view.uncertainty
        links = tuple(
            link
            for link in follow.links
            if (track := view.tracks.get(link.leader))
            and (
                abs(track.position - shift - lanes[link.leader].place) < reach
                or track.rested > _PARKED
            )
        )
        most_skew = HEADING_TOLERANCE + view.uncertainty / (2 * self._margins.body)
        follow = replace(follow, links=links, hint=planned + shift, skew=skew, most_skew=most_skew)
        intent = self._follower.step(follow, view)
        report = intent.report
        assert isinstance(report, FollowReport)
        in_place = abs(report.miss) < self._margins.starting_tolerance
        if in_place and self.scene.sensing.localization == "odometry":
            # Drift grows slowly, and a leader's swerve is not a part of it.
            share = 1 / (1 + _DRIFTING * self.scene.rate)
            shift += (view.position + report.miss - planned - shift) * share
            self._drift = Drift(shift, report.skew)
        return intent

    def _arrive(self, task: Travel) -> None:
        self._convoy = Convoy(self._last_stand, {}, task.gain, task.tolerance, 1 / self.scene.rate)
        self._stage = "reforming" if self._reforms and not self._leads else "standing"
        self._waiting.reset()

    def _stand(self, task: Travel, view: View) -> Intent:
        name, convoy, stand = self.robot.name, self._convoy, self._convoy.trajectory
        if self._stage == "reforming":
            intent = self._arrival.step(convoy.forming_task(name, self._drift, self.scene), view)
            if intent.state != "moving" or self._waiting.update(view.now, intent.remaining):
                self._stage = "standing"
            return intent
        if self._leads:
            return self._stander.step(Stand(*stand.path.end, task.tolerance), view)
        follow = stand.follow_task(name, convoy.graph, 0.0, 0.0, task.gain)
        return self._keep_place(replace(follow, tolerance=task.tolerance), view, stand.lanes(0.0))
