"""People's bodies, and the velocities that keep them on their paths."""

from __future__ import annotations

import cmath
from xml.etree.ElementTree import Element, SubElement

from embodied_swarm.gazebo.robots import add_mass, add_pose_publisher
from embodied_swarm.gazebo.sdf import Release, fill, solid
from embodied_swarm.gazebo.topics import gazebo_topic, person_name
from embodied_swarm.mission.loading import Mission
from embodied_swarm.protocol.drawing import PERSON_COLOUR
from embodied_swarm.sim.people import PERSON_RADIUS, People

_SHOULDERS, _HEAD = 1.4, 0.13
_BELOW = -2.0
"""The height at which a person waits, out of sight under the floor."""
_GAIN = 0.5
"""The share of a body's error that is made up in a tick. It is stable if a command is late."""


def add_people(world: Element, mission: Mission, release: Release) -> None:
    """They collide with nothing. As in the built-in simulator, a touch is only counted."""
    colour = (*PERSON_COLOUR, 1)
    for index, person in enumerate(mission.people):
        name, start = person_name(index), person.path[0]
        model = SubElement(world, "model", name=name)
        fill(model, pose=(start.real, start.imag, _BELOW, 0, 0, 0))
        body = fill(SubElement(model, "link", name="body"), gravity=False)
        add_mass(body, 70.0, (0, 0, 0), (10.0, 10.0, 10.0))
        trunk, head = (0, 0, _SHOULDERS / 2, 0, 0, 0), (0, 0, _SHOULDERS + _HEAD, 0, 0, 0)
        size = {"radius": PERSON_RADIUS, "length": _SHOULDERS}
        solid(body, "trunk", trunk, "cylinder", colour, collides=False, **size)  # type: ignore[arg-type]
        solid(body, "head", head, "sphere", colour, collides=False, radius=_HEAD)
        release.plugin(model, "VelocityControl", topic=gazebo_topic(name, "cmd_vel"))
        add_pose_publisher(model, release, mission.scene.rate)


class Walkers:
    def __init__(self, mission: Mission) -> None:
        self._people, self._dt = People(mission.people), 1 / mission.scene.rate

    def velocity(
        self, index: int, time: float, place: complex, height: float
    ) -> tuple[complex, float]:
        """Along the floor and upwards, for the tick after the mission's `time`."""
        now, then = (complex(self._people.at(time + ahead)[index]) for ahead in (0.0, self._dt))
        if cmath.isnan(then):
            return 0j, _GAIN * (_BELOW - height) / self._dt
        now = place if cmath.isnan(now) else now
        return (then - now + _GAIN * (now - place)) / self._dt, _GAIN * -height / self._dt
