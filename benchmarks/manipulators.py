"""CPU time of the thesis's examples, and where an independent ODE solver takes each plan.

python benchmarks/manipulators.py
"""

import math
import time
from collections.abc import Callable
from functools import partial

import numpy as np

from embodied_swarm.algorithms.manipulators import (
    DynamicPlan,
    Manipulators,
    Manoeuvre,
    Plan,
    kinematic_problem,
    plan_dynamic,
    plan_kinematic,
)
from embodied_swarm.algorithms.manipulators.examples import (
    CONSTRICTION,
    FINAL_HEADINGS,
    LOAD_MASSES,
    THROUGH_THE_GAP,
    turn,
)
from embodied_swarm.algorithms.optimal_control import Guess, Result, solve_variational
from support.platforms import drive_by_torques, drive_by_wheel_rates, worst_breach

FREE = Manipulators(turn_radius=0)
CASES = [
    ("1, kinematic", plan_kinematic, Manipulators(), CONSTRICTION),
    ("2, kinematic", plan_kinematic, Manipulators(), turn()),
    ("2, kinematic, ρ = 0", plan_kinematic, FREE, turn()),
    *(
        (f"3, to {math.degrees(heading):.0f}°", plan_dynamic, Manipulators(), turn(heading))
        for heading in FINAL_HEADINGS
    ),
    *(
        (f"4, {mass:g} kg", plan_dynamic, Manipulators(load_mass=mass), turn())
        for mass in LOAD_MASSES[1:]
    ),
]


def row(name: str, solve: Callable[[], Plan], manoeuvre: Manoeuvre) -> Plan:
    began = time.process_time()
    plan = solve()
    seconds = time.process_time() - began
    if isinstance(plan, DynamicPlan):
        poses = drive_by_torques(plan, manoeuvre)[0]
    else:
        poses = drive_by_wheel_rates(plan, manoeuvre)
    miss = np.abs(poses[:, -1] - manoeuvre.goal).max()
    breach = worst_breach(plan.system, manoeuvre, poses)
    cells = f"{plan.result.cost:.1f} | {seconds:.1f} | {miss:.0e} | {breach:.0e}"
    print(f"| {name} | {cells} |", flush=True)
    return plan


def variational(
    system: Manipulators, manoeuvre: Manoeuvre, guess: Guess | Result, intervals: int = 100
) -> Plan:
    problem = kinematic_problem(system, manoeuvre)
    return Plan(system, solve_variational(problem, guess, intervals=intervals))


def main() -> None:
    print("| example | cost | plan (s) | end missed by (m, rad) | constraints broken by (m) |")
    print("|---" * 5 + "|")
    for name, planner, system, manoeuvre in CASES:
        plan = row(name, partial(planner, system, manoeuvre), manoeuvre)
        if manoeuvre is CONSTRICTION:
            for intervals in (100, 200):
                solve = partial(variational, system, manoeuvre, THROUGH_THE_GAP, intervals)
                row(f"variational, from its `via` poses, {intervals} intervals", solve, manoeuvre)
        elif planner is plan_kinematic:
            solve = partial(variational, system, manoeuvre, plan.result)
            row("variational, from that plan", solve, manoeuvre)


if __name__ == "__main__":
    main()
