"""`report.html`: one offline page with the replay and its plots."""

from __future__ import annotations

import json
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from embodied_swarm.geometry import Floats, Points, from_xy
from embodied_swarm.mission.loading import Mission
from embodied_swarm.mission.simulator import Person
from embodied_swarm.protocol.drawing import (
    LAYER_COLOUR,
    PERSON_COLOUR,
    TONES,
    Colour,
    Drawing,
    robot_colour,
)
from embodied_swarm.protocol.messages import JobReport, TeamState
from embodied_swarm.protocol.wire import to_plain
from embodied_swarm.report.summary import Summary
from embodied_swarm.settings import listed
from embodied_swarm.sim.people import PERSON_RADIUS, waypoint_times
from embodied_swarm.sim.referee import Referee
from embodied_swarm.world.floor import World, rings

WALL_COLOUR: Colour = (0.36, 0.4, 0.44)
"""Dark enough for a wall one pixel thick to show, and paler than a person."""
_MAX_POSES = 400_000
_MAX_FRAMES = 8_000
_MAX_TIMELINE_TEXT = 4_000_000
"""Past any of these, every second sample is dropped, which keeps the page under 20 MB."""
_MAX_REASON = 200
"""Characters of a robot's or a job's reason that the page keeps."""
_SERIES = ("time", "energy", "robotGap", "wallGap", "charge", "contacts")
_NAMED = 6
"""Robots of a job that the page names."""


class _Timeline:
    """The changes of a value, as JSON of a bounded size. `plain` puts a value in JSON's types.
    Its text may take `share` of `_MAX_TIMELINE_TEXT`."""

    def __init__(self, plain: Callable[[Any], Any], share: float = 1.0) -> None:
        self._plain, self._limit = plain, share * _MAX_TIMELINE_TEXT
        self._changes: list[tuple[float, str]] = []
        self._size, self._period = 0, 0.0
        self._latest: object = None

    def add(self, time: float, value: object, is_final: bool) -> None:
        too_soon = self._changes and time - self._changes[-1][0] < self._period
        if (too_soon and not is_final) or value == self._latest:
            return
        self._latest, text = value, _json(self._plain(value))
        self._changes.append((time, text))
        self._size += len(text)
        if self._size > self._limit:
            # The newest change stays, since it holds until the value changes again.
            self._changes = [*self._changes[:-1:2], self._changes[-1]]
            self._size = sum(len(text) for _, text in self._changes)
            self._period = time / len(self._changes)

    def text(self) -> str:
        return "[" + ",".join(f"[{round(time, 3)},{text}]" for time, text in self._changes) + "]"


class Replay:
    def __init__(self, mission: Mission, blackouts: Sequence[tuple[float, float]] = ()) -> None:
        self._mission, self._blackouts = mission, blackouts
        self._max_frames = min(max(_MAX_POSES // len(mission.scene.robots), 16), _MAX_FRAMES)
        self._poses: list[NDArray[np.int64]] = []
        self._series: list[list[float]] = []
        """For each frame: time, energy, the two closest approaches since the last, least charge,
        and the contacts so far."""
        self._ticks, self._stride = 0, 1
        self._robot_gap = self._wall_gap = math.inf
        self._unsampled: tuple[float, Points, Floats, Floats, Referee] | None = None
        self._drawings = _Timeline(lambda shown: _drawing(*shown))
        self._layers = _Timeline(lambda outlines: to_plain(outlines, digits=3))
        self._phases = _Timeline(str, 0.05)
        self._states = _Timeline(list, 0.5)

    def add_frame(
        self, time: float, position: Points, heading: Floats, charge: Floats, referee: Referee
    ) -> None:
        self._robot_gap = min(self._robot_gap, referee.robot_gap)
        self._wall_gap = min(self._wall_gap, referee.wall_gap)
        self._unsampled = (time, position, heading, charge, referee)
        if self._ticks % self._stride == 0:
            self._sample()
        self._ticks += 1

    def add_state(self, time: float, state: TeamState) -> None:
        self._drawings.add(time, (state.kind, state.lost, state.drawing), state.is_over)
        self._layers.add(time, state.layer, state.is_over)
        self._phases.add(time, state.phase, state.is_over)
        self._states.add(time, self._by_state(state), state.is_over)

    def page(self, summary: Summary) -> str:
        self._sample()
        mission = self._mission
        series = np.array(self._series).reshape(-1, len(_SERIES)).T.round(3).tolist()
        series = [[each if math.isfinite(each) else None for each in row] for row in series]
        data = {
            "title": mission.path.name,
            "summary": to_plain(replace(summary, jobs=())),
            "jobs": [_job(job) for job in summary.jobs if job.start is not None],
            "stepEnergy": [f"Step {e.step}: {e.describe()}" for e in summary.step_energy],
            "verdict": summary.lines()[0],
            "tones": to_plain(TONES, digits=2),
            "wallColour": WALL_COLOUR,
            "layerColour": LAYER_COLOUR,
            "colours": to_plain([robot_colour(i) for i in range(len(summary.robots))], digits=2),
            "world": _world(mission.true_world_at(math.inf)),
            "removed": [
                {"at": at, **_world(World(obstacles=(shape,)))} for at, shape in mission.removals
            ],
            "people": [_person(each) for each in mission.people],
            "blackouts": self._blackouts,
            "personColour": PERSON_COLOUR,
            **dict(zip(_SERIES, series, strict=True)),
            "poses": [frame.tolist() for frame in self._poses],
        }
        timelines = (
            f'"drawings":{self._drawings.text()},"layers":{self._layers.text()},'
            f'"phases":{self._phases.text()},"states":{self._states.text()}'
        )
        assets = files("embodied_swarm.report")
        head, tail = (assets / "page.html").read_text(encoding="utf-8").split("/*DATA*/")
        tail = tail.replace("/*SCRIPT*/", (assets / "page.js").read_text(encoding="utf-8"))
        return f"{head}{_json(data)[:-1]},{timelines}}}{tail}"

    def _by_state(self, state: TeamState) -> list[tuple[str, str, list[int]]]:
        """Each state and reason with the indices of its robots, since most robots share theirs."""
        groups: dict[tuple[str, str], list[int]] = {}
        for index, name in enumerate(self._mission.scene.robots):
            if robot := state.robots.get(name):
                reason = (robot.reason or robot.overruled)[:_MAX_REASON]
                groups.setdefault((robot.state, reason), []).append(index)
        return [(*key, indices) for key, indices in groups.items()]

    def _sample(self) -> None:
        if self._unsampled is None:
            return
        time, position, heading, charge, referee = self._unsampled
        pose = np.stack([position.real, position.imag, heading], axis=1).ravel()
        self._poses.append(np.rint(pose * 100).astype(np.int64))
        lowest = float(np.fmin.reduce(charge))
        gaps = self._robot_gap, self._wall_gap
        self._series.append([time, referee.energy.sum(), *gaps, lowest, referee.contacts])
        self._unsampled, self._robot_gap, self._wall_gap = None, math.inf, math.inf
        if len(self._poses) > self._max_frames and len(self._poses) % 2:
            for dropped, kept in zip(self._series[1::2], self._series[2::2], strict=True):
                kept[2:4] = min(dropped[2], kept[2]), min(dropped[3], kept[3])
            self._poses, self._series, self._stride = (
                self._poses[::2],
                self._series[::2],
                2 * self._stride,
            )


def read_page(page: Path) -> dict[str, Any]:
    """The data that `Replay.page` put in a page."""
    text = page.read_text(encoding="utf-8").split('type="application/json">', 1)[1]
    data: dict[str, Any] = json.loads(text.split("</script>", 1)[0])
    return data


def _drawing(kind: str, lost: tuple[str, ...], drawing: Drawing) -> dict[str, Any]:
    return {"step": kind, "lost": lost, **to_plain(drawing, digits=3)}


def _job(job: JobReport) -> dict[str, Any]:
    robots = listed(job.robots, _NAMED)
    return {
        "id": job.id, "kind": job.kind, "robots": robots, "status": job.status,
        "reason": job.reason[:_MAX_REASON], "from": to_plain(job.start), "to": to_plain(job.end),
    }  # fmt: skip


def _person(person: Person) -> dict[str, Any]:
    times = to_plain(waypoint_times(person))
    return {"path": to_plain(person.path, digits=3), "times": times, "radius": PERSON_RADIUS}


def _world(world: World) -> dict[str, Any]:
    outlines = [from_xy(ring.coords) for ring in rings(world.solid)]
    near = [outline for outline in outlines if np.abs(outline).max() < 1e8]
    return {
        "outlines": [to_plain(outline.tolist(), digits=3) for outline in near],
        "walled": len(near) < len(outlines),
        "circles": [[each.centre.real, each.centre.imag, each.radius] for each in world.circles],
    }


def _json(plain: Any) -> str:
    """JSON that can stand inside a script element whatever its strings hold."""
    return json.dumps(plain, separators=(",", ":")).replace("<", "\\u003c")
