import pytest

from embodied_swarm import load_mission, run_mission
from support.scenes import MISSIONS
from support.soaking import soak

pytestmark = pytest.mark.slow

TOUR = ["feed", "sort", "formation", "flock", "reshape", "rendezvous"]


def test_the_tour_chains_six_steps_on_a_map():
    summary = run_mission(load_mission(MISSIONS / "tour.yaml"))
    assert (summary.ok, summary.contacts) == (True, 0), summary.reason
    assert [step.kind for step in summary.steps] == TOUR


@pytest.mark.ros
def test_the_tour_runs_on_ros(graph):
    assert [step.kind for step in graph.run(MISSIONS / "tour.yaml").steps] == TOUR


@pytest.mark.parametrize("seed", range(10))
def test_a_random_mission_touches_nothing_and_fails_only_for_a_real_cause(seed):
    soak(seed, remote=seed % 2 == 1)


@pytest.mark.parametrize(("seed", "cause"), [(33, "the base is dead"), (34, "cannot span")])
def test_a_random_mission_that_cannot_be_done_fails(seed, cause):
    assert cause in soak(seed, remote=seed % 2 == 1)
