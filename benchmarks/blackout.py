"""The table of docs/results/autonomy.md: the distributed methods in a blackout, on fiducials alone.

python benchmarks/blackout.py [--seeds 20] [--first 0] [--only REGEX] [--jobs 2]

Each run that does not finish by itself, or touches anything, is printed above its row.
"""

import argparse
import re
from collections.abc import Callable
from functools import partial
from itertools import product
from multiprocessing import Pool
from statistics import mean
from typing import Any

from support import blackouts, formations, gatherings, linked_scenes, rearranging

Scene = Callable[[int, bool], dict[str, Any]]
SCENES: dict[str, Scene] = {
    "`feed`": gatherings.dark_feed,
    "`rendezvous`": gatherings.dark_rendezvous,
    "`sort`": rearranging.dark_sort,
    "`flock`": linked_scenes.dark_flock,
    "`relay`": linked_scenes.dark_relay,
    "`formation`": formations.to_a_goal,
}
"""Each method's mission for a seed, on an open floor or among pillars."""


def measure(scene: Scene, pillars: bool, profile: str, seed: int) -> tuple[bool, bool, float]:
    """Whether a run finishes alone, whether it touches anything, and when its robots rest."""
    dark = blackouts.in_the_dark(blackouts.blacked_out(scene(seed, pillars), profile), seed)
    contacts = dark.run.referee.first_contacts
    if contacts or not dark.finished_alone:
        after = f"{dark.driven_afterwards:.2f} m driven afterwards"
        print(f"seed {seed}: at rest by {dark.rested_at:.0f} s, {after}", end="; ")
        print(dark.run.state.phase, dark.run.state.reason, contacts, flush=True)
    return dark.finished_alone, bool(contacts), dark.rested_at


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--only", default="", help="the rows whose names match")
    parser.add_argument("--jobs", type=int)
    options = parser.parse_args()
    seeds = range(options.first, options.first + options.seeds)
    print("| | finish alone | touch | mean time (s) |", "|---" * 4 + "|", sep="\n")
    with Pool(options.jobs) as pool:
        for name, profile, pillars in product(SCENES, ("mocap", "tags"), (False, True)):
            row = f"{name}, `{profile}`, {'pillars' if pillars else 'open'}"
            if re.search(options.only, row):
                runs = pool.map(partial(measure, SCENES[name], pillars, profile), seeds, 1)
                finish, touch, times = zip(*runs, strict=True)
                figures = f"{sum(finish)} of {len(runs)} | {sum(touch)} | {mean(times):.0f}"
                print(f"| {row} | {figures} |", flush=True)


if __name__ == "__main__":
    main()
