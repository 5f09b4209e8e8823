"""The `parallel` step: several steps at once, for different robots."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Annotated, Any

from embodied_swarm.behavior_api.direction import Director, Planner, Step
from embodied_swarm.protocol.specs import Scene
from embodied_swarm.settings import Count, Invalid, setting


@dataclass(frozen=True, kw_only=True)
class Parallel(Step):
    """Steps for different robots run at the same time."""

    kind = "parallel"
    shorthand = "steps"
    steps: Annotated[tuple[Step, ...], Count()] = setting("They begin together.")

    def members(self, scene: Scene) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for step in self.steps for name in step.members(scene)))

    def claims(self, scene: Scene) -> tuple[str, ...]:
        return tuple(name for step in self.steps for name in step.claims(scene))

    def parts(self) -> Mapping[tuple[str | int, ...], Step]:
        return {
            (index, step.kind, *path): part
            for index, step in enumerate(self.steps)
            for path, part in step.parts().items()
        }

    def validate(self, scene: Scene) -> None:
        for invalid in self.objections(scene):
            raise invalid

    def objections(self, scene: Scene) -> Iterator[Invalid]:
        owners: dict[str, Step] = {}
        for path, part in self.parts().items():
            yield from (invalid.under(*path) for invalid in part.objections(scene))
            claims = part.claims(scene)
            if name := next((name for name in claims if name in owners), None):
                yield Invalid(
                    f"{name} cannot be in both {owners[name].kind} and {part.kind} at once; "
                    "give each step its own `robots`",
                    *path,
                )
            owners |= dict.fromkeys(claims, part)

    def plan(self, scene: Scene) -> dict[str, Any]:
        plans = []
        for path, part in self.parts().items():
            try:
                plans.append({"kind": part.kind, **part.plan(scene)})
            except Invalid as invalid:
                raise invalid.under(*path) from None
        return {"steps": plans}

    def director(self, scene: Scene, planner: Planner) -> Director[Any]:
        raise TypeError("each of a parallel step's `parts` has a director of its own")
