"""Both optimal-control solvers on the same problems, and their plans played back with no feedback.

python benchmarks/optimal_motion.py
"""

import math
import time
from collections.abc import Callable
from functools import partial

import numpy as np

from embodied_swarm.algorithms.optimal_control import (
    Result,
    solve_collocation,
    solve_variational,
)
from embodied_swarm.algorithms.snakeboard import Snakeboard, gait_problem, optimal_gait
from embodied_swarm.algorithms.two_arms import TwoArms, least_torque_change, reach_problem
from embodied_swarm.report.studies.arms import TARGETS
from embodied_swarm.report.studies.disc import OVER_THE_TOP, PROBLEM
from embodied_swarm.report.studies.snakeboard import GAITS
from support.full_models import full_snakeboard, play_arms
from support.playback import play


def row(name: str, solver: str, solve: Callable[[], Result], path: Callable) -> Result:
    began = time.process_time()
    plan = solve()
    seconds = time.process_time() - began
    miss = math.dist(path(plan)[-1, :2], plan.states[-1, :2])
    broken = max(amount for key, amount in plan.violations.items() if key != "dynamics")
    cells = f"{len(plan.times) - 1} | {plan.cost:.6g} | {seconds:.2f} | {miss:.0e} | {broken:.0e}"
    print(f"| {name} | {solver} | {cells} |", flush=True)
    return plan


def main() -> None:
    solve_collocation(PROBLEM, OVER_THE_TOP)  # loads IPOPT
    print("| problem | solver | intervals | cost | CPU (s) | miss (m) | violation |")
    print("|---" * 7 + "|")
    for solver, solve in (("collocation", solve_collocation), ("variational", solve_variational)):
        disc = partial(solve, PROBLEM, OVER_THE_TOP)
        row("unit disc", solver, disc, lambda plan: play(plan, PROBLEM.dynamics)[0])
    board = full_snakeboard(Snakeboard())

    def ride(plan: Result) -> np.ndarray:
        return play(plan, board, np.zeros(10))[0]

    for name, asked in GAITS.items():
        plan = row(f"snakeboard, {name}", "collocation", partial(optimal_gait, **asked), ride)
        again = partial(solve_variational, gait_problem(**asked), plan, intervals=300)
        row("", "variational", again, ride)
    for plane, start, goal in (("horizontal", 2, 3), ("vertical", 6, 7)):
        arms, ends = TwoArms(vertical=plane == "vertical"), (TARGETS[start], TARGETS[goal])

        def move(plan: Result, arms: TwoArms = arms) -> np.ndarray:
            return play_arms(arms, plan)[0]

        reach = partial(least_torque_change, *ends, arms=arms)
        plan = row(f"arms, {plane}, {start} to {goal}", "collocation", reach, move)
        row(
            "",
            "variational",
            partial(solve_variational, reach_problem(*ends, arms=arms), plan),
            move,
        )


if __name__ == "__main__":
    main()
