"""Energy driven over Clarabel's optimum, on random scenes of a tanker and ten workers.

python benchmarks/feeding.py [--seeds 100] [--jobs 2]
"""

import argparse
from multiprocessing import Pool
from statistics import mean
from typing import Any

from embodied_swarm import run_mission
from support.conic import feeding_optimum
from support.scenes import BEARINGS_ONLY, COSTS, IDEAL, feeding, load

CASES: dict[str, dict[str, Any]] = {
    "`point`, `optimal`": IDEAL,
    "`point`, `embodied`": {**IDEAL, "method": "embodied"},
    "Pioneers, `optimal`": {},
    "Pioneers, `optimal`, `order: given`": {"order": "given"},
    "Pioneers, `embodied`, `order: given`": {"order": "given", "method": "embodied"},
    "Pioneers, `embodied`": {"method": "embodied"},
    "Pioneers, `embodied`, odometry and fiducials": {
        "method": "embodied",
        "sensing": BEARINGS_ONLY,
    },
}


def measure(case: str, seed: int) -> tuple[float, bool, int]:
    mission = load(feeding(seed, list(COSTS.values())[seed % 3], **CASES[case]))
    summary = run_mission(mission, seed=seed)
    order = [meeting.worker for meeting in summary.meetings or ()]
    finished = summary.ok and len(order) == 10
    return summary.energy / feeding_optimum(mission, order), finished, summary.contacts


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=100, help="a third for each kind of cost")
    parser.add_argument("--jobs", type=int)
    options = parser.parse_args()
    print(f"| robots, method | {' | '.join(COSTS)} | worst | all met | contacts |")
    print("|---" * 7 + "|")
    with Pool(options.jobs) as pool:
        for case in CASES:
            runs = pool.starmap(measure, [(case, seed) for seed in range(options.seeds)], 1)
            ratios, finished, contacts = zip(*runs, strict=True)
            means = " | ".join(f"{mean(ratios[kind::3]):.3f}" for kind in range(3))
            met = f"{sum(finished)} of {len(runs)}"
            print(f"| {case} | {means} | {max(ratios):.3f} | {met} | {sum(contacts)} |", flush=True)


if __name__ == "__main__":
    main()
