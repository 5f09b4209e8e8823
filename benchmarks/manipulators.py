"""CPU time of the thesis's examples, and where an independent ODE solver takes each plan.

python benchmarks/manipulators.py
"""

import math
import time

import numpy as np

from embodied_swarm.algorithms.manipulators import (
    Manipulators,
    kinematic_problem,
    plan_dynamic,
    plan_kinematic,
)
from embodied_swarm.algorithms.manipulators.examples import (
    CONSTRICTION,
    FINAL_HEADINGS,
    LOAD_MASSES,
    turn,
)
from embodied_swarm.algorithms.optimal_control import solve_variational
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


def main() -> None:
    print("| example | cost | plan (s) | end missed by (m, rad) | constraints broken by (m) |")
    print("|---" * 5 + "|")
    for name, planner, system, manoeuvre in CASES:
        began = time.process_time()
        plan = planner(system, manoeuvre)
        seconds = time.process_time() - began
        if planner is plan_kinematic:
            poses = drive_by_wheel_rates(plan, manoeuvre)
        else:
            poses = drive_by_torques(plan, manoeuvre)[0]
        miss = np.abs(poses[:, -1] - manoeuvre.goal).max()
        breach = worst_breach(system, manoeuvre, poses)
        row = f"| {name} | {plan.result.cost:.1f} | {seconds:.1f} | {miss:.0e} | {breach:.0e} |"
        print(row, flush=True)
        if system is FREE:
            began = time.process_time()
            other = solve_variational(kinematic_problem(system, manoeuvre), plan.result)
            seconds = time.process_time() - began
            print(
                f"| the same, variational, from that plan | {other.cost:.1f} | {seconds:.1f} | | |"
            )


if __name__ == "__main__":
    main()
