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


def test_random_missions_end_without_contact_and_most_are_done():
    reasons = [soak(seed, remote=seed % 2 == 1) for seed in range(10)]
    assert reasons.count("") >= 8, reasons
