# orbit.py
import cmath
from dataclasses import dataclass

from embodied_swarm.extending import (
    Controller,
    Direction,
    Director,
    Drawing,
    Intent,
    Place,
    Positive,
    Spot,
    Step,
    Task,
    setting,
)


@dataclass(frozen=True, kw_only=True)
class Orbit(Step):
    """Robots circle a point."""

    kind = "orbit"
    centre: Place = setting("The point to circle.")
    radius: Positive = setting("Metres from it.", 2.0)
    duration: Positive = setting("Seconds.", 20.0)

    def plan(self, scene):
        return {"centre": self.centre, "radius": self.radius}

    def director(self, scene, planner):
        return OrbitDirector(self, scene, planner)


class OrbitDirector(Director):
    began = None

    def step(self, team):
        if self.began is None:
            self.began = team.now
        left = self.began + self.settings.duration - team.now
        task = Circle(self.settings.centre, self.settings.radius)
        return Direction(dict.fromkeys(team.members, task), remaining=left, done=left <= 0)

    def drawing(self):
        return Drawing(spots=(Spot(self.settings.centre, radius=self.settings.radius),))


@dataclass(frozen=True)
class Circle(Task):
    centre: complex
    radius: float

    def controller(self, robot, scene):
        return CircleController(robot, scene)


class CircleController(Controller):
    def step(self, task, view):
        angle = cmath.phase(view.position - task.centre) + 0.2
        ahead = task.centre + cmath.rect(task.radius, angle)
        return Intent(velocity=0.5 * cmath.rect(1, cmath.phase(ahead - view.position)))
