"""Two cooperating mobile manipulators (Desai, chapter 5), as optimal-control problems.

    turn = Manoeuvre(start=[(0, 0, 0), (-1, 0, 0)], goal=[(0, 0, 1.57), (0, -1, 1.57)])
    plan = plan_dynamic(Manipulators(load_mass=1.0), turn)
    plan.result["x1"], plan.efforts(plan.result.times).normal

Planning needs CasADi, which is imported at the first solve.
"""

from embodied_swarm.algorithms.manipulators.distance import signed_distance
from embodied_swarm.algorithms.manipulators.model import Efforts, Manipulators, Manoeuvre
from embodied_swarm.algorithms.manipulators.planning import (
    DynamicPlan,
    Plan,
    plan_dynamic,
    plan_kinematic,
)
from embodied_swarm.algorithms.manipulators.problems import dynamic_problem, kinematic_problem

__all__ = [
    "DynamicPlan",
    "Efforts",
    "Manipulators",
    "Manoeuvre",
    "Plan",
    "dynamic_problem",
    "kinematic_problem",
    "plan_dynamic",
    "plan_kinematic",
    "signed_distance",
]
