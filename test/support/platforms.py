"""Forward models of the two mobile manipulators, which share no formula with the planner's."""

import numpy as np
import shapely
from numpy.lib.stride_tricks import sliding_window_view
from scipy.integrate import solve_ivp

TIMES = np.linspace(0, 1, 501)
"""Five to each interval of a plan."""


def _integrate(rates, first):
    """From one mesh point to the next, since the inputs have a corner at each."""
    rows = [first]
    for times in sliding_window_view(TIMES, 6)[::5]:
        span = times[[0, -1]]
        piece = solve_ivp(rates, span, rows[-1], t_eval=times, rtol=1e-7, first_step=0.005)
        rows += list(piece.y.T[1:])
    return np.array(rows)


def drive_by_wheel_rates(plan, manoeuvre):
    """The poses, (2, k, 3), that the plan's wheel rates give by the thesis's 5.17."""
    wheel, track = plan.system.wheel_radius, plan.system.half_track

    def rates(time, state):
        right, left = plan.system.wheel_rates(*plan.velocities(time))
        speeds, headings = wheel * (right + left) / 2, state[2::3]
        turning = wheel * (right - left) / (2 * track)
        return np.column_stack(
            [speeds * np.cos(headings), speeds * np.sin(headings), turning]
        ).ravel()

    return _integrate(rates, np.ravel(manoeuvre.start)).reshape(-1, 2, 3).swapaxes(0, 1)


def drive_by_torques(plan, manoeuvre):
    """Poses and velocities, (2, k, 3), and the palms' N and T, (2, 2, k), for the planned torques.

    These are Lagrange's equations in the thesis's ten coordinates, with six multipliers for the
    wheels. Only the wheel torques and the squeeze come from the plan.
    """
    system = plan.system
    wheel, track, load = system.wheel_radius, system.half_track, system.load_mass
    own = [system.platform_mass] * 2 + [system.platform_inertia] + [system.wheel_inertia] * 2

    def solve(time, state):
        q, dq = state[:10].reshape(2, 5), state[10:].reshape(2, 5)
        efforts = plan.efforts(time)
        offset = q[1, :2] - q[0, :2]
        axis = offset / np.linalg.norm(offset)
        matrix, known = np.zeros((16, 16)), np.zeros(16)
        matrix[:10, :10] = np.diag(own * 2)
        for i, side in enumerate((1, -1)):
            k, cos, sin = 5 * i, np.cos(q[i, 2]), np.sin(q[i, 2])
            rolling = np.array(
                [
                    [sin, -cos, 0, 0, 0],
                    [cos, sin, 0, -wheel / 2, -wheel / 2],
                    [0, 0, 1, -wheel / (2 * track), wheel / (2 * track)],
                ]
            )
            rows = slice(10 + 3 * i, 13 + 3 * i)
            matrix[rows, k : k + 5], matrix[k : k + 5, rows] = rolling, -rolling.T
            known[rows][:2] = -dq[i, 2] * np.array([[cos, sin], [-sin, cos]]) @ dq[i, :2]
            known[k : k + 2] = -side * efforts.normal.mean() * axis
            known[k + 3 : k + 5] = efforts.right[i], efforts.left[i]
            # Half of the load's inertial force acts on each platform, at the end of its arm.
            arm = side * offset / 2
            for j in (0, 5):
                matrix[k : k + 2, j : j + 2] += load / 4 * np.eye(2)
                matrix[k + 2, j : j + 2] += load / 4 * np.array([-arm[1], arm[0]])
        accel = np.linalg.solve(matrix, known)[:10]
        half = load / 4 * complex(*(accel[:2] + accel[5:7])) / complex(*axis)
        forces = efforts.normal.mean() + np.array([half, -half])
        return accel, forces

    first = np.concatenate(
        [np.pad(np.array(manoeuvre.start, float), ((0, 0), (0, 2))).ravel(), np.zeros(10)]
    )
    states = _integrate(lambda t, state: np.concatenate([state[10:], solve(t, state)[0]]), first)
    forces = np.array([solve(*each)[1] for each in zip(TIMES, states, strict=True)]).T
    poses, velocities = states.reshape(-1, 2, 2, 5)[..., :3].transpose(1, 2, 0, 3)
    return poses, velocities, (forces.real, forces.imag)


def worst_breach(system, manoeuvre, poses):
    """Metres by which the separation or the clearance is broken, at worst."""
    apart = np.linalg.norm(poses[1, :, :2] - poses[0, :, :2], axis=1)
    breaches = [system.separation[0] - apart.min(), apart.max() - system.separation[1], 0.0]
    for corners in manoeuvre.obstacles:
        nearest = shapely.distance(shapely.Polygon(corners), shapely.points(poses[..., :2])).min()
        breaches.append(system.radius + system.clearance - nearest)
    return max(breaches)
