"""The starter that `init` writes for a user's own map, or for a number of robots."""

from __future__ import annotations

import itertools
import json
import math
import os
import tempfile
from collections.abc import Iterator
from pathlib import Path

from embodied_swarm.behaviors.starters.recipes import RECIPES, Draft, Recipe
from embodied_swarm.behaviors.starters.site import Site
from embodied_swarm.geometry import Pose
from embodied_swarm.mission.inspection import inspect_mission
from embodied_swarm.mission.maps import load_map
from embodied_swarm.mission.models import MODELS
from embodied_swarm.protocol.specs import RobotSpec
from embodied_swarm.settings import Invalid
from embodied_swarm.text import MissionError
from embodied_swarm.world.floor import World
from embodied_swarm.world.occupancy import FREE

_MODELS = {"pioneer3dx": (25.0, 3.0), "turtlebot3_burger": (0.0, 0.0)}
"""The models to try, in order. Each is taken only if the free region has so many square metres,
and so many more for each robot."""
_TRIPS = 3
"""Pairs of a start and a goal that are tried for each model."""


def fitted_starter(kind: str, path: Path, map_file: Path | None, count: int | None) -> str:
    """The text of a mission that passes `check` once it is saved at `path`."""
    if kind not in RECIPES:
        cause = f"it is a fixed example; --map and --robots go with {', '.join(RECIPES)}"
        raise MissionError(kind, None, cause)
    recipe = RECIPES[kind]
    count = count or recipe.usual
    if count < recipe.least:
        raise MissionError(kind, None, f"it needs --robots of at least {recipe.least}")
    if map_file is None:
        # The room is long enough for the team to stand in one line.
        x, y = max(8, math.ceil(0.75 * count) + 4), max(6, math.ceil(2.5 * math.sqrt(count)))
        world, floor = World((-x, -y, x, y)), f"bounds: {[-x, -y, x, y]}   # xmin, ymin, xmax, ymax"
        written = floor
    else:
        world, whole = _mapped_floor(map_file), map_file.parent.resolve() / map_file.name
        floor = f"map: {_quoted(str(whole))}"
        written = f"map: {_quoted(_seen_from(path, whole))}   # relative paths start at this file"
    cause = "the largest free region is too small"
    with tempfile.TemporaryDirectory() as folder:
        trial = Path(folder, "trial.yaml")
        for model in _MODELS:
            try:
                for draft in _drafts(recipe, world, model, count):
                    trial.write_text(_text(draft, floor, model), encoding="utf-8")
                    if not (problems := inspect_mission(trial).problems):
                        return _text(draft, written, model)
                    cause = problems[0].error.cause
            except Invalid as invalid:
                cause = str(invalid)
    who = f"{count} robot{'s' * (count > 1)}, even as small as a {list(_MODELS)[-1]}"
    raise MissionError(map_file or kind, None, f"no {kind} can be laid out for {who}: {cause}")


def _drafts(recipe: Recipe, world: World, model: str, count: int) -> Iterator[Draft]:
    site = Site(world, RobotSpec(name="r", start=Pose(0j), model=model, **MODELS[model]), count)
    area, area_a_robot = _MODELS[model]
    if site.area >= area + count * area_a_robot:
        for home, away in itertools.islice(site.trips(), _TRIPS):
            yield from recipe.drafts(site, home, away)


def _mapped_floor(map_file: Path) -> World:
    """Without the unknown grey that a map may read as free: most of it is outside the building."""
    if map_file.suffix.lower() in (".pgm", ".png", ".bmp"):
        raise MissionError(map_file, None, "--map takes the map's YAML file, not its image")
    grid = load_map(map_file)
    if grid.grey_as_free:
        known = load_map(map_file, grey_is_unknown=True)
        grid = known if (known.cells == FREE).any() else grid
    return World(map=grid)


def _seen_from(mission: Path, file: Path) -> str:
    """A relative path, so that the two can move together, unless they share no folder."""
    folder = mission.parent.resolve()
    is_apart = os.path.commonpath([folder, file]) == file.anchor
    return str(file) if is_apart else os.path.relpath(file, folder)


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=not text.isprintable())


def _text(draft: Draft, floor: str, model: str) -> str:
    sections = {
        "world": [floor],
        "defaults": [
            f"model: {model}   # the places below suit its size",
            *draft.defaults,
        ],
        "robots": draft.robots,
        "steps": draft.step,
    }
    lines = [
        f"# {draft.about}",
        "# Places are [x, y] in metres, in the map frame. `embodied-swarm show` draws them.",
        "version: 1",
    ]
    for key, entries in sections.items():
        lines += [f"{key}:", *(f"  {entry}" for entry in entries)]
    return "\n".join([*lines, ""])
