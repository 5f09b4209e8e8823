"""The coordinator. It does no I/O and reads no clock: a host calls `step`."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterable
from dataclasses import replace
from functools import partial

from embodied_swarm.behavior_api.direction import Planner, Step, plan_at_once
from embodied_swarm.behavior_api.membership import Membership
from embodied_swarm.coordinator.forwarding import Forwarder
from embodied_swarm.coordinator.gathering import gather_at
from embodied_swarm.coordinator.job import Part
from embodied_swarm.coordinator.job_queue import MOST_JOBS
from embodied_swarm.coordinator.job_runner import FREE, HELD
from embodied_swarm.coordinator.keepers import Keepers
from embodied_swarm.coordinator.progress import MissionProgress
from embodied_swarm.coordinator.roster import Roster
from embodied_swarm.coordinator.team_layer import TeamLayer
from embodied_swarm.mission.document import Node
from embodied_swarm.mission.job_text import cause_of
from embodied_swarm.mission.loading import Mission
from embodied_swarm.motion.background import BackgroundPlan
from embodied_swarm.protocol.messages import (
    HEARTBEAT,
    JobReport,
    Order,
    Pause,
    Phase,
    RobotReport,
    Status,
    TeamState,
)
from embodied_swarm.protocol.specs import Supply
from embodied_swarm.settings import LARGEST, Invalid
from embodied_swarm.text import MissionError
from embodied_swarm.traffic.control import Traffic

_ROLL_CALL = 200
"""Lost robots that orders list before the team has reported. Nobody drives until then, and a
larger team would spend N² on telling each robot that all the others are yet to be heard."""
_SCRIPTED = "event@"
"""How the name of a stop begins if the mission file made it."""
_UNSENT = (Order("hold"), -math.inf)


class Coordinator:
    """`name` tells this run's stops from those of earlier ones. It waits up to `wait_for_robots`
    seconds after the first robot for the rest, before it goes on without them."""

    def __init__(
        self,
        mission: Mission,
        *,
        autostart: bool = True,
        planner: Planner = plan_at_once,
        name: str = "sim",
        wait_for_robots: float = 3.0,
    ) -> None:
        self._mission, self._name, self._wait_for_robots = mission, name, wait_for_robots
        self._roster = Roster(mission.scene)
        self._traffic = Traffic(mission.scene, planner)
        self._forwarder = Forwarder(mission.scene, self._roster)
        self._keepers = Keepers(self._roster, name)
        self._layer = TeamLayer(mission.scene, name)
        self._preempting: BackgroundPlan[Step] = BackgroundPlan(planner)
        self._progress = MissionProgress(mission, self._roster, planner)
        self._events = deque(mission.events)
        self._started, self._begun = autostart, False
        self._paused: Pause = ""
        self._stop, self._stops = "", 0
        self._cleared: set[str] = set()
        self._cancelled: deque[str] = deque(maxlen=MOST_JOBS)
        """The ids that were cancelled before the robots had handed over the checkpoint."""
        self._now: float | None = None
        self._first_heard = math.inf
        self._gathered = False
        self._sent: dict[str, tuple[Order, float]] = {}
        """Each robot's last order, and when it is due again."""
        self._shared: object = None
        """What all of those orders depend on."""
        self.warnings: list[str] = []
        """For the host to show, and clear."""

    @property
    def phase(self) -> Phase:
        if self._stop:
            return "stopped"
        if self._progress.has_failed:
            return "failed"
        if self._progress.is_done:
            return "done"
        if not (self._started and self._gathered):
            return "waiting"
        return "paused" if self._paused else "running"

    @property
    def stage(self) -> tuple[Phase, int, str]:
        """Changes when the phase does, and when a step begins or ends. It is quicker to get than
        `state`."""
        current = self._progress.current
        return self.phase, len(self._progress.records), current.status if current else ""

    @property
    def has_future(self) -> bool:
        """Whether it will go on without a command from outside."""
        if self.phase in ("paused", "stopped") and not self._held_by_hand:
            return any(event.command == "start" for event in self._events)
        return self.phase in ("waiting", "running")

    @property
    def _held_by_hand(self) -> bool:
        """The file's events wait while this holds, so that none of them can undo it."""
        return self._paused == "hand" or not (self._stop or _SCRIPTED).startswith(_SCRIPTED)

    @property
    def supplies(self) -> tuple[Supply, ...]:
        """The equipment of the running jobs that were submitted."""
        return tuple(e for job in self._progress.queue.running.values() for e in job.supplies)

    def start(self) -> str:
        """Starts, resumes, or clears a stop. After the end, it runs the mission again."""
        self._cleared |= {self._stop, *(each.stop for each in self._roster.latest.values())}
        was, self._stop = self.phase, ""
        if self.phase in ("done", "failed") and was != "stopped":
            self._events = deque(self._mission.events)
            self._cleared = {each for each in self._cleared if not each.startswith(_SCRIPTED)}
            self._progress.rewind()
        self._started, self._paused = True, ""
        self._roster.trust_starts()
        return "running" if self._gathered else "it will run once the robots have reported"

    def pause(self) -> str:
        self._paused = "hand"
        return "paused; start resumes"

    def stop(self) -> str:
        self._stops += 1
        self._stop = f"{self._name}.{self._stops}"
        return "stopped; only start clears this"

    def send_to(self, point: complex) -> None:
        """Gathers the team at `point`. A step that it interrupts goes on afterwards."""
        self._check_free()
        if not (abs(point) < LARGEST and self._roster.alive):
            raise Invalid("it is no place" if self._roster.alive else "no robot is alive")
        places = {name: status.position for name, status in self._roster.alive.items()}
        self._preempting.start(partial(gather_at, self._layer.scene, places, point))
        self._preempt()

    def submit(self, step: Node, name: str = "") -> JobReport:
        """Queues a job, under the id `name` if that is given. Raises `Invalid` or `MissionError`
        to refuse it. A job that has come before under that id is not queued again."""
        return self._explained(self._progress.submit(step, name))

    def job(self, name: str) -> JobReport | None:
        """None if no job that is remembered has this id."""
        report = self._progress.queue.report(name)
        return report and self._explained(report)

    def job_of(self, robot: str) -> JobReport | None:
        """The job that has the robot, or else the first that will."""
        job = self._progress.job_of(robot)
        return None if job is None else job.report()

    def remembered_jobs(self) -> tuple[JobReport, ...]:
        return self._progress.queue.history()

    def cancel(self, name: str) -> JobReport | None:
        """A job that has ended stays as it is. Raises `Invalid` if none has this id."""
        if job := self._progress.queue.find(name):
            self._progress.cancel(job)
        if not self._gathered:
            self._cancelled.append(name)
        elif self.job(name) is None:
            raise Invalid(f"no job has the id '{name[:64]}'")
        return self.job(name)

    def take_no_more_jobs(self) -> None:
        """A mission without steps is then done once its jobs have ended."""
        self._progress.takes_jobs = False

    def request(self, text: str, job: str = "") -> None:
        """Passes YAML or JSON text to the running job with that id, or else to the first that takes
        it. Raises `Invalid` if that refuses it."""
        running = self._progress.queue.running
        jobs = [each for name, each in running.items() if job in ("", name)]
        parts = [part for each in jobs for part in each.open_parts if part.run]
        refusals = []
        for part in sorted(parts, key=lambda part: part.step.requests is None):
            try:
                return self._pass_on(part, text)
            except (Invalid, MissionError) as error:
                refusals.append(cause_of(error))
        nobody = f"job {job[:64]} is not running" if job else "no step is running"
        raise Invalid(refusals[0] if refusals else nobody)

    def step(self, now: float, statuses: Iterable[Status]) -> dict[str, Order]:
        """Takes the statuses that have arrived. Returns the orders that are due."""
        dt, self._now = 0.0 if self._now is None else now - self._now, now
        statuses = list(statuses)
        self._roster.update(now, statuses)
        for status in self._roster.latest.values():
            unknown = status.stop and status.stop not in self._cleared
            if unknown and (self._stop or _SCRIPTED).startswith(_SCRIPTED):
                self._stop = status.stop
        if not self._gathered:
            self._gather(now)
        if self._gathered:
            self._layer.update(now, statuses, self._roster.alive, self._roster.absent)
        self.warnings += self._forwarder.update(now)
        try:
            self._preempt()
        except Invalid as refusal:
            self.warnings.append(f"ignoring a goal: {refusal}")
        self._begun |= self.phase == "running"
        if self._begun and self.phase not in ("done", "failed"):
            self._progress.time += dt
            self._fire_events()
        if self.phase == "running":
            self._advance(dt)
        if self._progress.halted:
            self._traffic.let_go(self._progress.halted)
            self._progress.halted = []
        return self._orders(now)

    def farewell(self) -> dict[str, Order]:
        """The orders to send last. The next coordinator then waits for `start` or `autostart`."""
        self._save(started=False)
        checkpoint = self._keepers.checkpoint
        return {
            name: order if order.mode == "stop" else Order("hold", checkpoint=checkpoint)
            for name, (order, _) in self._sent.items()
        }

    def state(self) -> TeamState:
        roster, progress = self._roster, self._progress
        current, records = progress.current, progress.records
        robots = {}
        for name, robot in self._mission.scene.robots.items():
            each = roster.latest.get(name) or Status(name, "waiting", "", *robot.start, 0j)
            report = robots[name] = RobotReport.of(each)
            if name in roster.alone:
                report.state = "unheard"
                report.reason = "it is out of radio contact, and may go on alone"
            elif name not in roster.alive:
                report.state, report.reason = "lost", roster.why_lost(name, self._now or 0.0)
        reason = "; ".join(record.reason for record in records if record.reason)
        if self.phase == "failed":
            number, failed = [each for each in enumerate(records, 1) if not each[1].ok][-1]
            reason = f"step {number} ({failed.kind}): {failed.reason}"
        elif self.phase in ("stopped", "paused"):
            reason = f"it was {self.phase}"
        return TeamState(
            phase=self.phase,
            reason=reason,
            time=progress.time,
            step=len(records) if current else len(records) - 1,
            kind=current.step.kind if current else records[-1].kind if records else "",
            steps=records,
            robots=robots,
            lost=tuple(roster.lost_for),
            meetings=progress.meetings,
            details=progress.details,
            results=progress.results,
            drawing=progress.drawing,
            ended=not (self.has_future or self._held_by_hand),
            layer=self._layer.outlines(),
            jobs=tuple(map(self._explained, progress.queue.reports())),
            supplies=self.supplies,
        )

    def _explained(self, job: JobReport) -> JobReport:
        if job.has_ended or self.phase == "running":
            return job
        if self.phase == "waiting" and self._started:
            return replace(job, reason="the robots have yet to report")
        return replace(job, reason=f"the team is {self.phase}; call start")

    def _pass_on(self, part: Part, text: str) -> None:
        assert part.run is not None
        request, queue = self._mission.read_request(part.step, text), self._progress.queue
        joining = request.changes()[0] if isinstance(request, Membership) else ()
        if busy := [name for name in joining if queue.holders.get(name, part) is not part]:
            raise Invalid(f"{busy[0]} cannot join: another job has it")
        part.run.director.request(request)
        queue.claim(part, joining)

    def _check_free(self) -> None:
        if self.phase not in ("running", "done", "failed"):
            raise Invalid(f"the team is {self.phase}; call start first")
        if (step := self._progress.binding) is not None:
            raise Invalid(f"the team cannot leave its {step.kind} step: {step.binding}")

    def _preempt(self) -> None:
        if self._preempting.is_ready:
            step = self._preempting.take()
            self._check_free()
            self._progress.interrupt(step)

    def _gather(self, now: float) -> None:
        """Waits for the robots, and takes up the checkpoint of a coordinator that died."""
        roster = self._roster
        if roster.alive:
            self._first_heard = min(self._first_heard, now)
        # A robot that still follows the old coordinator has not yet sent its checkpoint.
        unsettled = any(
            any(each.keeps) and not (each.checkpoint or each.whereabouts)
            for each in roster.alive.values()
        )
        if (roster.lost_for or unsettled) and now - self._first_heard < self._wait_for_robots:
            return
        self._gathered = True
        if (last := self._keepers.collect(roster.latest.values())) is None:
            return
        self._progress.restore(last)
        for job in filter(None, map(self._progress.queue.find, self._cancelled)):
            self._progress.cancel(job)
        roster.update(now, ())
        self._started, self._begun = self._started or last.started, last.started
        self._paused = self._paused or last.paused
        self._events = deque(event for event in self._events if event.at > last.time)

    def _save(self, started: bool) -> list[str]:
        """Returns the robots that must be sent the checkpoint at once."""
        if not self._gathered:
            return []
        return self._keepers.update(self._progress.save(started, self._paused))

    def _fire_events(self) -> None:
        while (
            self._events
            and not self._held_by_hand
            and self._events[0].at <= self._progress.time + 1e-9
        ):
            event = self._events.popleft()
            if event.command == "stop":
                self._stop = f"{_SCRIPTED}{event.at}"
            elif event.command == "pause":
                self._paused = "event"
            elif event.command == "start":
                self._cleared.add(self._stop)
                self._stop = self._paused = ""
            elif event.request is not None:
                try:
                    self.request(event.request)
                except Invalid as refusal:
                    self.warnings.append(f"the request at {event.at:g} s was refused: {refusal}")

    def _advance(self, dt: float) -> None:
        progress, runner, scene = self._progress, self._progress.runner, self._layer.scene
        runner.suspend_rearranged(progress.time, dt)
        if not runner.runs:
            self._traffic.reset()
        progress.advance(dt, scene, bool(self._traffic.detours))
        assignments, runs = runner.assignments.items(), runner.runs
        self._roster.autonomy = {name: each.autonomy for name, each in assignments if each.autonomy}
        if not runs:
            self._traffic.reset()
            return
        steering = {name for name, each in assignments if each.task and not each.task.yields}
        self._traffic.update(progress.time, scene, self._roster.alive, steering | runner.fixed)
        if any(run.wants_retry for run in runs):
            self._layer.forget()

    def _orders(self, now: float) -> dict[str, Order]:
        roster, phase = self._roster, self.phase
        keepers = self._save(self._begun)
        is_running, assignments = phase == "running", self._progress.runner.assignments
        orders, sent, detours = {}, self._sent, self._traffic.detours
        absent = roster.absent if self._gathered or len(roster.absent) <= _ROLL_CALL else ()
        shared = (phase, absent, self._stop, len(self._cleared), len(roster.disoriented))
        everyone, self._shared = shared != self._shared or phase == "stopped", shared
        for name in self._mission.scene.robots:
            assignment = assignments.get(name, FREE) if is_running else HELD
            detour = detours.get(name) if is_running else None
            last, due = sent.get(name, _UNSENT)
            is_same = last.serial == assignment.serial and last.step == assignment.step
            if (
                is_same
                and now < due
                and last.detour == detour
                and not (everyone or name in keepers)
            ):
                continue
            runs = assignment is not HELD and name not in roster.disoriented
            held = roster.latest[name].stop if name in roster.latest else ""
            orders[name] = order = Order(
                "stop" if phase == "stopped" else "run" if runs else "hold",
                assignment.serial,
                assignment.step,
                assignment.task,
                detour,
                absent,
                self._stop or (held if held in self._cleared else ""),
                self._keepers.checkpoint_for(name),
                self._forwarder.poses_for(name),
                self._layer.update_for(roster.latest.get(name)),
                assignment.autonomy if runs else 0.0,
                self._forwarder.audience_of(name),
                self._keepers.whereabouts_for(name),
                not self._gathered,
            )
            sent[name] = (order, now + HEARTBEAT - 1e-6)
        return orders
