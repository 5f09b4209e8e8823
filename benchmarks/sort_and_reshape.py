"""The figures of `sort` and `reshape`, and the pictures that compare their methods.

python benchmarks/sort_and_reshape.py {sort,reshape,planner,lengths,pictures} [--seeds N]
"""

import argparse
import time
from functools import partial
from statistics import median

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from embodied_swarm.algorithms import formation_space
from embodied_swarm.algorithms.formation_length import l2_length, shorten, shortest_path
from support.rearranging import (
    FIDUCIALS,
    cloud,
    is_sorted,
    lattice,
    least_distance,
    misses,
    off_slots,
    queue,
    ring,
    shuffled,
    team,
    uneven_queue,
)
from support.runs import Trace, trace
from support.scenes import ROOT

FIRST_SEED = 200
"""Above those of the tests."""


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def header(*titles: str) -> None:
    row(*titles)
    print("|---" * len(titles) + "|")


def outcome(runs: list[Trace], good: list[bool]) -> tuple[str, int, str]:
    done = sum(ok and run.state.phase == "done" for run, ok in zip(runs, good, strict=True))
    times = [run.time[-1] for run in runs]
    contacts = sum(len(run.referee.first_contacts) for run in runs)
    return f"{done} of {len(runs)}", contacts, f"{median(times):.0f}, {max(times):.0f}"


def sort(seeds: int) -> None:
    header(
        "method, robots", "sorted", "contacts", "time (s): median, worst", "off its slot (m), worst"
    )

    def even(count: int, seed: int, **rest: object) -> dict:
        ranks = shuffled(count, seed) if seed > FIRST_SEED else list(range(count))[::-1]
        return queue(ranks, seed=seed, **rest)

    points, alone = {"model": "point"}, {"localization": "odometry", "share_poses": False}
    for title, scene, trials in (
        ("`toda`, 6 points", partial(even, 6, method="toda", defaults=points), seeds),
        ("`toda`, 6 points, uneven", partial(uneven_queue, 6, defaults=points), seeds),
        ("`toda`, 6", partial(even, 6, method="toda", sensing=FIDUCIALS), seeds),
        ("`toda`, 6, uneven", partial(uneven_queue, 6, sensing=FIDUCIALS), seeds),
        ("`toda`, 6, on odometry", partial(even, 6, method="toda", sensing=alone), seeds),
        ("`direct`, 10", partial(even, 10), seeds // 2),
        ("`direct`, 50", partial(even, 50), seeds // 10),
    ):
        runs = [trace(scene(seed), seed) for seed in range(FIRST_SEED, FIRST_SEED + max(trials, 1))]
        off = max(off_slots(run).max() for run in runs)
        row(title, *outcome(runs, [is_sorted(run) for run in runs]), f"{off:.2f}")


def reshape(seeds: int) -> None:
    header(
        "method, scene",
        "done",
        "contacts",
        "time (s): median, worst",
        "distance over the least, worst",
    )
    for method, title, scatter, places, share in (
        ("assignment", "100, scatter to 1 m grid", (100, 25), lattice(10, 1), 2),
        ("assignment", "100, 1 m grid to circle", None, ring(100, 16), 5),
        ("assignment", "100, scatter to 0.8 m grid", (100, 25), lattice(10, 0.8), 5),
        ("least_squares", "100, scatter to 1 m grid", (100, 25), lattice(10, 1), 2),
        ("least_squares", "100, scatter to 0.8 m grid", (100, 25), lattice(10, 0.8), 5),
        ("assignment", "25, scatter to 1.2 m grid", (25, 13), lattice(5, 1.2), 4),
        ("least_squares", "25, scatter to 1.2 m grid", (25, 13), lattice(5, 1.2), 4),
        ("polynomial", "25, scatter to 1.2 m grid", (25, 13), lattice(5, 1.2), 4),
    ):
        runs, ratios = [], []
        for seed in range(FIRST_SEED, FIRST_SEED + max(seeds // share, 1)):
            starts = cloud(*scatter, seed) if scatter else lattice(10, 1)
            runs.append(trace(team(starts, {"to": places, "method": method}, seed), seed))
            ratios.append(runs[-1].energy / least_distance(starts, places))
        good = [misses(run, places).max() < 0.13 and not run.state.results for run in runs]
        row(f"`{method}`, {title}", *outcome(runs, good), f"{max(ratios):.3f}")


def planner(_: int) -> None:
    header(
        "robots", "steps", "CPU time (s)", "error of the last step (m)", "error of coefficients (m)"
    )
    for count in (10, 50, 200):
        starts, goals = np.random.default_rng(FIRST_SEED).uniform(0, 20, (2, count, 2))
        began = time.process_time()
        path = formation_space.straight_line(starts, goals)
        spent = time.process_time() - began
        gap = np.abs(path.places[-2] - goals[path.goals]).max()
        back = formation_space.from_coefficients(formation_space.to_coefficients(goals))
        error = cdist(goals, back).min(axis=1).max()
        row(count, len(path.times), f"{spent:.2f}", f"{gap:.0e}", f"{error:.0e}")


def lengths(seeds: int) -> None:
    header("robots", "path", "L² length", "total distance", "longest trip (m)", "CPU time (s)")
    for count, trials in ((10, seeds), (50, seeds // 2), (200, seeds // 10)):
        measures: dict[str, list[list[float]]] = {}
        for seed in range(FIRST_SEED, FIRST_SEED + max(trials, 1)):
            starts, goals = np.random.default_rng(seed).uniform(0, 20, (2, count, 2))
            clock = [time.process_time()]
            line = formation_space.straight_line(starts, goals, max_step=0.2)
            clock.append(time.process_time())
            descended = shorten(line)
            clock.append(time.process_time())
            least = shortest_path(starts, goals)
            clock.append(time.process_time())
            assigned = np.array([starts, goals[linear_sum_assignment(cdist(starts, goals))[1]]])
            clock.append(time.process_time())
            paths = {
                "straight line": line.places,
                "descent from it": descended.places,
                "least squares": least.places,
                "assignment": assigned,
            }
            for (name, places), spent in zip(paths.items(), np.diff(clock), strict=True):
                trips = np.linalg.norm(np.diff(places, axis=0), axis=2).sum(axis=0)
                l2 = l2_length(places) / l2_length(least.places)
                total = trips.sum() / least_distance(starts, goals)
                measures.setdefault(name, []).append([l2, total, trips.max(), spent])
        for name, values in measures.items():
            l2, total, longest, spent = np.mean(values, axis=0)
            row(count, name, f"{l2:.2f}", f"{total:.2f}", f"{longest:.1f}", f"{spent:.3f}")


def pictures(_: int) -> None:
    from matplotlib.figure import Figure

    lines = {m: queue([3, 5, 1, 4, 0, 2], method=m, sensing=FIDUCIALS) for m in ("direct", "toda")}
    rings = {
        m: team(cloud(14, 11, 3), {"to": ring(14, 3), "method": m})
        for m in ("assignment", "least_squares", "polynomial")
    }
    for kind, missions, height in (("sort", lines, 4.8), ("reshape", rings, 3.8)):
        figure = Figure((10, height), layout="constrained")
        panels = figure.subplots(1, len(missions), sharex=True, sharey=True)
        for axes, (method, mission) in zip(panels, missions.items(), strict=True):
            run = trace(mission)
            for index in range(run.position.shape[1]):
                path, colour = run.path(f"r{index}"), f"C{index}"
                axes.plot(path.real, path.imag, color=colour, linewidth=1.2)
                axes.plot(path[0].real, path[0].imag, "o", color=colour, fillstyle="none", ms=11)
                axes.plot(path[-1].real, path[-1].imag, "o", color=colour, ms=7)
            title = f"{method}: {run.time[-1]:.0f} s, {run.energy:.0f} m"
            axes.set(title=title, aspect=1, xlabel="x (m)")
        panels[0].set_ylabel("y (m)")
        figure.savefig(ROOT / "docs" / "pictures" / f"{kind}.png", dpi=90, bbox_inches="tight")


if __name__ == "__main__":
    parts = {each.__name__: each for each in (sort, reshape, planner, lengths, pictures)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("--seeds", type=int, default=20, help="large teams get a share of them")
    options = parser.parse_args()
    parts[options.part](options.seeds)
