"""What is wrong with a mission file, gathered as it is found."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

from embodied_swarm.mission.document import Node
from embodied_swarm.settings import Invalid, show
from embodied_swarm.text import MissionError

MAX_PROBLEMS = 100
"""After so many, the rest of the file is not looked at."""


@dataclass(frozen=True)
class Problem:
    """One reason why a mission is refused."""

    error: MissionError
    place: complex | None = None
    """Where on the floor it lies, if it is about a place."""
    suggestion: complex | None = None
    """The nearest free place, if `place` is in a wall, off the floor or taken."""


class TooManyProblems(Exception):
    """There are more than `MAX_PROBLEMS`."""


class Findings:
    """The problems of one file. Unless it `goes_on`, the first is raised as a `MissionError`."""

    def __init__(self, path: Path, *, goes_on: bool) -> None:
        self.path, self.goes_on = path, goes_on
        self.root = Node(1, None)
        """The document in which the paths of an `Invalid` are looked up."""
        self._found: dict[str, Problem] = {}

    @property
    def problems(self) -> tuple[Problem, ...]:
        return tuple(self._found.values())

    def report(self, error: MissionError) -> None:
        self.add(Problem(error))

    def refuse(self, invalid: Invalid, suggestion: complex | None = None) -> None:
        self.add(locate(invalid, self.path, self.root, suggestion))

    def add(self, problem: Problem) -> None:
        if not self.goes_on:
            raise problem.error from None
        # An alias or a profile repeats one written value in many places.
        if str(problem.error) not in self._found:
            if len(self._found) == MAX_PROBLEMS:
                raise TooManyProblems
            self._found[str(problem.error)] = problem


def locate(invalid: Invalid, path: Path, root: Node, suggestion: complex | None = None) -> Problem:
    """`invalid` with its line in the file, and with `suggestion` in its message."""
    cause = str(invalid)
    if suggestion is not None:
        what = "centre at which it fits" if invalid.offsets else "free place"
        cause += f"; the nearest {what} is {show(suggestion)}"
    return Problem(MissionError(path, root.line_of(invalid.path), cause), invalid.place, suggestion)
