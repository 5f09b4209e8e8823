"""Longer runs of the tests' random missions, and of their fuzzing of files and messages.

python benchmarks/soak.py [--seeds 200] [--first 0] [--fuzz 5000]

Odd seeds have late plans, and their messages pass through JSON, as on a ROS graph.
A failed run is printed with its own reason, and in brackets the cause that the oracle found.
"""

import argparse
import random
import traceback
from multiprocessing import Pool

from support.fuzzing import fuzz_messages, fuzz_missions
from support.soaking import soak


def outcome(seed: int) -> tuple[int, str]:
    try:
        return seed, soak(seed, remote=seed % 2 == 1)
    except AssertionError as error:
        return seed, f"FAULT {error}"
    except Exception:
        return seed, "FAULT " + traceback.format_exc(-3)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=200)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--fuzz", type=int, default=5000, help="files; ten times as many messages")
    options = parser.parse_args()
    reasons = []
    with Pool() as pool:
        for seed, reason in pool.imap_unordered(
            outcome, range(options.first, options.first + options.seeds)
        ):
            reasons.append(reason)
            if reason:
                print(f"{seed}: {reason}", flush=True)
    faults = sum(reason.startswith("FAULT") for reason in reasons)
    print(
        f"{reasons.count('')} of {len(reasons)} done; "
        f"{faults} with a contact, a hang, a traceback or a failure without cause."
    )
    if options.fuzz:
        chance = random.Random(options.first)
        print(f"{fuzz_missions(chance, options.fuzz)} of {options.fuzz} mutated missions loaded.")
        print(
            f"{fuzz_messages(chance, 10 * options.fuzz)} of {10 * options.fuzz} messages were read."
        )
    return int(faults > 0)


if __name__ == "__main__":
    raise SystemExit(main())
