"""Where a mission's robots start: groups are placed, and each start is checked."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np
from scipy.spatial import KDTree

from embodied_swarm.geometry import to_xy
from embodied_swarm.mission.free_places import is_walled, nearest_free_place, places_around
from embodied_swarm.mission.problems import Findings
from embodied_swarm.mission.team import Member
from embodied_swarm.motion.margins import Margins
from embodied_swarm.settings import Invalid, show
from embodied_swarm.world.floor import Circle, World
from embodied_swarm.world.routes import find_route


class Starts:
    """Places `members` in the true `world`, and reports those that cannot start where they are."""

    def __init__(
        self, members: Sequence[Member], world: World, margins: Margins, findings: Findings
    ) -> None:
        self.members = list(members)
        self.misplaced: set[str] = set()
        self.cautions: list[Invalid] = []
        self._world, self._gap, self._findings = world, margins.standing_gap, findings
        known = [i for i, each in enumerate(members) if each.has_start]
        written = [members[i] for i in known if members[i].entry.around is None]
        faults = dict(_faults(written, world))
        self._taken = [_body(each) for rank, each in enumerate(written) if rank not in faults]
        self._sound = [each.centre for each in self._taken]
        grouped = [i for i in known if members[i].entry.around is not None]
        for _, group in groupby(grouped, key=lambda i: members[i].index):
            self._place(list(group))
        for rank, cause in faults.items():
            self._refuse(written[rank], cause)

    def _refuse(self, member: Member, cause: str) -> None:
        robot, place = member.robot, member.robot.start.position
        self.misplaced.add(robot.name)
        taken = [Circle(each.centre, each.radius + self._gap) for each in self._taken]
        free = nearest_free_place(self._world, robot.radius, place, self._sound, taken)
        if free is not None:
            self._taken.append(Circle(free, robot.radius))
        self._findings.refuse(Invalid(cause, "robots", member.index, "pose", place=place), free)

    def _place(self, group: Sequence[int]) -> None:
        first, world = self.members[group[0]], self._world
        radius, point = first.robot.radius, first.robot.start.position
        path, centre = ("robots", first.index, "around"), point
        if is_walled(world, 0.0, point):
            free = nearest_free_place(world, radius, point, self._sound)
            left, bottom, right, top = world.extent
            if free is None or not (left <= point.real <= right and bottom <= point.imag <= top):
                cause = f"around: {show(point)} is in a wall or off the floor"
                self._findings.refuse(Invalid(cause, *path, place=point), free)
                self._leave_out(group)
                return
            centre = free
            cause = f"{show(point)} is in a wall, so the robots start around {show(free)}"
            self.cautions.append(Invalid(cause, *path))
        places = places_around(world, radius, centre, len(group), self._gap, self._taken)
        for i, place in zip(group, places, strict=False):
            robot = self.members[i].robot
            robot = replace(robot, start=robot.start._replace(position=place))
            self.members[i] = replace(self.members[i], robot=robot)
            self._taken.append(Circle(place, radius))
        others, self._sound = self._sound, self._sound + places[:1]
        if len(places) < len(group):
            self._leave_out(group[len(places) :])
            if first.has_body:
                cause = f"there is room for {len(places)} of {len(group)} robots around"
                # The point may lie in a closed pocket, such as the inside of a shelf.
                free = nearest_free_place(world, radius, point, others)
                if free is not None and find_route(world, radius, centre, free):
                    free = None
                self._findings.refuse(Invalid(f"{cause} {show(point)}", *path, place=point), free)

    def _leave_out(self, group: Sequence[int]) -> None:
        for i in group:
            self.members[i] = replace(self.members[i], lost=self.members[i].lost | {"around"})


def _body(member: Member) -> Circle:
    """A robot whose size could not be read counts as a point, so it is blamed for no more."""
    return Circle(member.robot.start.position, member.robot.radius * member.has_body)


def _faults(members: Sequence[Member], world: World) -> Iterator[tuple[int, str]]:
    """The index of each one that starts in a wall or on an earlier robot, and the message."""
    names, bodies = [each.robot.name for each in members], [_body(each) for each in members]
    places = np.array([each.centre for each in bodies], dtype=complex)
    standing = []
    for index, clearance in enumerate(world.clearance(places)):
        radius = bodies[index].radius
        if clearance == 0.0 or clearance < radius:
            where = "in a wall or off the floor"
            if clearance:
                where = f"in a wall: {clearance:.2f} m from it, with a radius of {radius:g} m"
            yield index, f"{names[index]} at {show(places[index])} starts {where}"
        elif radius:
            standing.append(index)
    if not standing:
        return
    tree, widest = KDTree(to_xy(places[standing])), max(each.radius for each in bodies)
    for rank, index in enumerate(standing):
        near = tree.query_ball_point(tree.data[rank], bodies[index].radius + widest)
        for other in (standing[each] for each in sorted(near) if each < rank):
            apart = abs(places[index] - places[other])
            if apart < (need := bodies[index].radius + bodies[other].radius):
                yield index, (
                    f"the starts of {names[other]} and {names[index]} overlap: "
                    f"they are {apart:.2f} m apart, and their bodies need {need:.2f} m"
                )  # fmt: skip
                break
