"""Asking a running step to take a robot in, or to let one go."""

from __future__ import annotations

from dataclasses import dataclass

from embodied_swarm.settings import Invalid, RobotName, RobotNames, setting


@dataclass(frozen=True, kw_only=True)
class Membership:
    join: RobotName | RobotNames | None = setting("Robots that take part from now on.", None)
    leave: RobotName | RobotNames | None = setting("Robots that hold still from now on.", None)

    def changes(self) -> tuple[tuple[str, ...], tuple[str, ...]]:
        """Who joins, and who leaves. Raises `Invalid` if someone is to do both."""
        joining, leaving = (
            (names,) if isinstance(names, str) else names or () for names in (self.join, self.leave)
        )
        if both := [name for name in joining if name in leaving]:
            raise Invalid(f"{both[0]} cannot both join and leave")
        return joining, leaving
