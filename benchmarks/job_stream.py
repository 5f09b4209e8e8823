"""Jobs an hour of a fleet that tankers keep charged, beside one that drives to fixed chargers.

python benchmarks/job_stream.py [--seeds 20] [--charger-seeds 5] [--first 0] [--jobs 2]
python benchmarks/job_stream.py --memory    # after 10,000 and after 100,000 jobs
"""

import argparse
import logging
import resource
import runpy
import sys
from multiprocessing import Pool
from statistics import mean

import yaml

from embodied_swarm import simulate
from support.patrols import without_tankers
from support.scenes import MISSIONS, ROOT, load

stream = runpy.run_path(str(ROOT / "examples" / "job_stream.py"))["stream"]


def measure(case: str, seed: int) -> tuple[bool, int, int, int, float]:
    logging.disable(logging.WARNING)
    mission = yaml.safe_load((MISSIONS / "jobs.yaml").read_text(encoding="utf-8"))
    mission = without_tankers(mission) if case == "charger" else mission
    with simulate(load(mission), seed=seed) as team:
        outcomes, lowest = stream(team, 3601, seed)
    summary = team.summary
    result = summary.ok, summary.contacts, outcomes["done"], outcomes["failed"], lowest
    print(case, seed, result, summary.reason, file=sys.stderr, flush=True)
    return result


def memory() -> None:
    """Each job sends a robot to where it stands. Every third one is cancelled."""
    robots = [
        {"name": f"r{index}", "pose": [2 * index, 0], "model": "point"} for index in range(50)
    ]
    with simulate(load({"robots": robots})) as team:
        for count in range(50, 100_001, 50):
            jobs = [team.submit({"goto": {"goals": {e["name"]: e["pose"]}}}) for e in robots]
            for job in jobs[::3]:
                job.cancel()
            assert {job.wait() for job in jobs} == {"done", "cancelled"}
            if count in (10_000, 100_000):
                peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
                print(f"{count:,} jobs: {peak:.0f} MB", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--charger-seeds", type=int, default=5)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--jobs", type=int)
    parser.add_argument("--memory", action="store_true")
    options = parser.parse_args()
    if options.memory:
        memory()
        return
    print(
        "| | none flat | contacts | jobs done | jobs failed | lowest charge |",
        "|---" * 6 + "|",
        sep="\n",
    )
    with Pool(options.jobs) as pool:
        for case, count in (("tankers", options.seeds), ("charger", options.charger_seeds)):
            seeds = range(options.first, options.first + count)
            if runs := pool.starmap(measure, [(case, seed) for seed in seeds], 1):
                ok, contacts, done, failed, lowest = zip(*runs, strict=True)
                print(
                    f"| {case} | {sum(ok)} of {count} | {sum(contacts)} | {mean(done):.0f} "
                    f"| {mean(failed):.1f} | {min(lowest):.1%} |",
                    flush=True,
                )


if __name__ == "__main__":
    main()
