import pytest

from embodied_swarm.behaviors import goto
from embodied_swarm.motion.arrive import Arrive
from support.blackouts import FIDUCIALS_ALONE
from support.runs import trace
from support.scenes import trips


@pytest.mark.parametrize("angle", [0.2, 0.3])
def test_robots_that_speed_up_abreast_on_converging_paths_keep_the_margin(angle, monkeypatch):
    """Each filter trails the other robot, so each robot sees the other behind where it is."""
    monkeypatch.setattr(goto, "Arrive", lambda *goal: Arrive(*goal, circulate=False, avoid=False))
    mission = trips([(0, -0.9, angle), (0, 0.9, -angle)], [(9, 9 * angle), (9, -9 * angle)])
    mission["steps"][0]["goto"]["timeout"] = 6
    run = trace(mission | {"sensing": FIDUCIALS_ALONE})
    assert abs(run.path("r0") - run.path("r1")).min() > 0.54 + 0.04
