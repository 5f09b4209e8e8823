"""The snakeboard and the two arms in all their coordinates, held together by multipliers.

Only energies and constraints are written here, as in Desai's thesis. CasADi derives the rest.
"""

import casadi as ca
import numpy as np

from support.playback import play


def lagrange(q, rate, lagrangian, constraint_rates):
    """(q, q̇, applied forces) -> q̈ and the multipliers, by 5.29 and 5.30."""
    momenta = ca.gradient(lagrangian, rate)
    forms = ca.jacobian(constraint_rates, rate)
    matrix = ca.blockcat(ca.jacobian(momenta, rate), -forms.T, forms, ca.SX(*[forms.shape[0]] * 2))
    known = ca.vertcat(
        ca.gradient(lagrangian, q) - ca.jtimes(momenta, q, rate),
        -ca.jtimes(constraint_rates, q, rate),
    )
    terms = ca.Function("terms", [q, rate], [ca.densify(matrix), ca.densify(known)])

    def solve(position, velocity, forces):
        left, right = (term.full() for term in terms(position, velocity))
        right[: len(forces), 0] += forces
        return np.split(np.linalg.solve(left, right[:, 0]), [len(forces)])

    return solve


def full_snakeboard(board):
    """Rates of (x, y, θ, ψ, φ) and of their velocities, by 5.36 to 5.38."""
    q, rate = ca.SX.sym("q", 5), ca.SX.sym("rate", 5)
    (_, _, heading, _, wheels), (dx, dy, turn, spin, steer) = ca.vertsplit(q), ca.vertsplit(rate)
    energy = (
        board.mass * (dx**2 + dy**2 + (board.half_length * turn) ** 2) / 2
        + board.rotor_inertia * (spin**2 + 2 * spin * turn) / 2
        + board.wheel_inertia * steer**2
    )
    slips = [
        -ca.sin(heading + side * wheels) * dx
        + ca.cos(heading + side * wheels) * dy
        - side * board.half_length * ca.cos(wheels) * turn
        for side in (1, -1)
    ]
    solve = lagrange(q, rate, energy, ca.vertcat(*slips))
    return lambda state, torques: [state[5:], solve(state[:5], state[5:], [0, 0, 0, *torques])[0]]


def full_arms(arms):
    """`lagrange` for six relative joint angles and the box's pose, by A.6 to A.10 and 4.3."""
    q, rate = ca.SX.sym("q", 9), ca.SX.sym("rate", 9)
    body = arms.subject
    links = [
        (body.upper_arm, 0.028 * body.mass, 0.322, 0.436),
        (body.forearm, 0.016 * body.mass, 0.303, 0.430),
        (body.hand, 0.006 * body.mass, 0.297, 0.506),
    ]

    def rigid(centre, angle, mass, inertia):
        kinetic = mass * ca.sumsqr(ca.jtimes(centre, q, rate))
        kinetic += inertia * ca.jtimes(angle, q, rate) ** 2
        return kinetic / 2 - 9.81 * arms.vertical * mass * centre[1]

    def direction(angle):
        return ca.vertcat(ca.cos(angle), ca.sin(angle))

    lagrangian = rigid(q[6:8], q[8], arms.box_mass, arms.box_mass * arms.box_width**2 / 12)
    gaps = []
    for side, joints in ((-1, q[:3]), (1, q[3:6])):
        point, angle = ca.vertcat(side * arms.shoulder_width / 2, 0), 0
        for joint, (length, mass, gyration, centre) in zip(
            ca.vertsplit(joints), links, strict=True
        ):
            angle += joint
            middle = point + centre * length * direction(angle)
            lagrangian += rigid(middle, angle, mass, mass * (gyration * length) ** 2)
            point += length * direction(angle)
        gaps += [q[6:8] + side * arms.box_width / 2 * direction(q[8]) - point, q[8] - angle]
    return lagrange(q, rate, lagrangian, ca.jtimes(ca.vertcat(*gaps), q, rate))


def play_arms(arms, plan):
    """The box's poses, and the palms' forces into and along it, when `plan` drives `full_arms`."""
    solve = full_arms(arms)
    links = np.diff(arms.joints(plan.states[0, :3]), axis=1)
    angles = np.diff(np.arctan2(links[..., 1], links[..., 0]), prepend=0).ravel()
    start = np.concatenate([angles, plan.states[0, :3], np.zeros(9), plan.states[0, 6:]])

    def motion(state):
        return solve(state[:9], state[9:18], [*state[18:], 0, 0, 0])

    states, _ = play(plan, lambda state, u: [state[9:18], motion(state)[0], u], start)
    wrenches = np.array([motion(state)[1] for state in states]).reshape(-1, 2, 3)
    forces = (wrenches[..., 0] + 1j * wrenches[..., 1]) * np.exp(-1j * states[:, 8:9])
    return states[:, 6:9], np.stack([forces.real * (1, -1), forces.imag], axis=-1)
