"""How far the mission has come, and the checkpoint from which another coordinator can go on."""

from __future__ import annotations

from typing import Any

from embodied_swarm.behavior_api.direction import Planner, Step
from embodied_swarm.coordinator.roster import Roster
from embodied_swarm.coordinator.step_run import StepRun
from embodied_swarm.mission.loading import Mission
from embodied_swarm.protocol.drawing import Drawing
from embodied_swarm.protocol.messages import Checkpoint, Meeting, Pause, Payload, StepRecord
from embodied_swarm.protocol.specs import Scene

_FAILED = -1


class MissionProgress:
    """A preempting goal is a step that is not in the file, such as a click in rviz. It comes first,
    and its outcome does not change the mission's."""

    def __init__(self, mission: Mission, planner: Planner) -> None:
        self._mission, self._planner = mission, planner
        self._runs = 0
        self.rewind()

    def rewind(self) -> None:
        self.time = 0.0
        """Seconds since the mission began."""
        self.records: tuple[StepRecord, ...] = ()
        self.run: StepRun | None = None
        self._finished = 0
        self._preempting: Step | None = None
        self._memory: Payload | None = None
        """Of the file's next step, while it is not running."""
        self._memory_of = -1
        """The number of the run of the file's step that began last."""
        self._meetings: tuple[Meeting, ...] | None = None
        self._results: dict[str, Any] = {}
        self._drawing = Drawing()

    @property
    def has_failed(self) -> bool:
        return self._preempting is None and self._finished == _FAILED

    @property
    def is_done(self) -> bool:
        return self._preempting is None and self._finished >= len(self._mission.steps)

    @property
    def next_step(self) -> Step | None:
        """The file's step that is running, or is about to."""
        steps = self._mission.steps
        return steps[self._finished] if 0 <= self._finished < len(steps) else None

    @property
    def meetings(self) -> tuple[Meeting, ...] | None:
        running = self.run.director.meetings if self.run else None
        return self._meetings if running is None else (*(self._meetings or ()), *running)

    @property
    def results(self) -> dict[str, Any]:
        return self._results | (self.run.director.results() if self.run else {})

    @property
    def drawing(self) -> Drawing:
        return self.run.director.drawing() if self.run else self._drawing

    def begin_step(self, scene: Scene, roster: Roster) -> StepRun:
        step = self._preempting or self._mission.steps[self._finished]
        start = self.records[-1].end if self.records else 0.0
        self._runs += 1
        self.run = StepRun(step, self._runs, scene, self._planner, start)
        if self._preempting is None:
            if self._memory is not None:
                self.run.director.recall(self._memory)
                self.run.director.catch_up(roster.reports_of(self._memory_of))
            self._memory, self._memory_of = None, self._runs
        return self.run

    def end_step(self, record: StepRecord) -> None:
        self.records += (record,)
        self._meetings, self._results, self._drawing = self.meetings, self.results, self.drawing
        if self._preempting is None:
            self._finished = self._finished + 1 if record.ok else _FAILED
        self.run = self._preempting = None

    def interrupt(self, preempting: Step) -> None:
        self._memory = self._current_memory()
        self.run, self._preempting = None, preempting

    def replan(self) -> None:
        """Has the running step begin anew from where the robots are, with what it has done."""
        self._memory, self.run = self._current_memory(), None

    def save(self, started: bool, paused: Pause, roster: Roster) -> Checkpoint:
        return Checkpoint(
            0, self.time, started, paused, self.records, self._finished, self._meetings,
            self._current_memory(), tuple(sorted(roster.disoriented)), self._memory_of,
        )  # fmt: skip

    def restore(self, checkpoint: Checkpoint) -> None:
        self.time, self.records = checkpoint.time, checkpoint.steps
        self._finished, self._meetings = checkpoint.finished, checkpoint.meetings
        self._memory, self._memory_of = checkpoint.memory, checkpoint.step
        self._runs = max(self._runs, checkpoint.step)

    def _current_memory(self) -> Payload | None:
        return self.run.director.memory() if self.run and self._preempting is None else self._memory
