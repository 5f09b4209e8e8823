"""The bodies that take no part in a team's motion, and that its routes go round."""

from __future__ import annotations

from embodied_swarm.behavior_api.direction import Team
from embodied_swarm.protocol.specs import Scene
from embodied_swarm.world.floor import Circle

_MOVED = 0.25
"""Metres by which a body must have moved to be planned round anew."""
_DOUBT = 0.05
"""Metres added to a body's radius."""


def body(scene: Scene, name: str, place: complex) -> Circle:
    return Circle(place, scene.robots[name].radius + _DOUBT)


class Parking:
    def __init__(self, scene: Scene, base: str) -> None:
        self._scene, self._base = scene, base
        self.resting_places = {name: robot.start.position for name, robot in scene.robots.items()}
        """Where each robot would be if it had braked when it was last heard."""
        self.bodies: dict[str, Circle] = {}
        self.blocked = False
        """Whether they leave no route. The team then drives up to them, and asks for way."""

    @property
    def circles(self) -> tuple[Circle, ...]:
        return tuple(c for name, c in self.bodies.items() if not self.blocked or name == self._base)

    def hear(self, team: Team) -> None:
        for name, status in (*team.members.items(), *team.others.items()):
            coasting = abs(status.velocity) / (2 * self._scene.robots[name].max_accel)
            self.resting_places[name] = status.position + status.velocity * coasting

    def update(self, team: Team) -> bool:
        """Returns whether `circles` has changed."""
        before, bodies = self.circles, {}
        for name, place in self.resting_places.items():
            radius, old = self._scene.robots[name].radius, self.bodies.get(name)
            if radius and (name == self._base or name not in team.members):
                stayed = old is not None and abs(old.centre - place) < _MOVED
                bodies[name] = old if old and stayed else body(self._scene, name, place)
        self.blocked &= bodies.keys() == self.bodies.keys()
        self.bodies = bodies
        return self.circles != before
