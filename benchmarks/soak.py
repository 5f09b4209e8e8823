"""A sweep of random missions, judged by ground truth, and the tests' fuzzing at length.

python benchmarks/soak.py [--seeds 2000] [--out runs/soak] [--jobs J | --cluster ADDRESS]

Each run is added to runs.csv as it ends, and the same --out goes on from there. A run's outcome
is `done`, `excused` (it failed for a cause that the oracle found) or the kind of its fault.
Odd seeds have late plans, and their messages pass through JSON, as on a ROS graph.
A cluster's workers need this checkout's test/ on their PYTHONPATH.
"""

import argparse
import json
import os
import random
import signal
import sys
from collections import Counter
from concurrent.futures import BrokenExecutor
from contextlib import nullcontext
from pathlib import Path

from embodied_swarm.runner.cluster import connect
from embodied_swarm.runner.cores import on_cores
from embodied_swarm.runner.record import Record, Row
from embodied_swarm.text import MissionError
from support.fuzzing import fuzz_messages, fuzz_missions
from support.small_missions import PROFILES, small_mission
from support.soaking import COLUMNS, digest, random_mission, soak_row

HEADINGS = {
    "done": "done",
    "excused": "failed for a cause",
    "no cause": "failed without one",
    "contact": "contact",
    "hang": "hang",
    "traceback": "traceback",
}


def parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--seeds", type=int, default=2000)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--large", action="store_true", help="up to 8 robots and 3 steps, on 14 m")
    parser.add_argument("--out", type=Path, default=Path("runs/soak"), help="for runs.csv")
    parser.add_argument("--fuzz", type=int, default=5000, help="files; ten times as many messages")
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--jobs", type=int, help="default: one for each core")
    where.add_argument("--cluster", metavar="ADDRESS", help="a Dask scheduler")
    what = parser.add_mutually_exclusive_group()
    what.add_argument("--faults", action="store_true", help="run only the recorded faults again")
    what.add_argument("--table", action="store_true", help="only report; safe beside a sweep")
    what.add_argument("--show", type=int, metavar="SEED", help="print that mission's file")
    return parser.parse_args()


def is_fault(row: Row | None) -> bool:
    return row is not None and row["outcome"] not in ("done", "excused")


def describe(row: Row) -> str:
    return "{seed} ({profile}, {robots} robots, {steps}): {outcome}: {reason}".format(**row)


def run(options: argparse.Namespace, record: Record, calls: list[tuple[dict, int]]) -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # The workers fill the cores already.
    with nullcontext() if options.cluster is None else connect(options.cluster) as cluster:
        rows = cluster.map(soak_row, calls) if cluster else on_cores(soak_row, calls, options.jobs)
        for count, row in enumerate(rows, 1):
            (record.replace if options.faults else record.add)(row)
            if is_fault(row) or count % 50 == 0:
                news = f"; {describe(row)}" if is_fault(row) else ""
                print(f"{count} of {len(calls)} runs{news}", file=sys.stderr, flush=True)


def report(rows: list[Row]) -> None:
    print(*(describe(row) for row in rows if is_fault(row)), sep="\n")
    print(f"\n| profile | missions | {' | '.join(HEADINGS.values())} |")
    print("|---" * (2 + len(HEADINGS)) + "|")
    for profile in (*PROFILES, None):
        counts = Counter(row["outcome"] for row in rows if profile in (None, row["profile"]))
        cells = [f"`{profile}`" if profile else "all", counts.total(), *map(counts.get, HEADINGS)]
        print(f"| {' | '.join(str(each or 0) for each in cells)} |")
    hours, cpu = (sum(float(row[key].replace(",", ".")) for row in rows) for key in ("time", "cpu"))
    print(f"\n{hours / 3600:.1f} simulated hours, in {cpu / 60:.1f} minutes of CPU time.")


def main() -> int:
    options = parse()
    draw = random_mission if options.large else small_mission
    if options.show is not None:
        print(json.dumps(draw(options.show)))
        return 0
    missions = {seed: draw(seed) for seed in range(options.first, options.first + options.seeds)}
    record = Record(options.out / "runs.csv", COLUMNS, read_only=options.table)

    def recorded(seed: int) -> Row | None:
        return record.get(digest(missions[seed]), seed)

    seeds = [s for s in missions if (is_fault(recorded(s)) if options.faults else not recorded(s))]
    cut_short = False
    try:
        if seeds and not options.table:
            run(options, record, [(missions[seed], seed) for seed in seeds])
    except (KeyboardInterrupt, BrokenExecutor) as error:
        print(str(error) or "It was interrupted.", file=sys.stderr)
        cut_short = True
    report(rows := list(filter(None, map(recorded, missions))))
    print(f"{len(rows)} of {len(missions)} runs are in {record.path}")
    if options.fuzz and not (cut_short or options.faults or options.table):
        chance, files, messages = random.Random(options.first), options.fuzz, 10 * options.fuzz
        print(f"{fuzz_missions(chance, files)} of {files} mutated missions loaded.")
        print(f"{fuzz_messages(chance, messages)} of {messages} messages were read.")
    return int(cut_short or any(map(is_fault, rows)))


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        raise SystemExit(main())
    except MissionError as error:
        print(error, file=sys.stderr)
        raise SystemExit(2) from None
