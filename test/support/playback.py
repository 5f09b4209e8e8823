"""Plays a plan's controls, with no feedback, through scipy's integrator."""

import numpy as np
from scipy.integrate import solve_ivp


def play(plan, rates, start=None):
    """States and controls, four to an interval, for `rates(state, control)`."""
    state = plan.states[0] if start is None else start
    states, controls = [], []
    for begin, end in zip(plan.times[:-1], plan.times[1:], strict=True):
        # Controls may jump or bend at the mesh points, so the integrator starts again at each.
        def control(time, begin=begin, end=end):
            return plan.control_at(np.clip(time, begin + 1e-12, end - 1e-12))

        times = np.linspace(begin, end, 4)
        run = solve_ivp(
            lambda time, x: np.hstack(rates(x, control(time))),
            (begin, end),
            state,
            t_eval=times,
            rtol=1e-8,
            atol=1e-9,
            first_step=(end - begin) / 2,
        )
        assert run.success
        states.extend(run.y.T)
        controls.extend(control(times))
        state = run.y[:, -1]
    return np.array(states), np.array(controls)
