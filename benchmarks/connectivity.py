"""`flock` and `relay`, judged by ground truth at every tick.

python benchmarks/connectivity.py paper|flocks|sightings|relay [--seeds 20] [--robots 3 10 30]

`relay` reads tb4_maze from the folder that EMBODIED_SWARM_DATA names.
"""

import argparse
import os
import sys
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from support import linked_scenes as scenes
from support.runs import Trace, trace

TABLE_1 = (
    ((21.16, 77.24, 1.60), (19.71, 79.80, 0.49), (16.08, 83.05, 0.87)),
    ((63.77, 33.76, 2.47), (67.66, 31.78, 0.56), (60.94, 36.81, 2.25)),
    ((78.10, 20.30, 1.60), (81.08, 18.39, 0.53), (77.62, 21.08, 1.30)),
    ((76.81, 10.22, 12.98), (77.17, 10.56, 12.27), (78.17, 10.91, 10.92)),
)
"""For each set and robot: percent safe, critical and unsafe."""
TABLE_2 = ((38.67, 2.46), (34.90, 1.55), (34.60, 1.74), (41.64, 5.74))
"""For each set: the mean and standard deviation of the time, in seconds."""
SOURCES = {
    "`switched`, margin to scale": ("switched", scenes.SCALED_MARGIN),
    "`switched`": ("switched", 0.04),
    "`guarded`": ("guarded", 0.04),
}
"""The method and `safety.margin`."""
VERDICT = ("arrived", "ticks apart", "of ticks", "contacts", "mean time (s)")


def row(*cells: Any) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def heading(*titles: str) -> None:
    print()
    row(*titles)
    print("|---" * len(titles) + "|")


def verdict(runs: Iterable[Trace]) -> tuple[Any, ...]:
    """The cells of `VERDICT`. A team that starts apart is judged from when it first links up."""
    facts = []
    for index, run in enumerate(runs):
        linked = scenes.connected(run)
        linked = linked[linked.argmax() :]
        done, contacts = run.state.phase == "done", run.referee.contacts
        facts.append((done, (~linked).sum(), len(linked), contacts, run.state.time))
        if not done:
            print(f"run {index}: {run.state.reason}", file=sys.stderr)
    done, apart, ticks, contacts, time = np.sum(facts, axis=0)
    counts = (f"{each:,.0f}" for each in (apart, ticks, contacts))
    return f"{done:.0f} of {len(facts)}", *counts, f"{time / len(facts):.0f}"


def paper(seeds: range) -> None:
    heading("set", "source", "safe %", "critical %", "unsafe %", "time (s)", "arrived", "contacts")
    for number, margins in enumerate(scenes.MARGINS):

        def line(source: str, shares: Any, time: Any, *rest: Any, label: int = number + 1) -> None:
            cells = (
                " / ".join(f"{each:.1f}" for each in region) for region in np.transpose(shares)
            )
            row(label, source, *cells, f"{time[0]:.1f} ± {time[1]:.1f}", *rest)

        line("paper", TABLE_1[number], TABLE_2[number], "20 of 20", "")
        for source, (method, margin) in SOURCES.items():
            runs = [trace(scenes.paper_flock(margins, n, method, margin=margin), n) for n in seeds]
            shares = np.mean([scenes.region_shares(run) for run in runs], axis=0)
            times = [run.state.time for run in runs]
            arrived, _, _, contacts, _ = verdict(runs)
            line(source, shares, (np.mean(times), np.std(times)), arrived, contacts)
    heading("section 4.2", "method", *VERDICT)
    for title, scene in (
        ("three robots", scenes.paper_trio),
        ("chain", scenes.paper_chain),
        ("chain, no stations", partial(scenes.paper_chain, stations=False)),
    ):
        for method in ("switched", "guarded"):
            row(title, f"`{method}`", *verdict(trace(scene(seed, method), seed) for seed in seeds))


def flocks(seeds: range, counts: Iterable[int], **rest: Any) -> None:
    heading("Pioneers", "floor", *VERDICT)
    for count in counts:
        for floor in scenes.FLOORS:
            runs = (trace(scenes.flocking(floor, count, seed, **rest), seed) for seed in seeds)
            row(count, floor, *verdict(runs))


def relay(seeds: range) -> None:
    scene = partial(scenes.maze_relay, Path(os.environ["EMBODIED_SWARM_DATA"]).resolve())
    heading("sensing", *VERDICT)
    for title, sensing in (("shared poses", {}), ("sightings alone", scenes.SIGHTINGS_ONLY)):
        row(title, *verdict(trace(scene(seed, sensing=sensing), seed) for seed in seeds))
    heading(
        "runs in which a relay dies", "split", "arrived, linked", "longest split (s)", "contacts"
    )
    facts = []
    for seed in seeds:
        victim = f"r{1 + seed % 7}"
        run = trace(scene(seed, events=[{"at": 16 + seed % 5, "fail": victim}]), seed)
        linked = scenes.connected(run, without=[victim])
        mended = run.state.reason == f"done without {victim}" and linked[-1]
        facts.append((not linked.all(), mended, (~linked).sum() / 10, run.referee.contacts))
        if not mended:
            print(f"seed {seed}: {run.state.reason}", file=sys.stderr)
    split, mended, seconds, contacts = zip(*facts, strict=True)
    row(len(facts), sum(split), sum(mended), max(seconds), sum(contacts))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="+", choices=["paper", "flocks", "sightings", "relay"])
    parser.add_argument("--robots", nargs="+", type=int, default=[3, 10, 30], help="in a flock")
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--first-seed", type=int, default=100)
    options = parser.parse_args()
    sized = partial(flocks, counts=options.robots)
    sightings = partial(sized, sensing=scenes.SIGHTINGS_ONLY)
    tables = {"paper": paper, "flocks": sized, "sightings": sightings, "relay": relay}
    for name in options.tables:
        tables[name](range(options.first_seed, options.first_seed + options.seeds))


if __name__ == "__main__":
    main()
