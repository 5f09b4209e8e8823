"""The true separation of two Pioneers with a load, on many seeds of their noise.

python benchmarks/carrying.py [--seeds 20] [--case WORD]
"""

import argparse
import time

from support.carrying import IN_FILE, MANOEUVRES, carry, separations
from support.runs import trace
from support.scenes import load

SUDDEN = {
    **carry(IN_FILE, [(1.5, 0, 0), (0.5, 0, 0)]),
    "events": [{"at": 4, "fail": "a"}, {"at": 7, "recover": "a"}],
}
CASES = {**MANOEUVRES, "in file, the leader stops dead": SUDDEN}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--case", default="", help="only the manoeuvres with this in their name")
    options = parser.parse_args()
    print(
        "| manoeuvre | done | separation (m) | contacts | worst miss (m) | lasts (s) | plan (s) |"
    )
    print("|---" * 7 + "|")
    for name in (each for each in CASES if options.case in each):
        mission = load(CASES[name])
        runs = [trace(mission, seed) for seed in range(options.seeds)]
        began = time.process_time()
        mission.plan()
        planning = time.process_time() - began
        goals = mission.steps[0].to
        cells = (
            name,
            f"{sum(run.state.phase == 'done' for run in runs)} of {len(runs)}",
            f"{min(separations(run).min() for run in runs):.3f} to "
            f"{max(separations(run).max() for run in runs):.3f}",
            sum(len(run.referee.first_contacts) for run in runs),
            f"{max(abs(run.path(n)[-1] - goals[n].position) for run in runs for n in goals):.3f}",
            f"{max(run.time[-1] for run in runs):.0f}",
            f"{planning:.1f}",
        )
        print("|", " | ".join(map(str, cells)), "|", flush=True)


if __name__ == "__main__":
    main()
