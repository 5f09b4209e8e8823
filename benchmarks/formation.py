"""How well formations of Pioneers keep their shape, pass narrow places, and change.

python benchmarks/formation.py [--seeds 20] [--data FOLDER]

FOLDER holds maps/depot/depot.yaml, from Nav2. Without it, that row is left out.
"""

import argparse
import os
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from support import formations as f
from support.runs import trace

SENSING = {"shared poses": {}, "odometry and fiducials": f.FIDUCIALS}


def row(case: str, result: str) -> None:
    print(f"| {case} | {result} |", flush=True)


def straights(seeds: range) -> None:
    for name, sensing in SENSING.items():
        mission = f.shaped(count=6, goal=[20, 0], sensing=sensing, **f.WIDE_WEDGE)
        runs = [trace(mission, seed) for seed in seeds]
        each = np.array([f.rms(f.misses(run)[f.cruising(run), 1:], axis=0) for run in runs])
        worst = f"worst robot of any seed {each.max():.3f} m"
        row(f"wedge of 6 on a straight, {name}", f"{f.rms(each):.3f} m RMS; {worst}")


def columns(seeds: range) -> None:
    for name, sensing in SENSING.items():
        runs = [trace(f.shaped("column", 20, goal=[20, 0], sensing=sensing), s) for s in seeds]
        gaps = [np.abs(np.diff(run.position[f.cruising(run)], axis=1)) - 1.2 for run in runs]
        errors = f.rms(np.concatenate(gaps), axis=0)[[0, 9, 18]]
        listed = ", ".join(f"{each:.3f}" for each in errors)
        row(f"column of 20, {name}", f"gaps 1, 10 and 19 are off by {listed} m RMS")


def passages(case: str, scene: Callable[[int], dict[str, Any]], seeds: range) -> None:
    runs = [trace(scene(seed), seed) for seed in seeds]
    done = [run for run in runs if run.state.phase == "done"]
    formed = [run for run in done if run.state.results["formation"]["shape"] == "wedge"]
    contacts = sum(len(run.referee.first_contacts) for run in runs)
    worst = max((np.abs(f.misses(run)[-1]).max() for run in formed), default=np.nan)
    row(case, f"{len(formed)} of {len(runs)} re-form, within {worst:.2f} m; {contacts} contacts")


def unmapped() -> None:
    """Obstacles that only lasers show: two blocks, and those of the thesis's examples."""
    disc = {"circle": [4, 2.2], "radius": 1}
    skirting = partial(f.formed, f.TRIANGLE, graph=f.FIGURE_6_18, adapt=False)
    door = [f.wall(12, -4, -0.5), f.wall(12, 0.5, 4)]
    five = [(0, 0), (-1.2, 0), (-2.2, 1), (-2.2, -1), (-3.2, 0)]
    cases = {
        "Example 2": (skirting(path=[[x, 0] for x in range(1, 14)]), [disc]),
        "Example 3": (skirting(goal=[13, 0, 0], planner="optimal"), [disc | {"circle": [4, 1.2]}]),
        "Example 5": (
            f.formed([(0, 0), (-1, 1), (-1, -1)], graph=f.EXAMPLE_GRAPHS[5][0], goal=[24, 0]),
            door,
        ),
        "Example 6": (f.formed(five, graph=f.EXAMPLE_GRAPHS[6][0], goal=[24, 0]), door),
    }
    missions = {"wedge of 3, 1.5 m gap": f.between_blocks(f.WEDGE_OF_THREE)}
    for case, (mission, obstacles) in cases.items():
        world = {"obstacles": [each | {"mapped": False} for each in obstacles]}
        missions[case] = mission | {"world": world, "defaults": {"laser": {}}}
    for case, mission in missions.items():
        run = trace(mission, 100)
        shapes = [each["to"] for each in run.state.results["formation"]["changes"]]
        worst = np.abs(f.misses(run)[-1]).max()
        facts = f"{run.state.phase} in {run.time[-1]:.0f} s, within {worst:.2f} m"
        contacts = len(run.referee.first_contacts)
        row(
            f"{case}, unmapped",
            f"{facts}; span {f.span(run):.1f} m; {contacts} contacts; changes to {shapes}",
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=20, help="a fifth of them for the columns")
    parser.add_argument("--data", type=Path, default=os.environ.get("EMBODIED_SWARM_DATA"))
    options = parser.parse_args()
    seeds = range(100, 100 + options.seeds)
    print("| case | result |\n|---|---|")
    straights(seeds)
    passages("4 m wedge, 1.2 m door", f.doorway, seeds)
    if options.data:
        passages("4 m wedge, depot map", partial(f.depot, data=options.data.resolve()), seeds)
    both, single = (f.change_time(trace(f.example_7(how))) for how in ("parallel", "sequential"))
    row("Example 7's change", f"{both:.1f} s in parallel, {single:.1f} s one by one")
    columns(seeds[::5])
    unmapped()
    passages("the door, no shared poses", partial(f.doorway, sensing={"share_poses": False}), seeds)


if __name__ == "__main__":
    main()
