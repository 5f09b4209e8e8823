"""Feeds a fleet a stream of `goto` jobs, while the mission's `service` step keeps it charged.

python examples/job_stream.py [--seed 0] [--seconds 3600] [--out runs/jobs]
python examples/job_stream.py --connect    # to a team that was launched with mission:=jobs
"""

import argparse
import random
from collections import Counter
from pathlib import Path

from embodied_swarm import Job, LiveTeam, connect, load_mission, simulate

MISSION = Path(__file__).resolve().parent.parent / "config" / "missions" / "jobs.yaml"
STATIONS = [(x, y) for x in (-12, -8, -3, 1, 6, 10, 16) for y in (-10, -5, -2, 2, 5, 10)]


def stream(team: LiveTeam, seconds: float, seed: int) -> tuple[Counter[str], float]:
    """Sends each worker to a free station whenever its last job has ended.

    Returns how many jobs ended in which way, and the lowest charge that any robot had.
    """
    choose, outcomes, lowest = random.Random(seed).choice, Counter[str](), 1.0
    workers = [name for name in team.robots if name.startswith("w")]
    jobs: dict[str, Job] = {}
    goals: dict[str, tuple[int, int]] = {}
    while team.time < seconds:
        for name in workers:
            if name in jobs and jobs[name].has_ended:
                outcomes[jobs.pop(name).status] += 1
            if name not in jobs:
                goals[name] = choose([each for each in STATIONS if each not in goals.values()])
                jobs[name] = team.submit({"goto": {"goals": {name: goals[name]}}})
        team.wait(0.5)
        charges = [team.charge(name) for name in team.robots]
        lowest = min([lowest, *(each for each in charges if each is not None)])
    return outcomes, lowest


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--seconds", type=float, default=3601)
    parser.add_argument("--out", help="a folder for the replay of a simulation")
    parser.add_argument("--connect", action="store_true")
    options = parser.parse_args()
    mission, seed = load_mission(MISSION), options.seed
    with (
        connect(mission)
        if options.connect
        else simulate(mission, seed=seed, out=options.out) as team
    ):
        outcomes, lowest = stream(team, options.seconds, seed)
    print(f"{outcomes['done']} jobs done, {outcomes['failed']} failed; lowest charge {lowest:.0%}")
