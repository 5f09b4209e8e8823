"""The parts that `flock` and `relay` share: constraints, the tether and the graph."""

import cmath

import numpy as np
import pytest
import shapely
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy.optimize import nnls

from embodied_swarm.behaviors.linked.constraints import GreatestDistance, LeastDistance, LineOfSight
from embodied_swarm.behaviors.linked.graph import LinkGraph
from embodied_swarm.behaviors.linked.task import LinkReport, LinkState
from embodied_swarm.behaviors.linked.tether import nearest_allowed
from embodied_swarm.geometry import dot, to_xy
from embodied_swarm.world.floor import Body, Circle, Polygon, World
from support.linked_scenes import team
from support.scenes import load

WORLD = World(
    obstacles=(Circle(2 + 1j, 0.5), Polygon((-2 - 1j, -1j, 0j, -1 + 0j, -1 + 1j, -2 + 1j)))
)
SIGHT = LineOfSight(0.3, 0.0, 0.0, 10.0)
CONSTRAINTS = [GreatestDistance(3, 2, 0), LeastDistance(1, 2, 0), SIGHT]
directions = st.floats(-np.pi, np.pi).map(lambda angle: cmath.rect(1, angle))


def free_pairs(count=200):
    places = np.random.default_rng(0).uniform(-3, 3, (count, 2, 2)) @ [1, 1j]
    return [pair for pair in places.tolist() if WORLD.clearance(np.array(pair)).min() > 0.05]


def tightest(constraint, a, b):
    return min(constraint.bounds(WORLD, a, b), key=lambda bound: bound.slack)


@pytest.mark.parametrize("by_camera", [False, True])
def test_a_lost_robot_breaks_only_a_cameras_line_of_sight_and_a_crate_breaks_any(by_camera):
    def is_broken(obstacle):
        sight, world = LineOfSight(0.3, 0.0, 0.0, 10.0, by_camera), World().with_layer((obstacle,))
        return any(bound.slack < 0 for bound in sight.bounds(world, -2 + 0j, 2 + 0j))

    assert is_broken(Body(0.1j, 0.3, "lost")) == by_camera
    assert is_broken(Polygon((-1 - 1j, 1 - 1j, 1j)))


def test_sight_has_slack_exactly_where_no_wall_is_between():
    for a, b in free_pairs():
        slack = tightest(SIGHT, a, b).slack
        assert (slack > 0) == WORLD.in_sight(a, b)
        line = shapely.LineString(to_xy([a, b]))
        gap = min(line.distance(WORLD.solid), line.distance(shapely.Point(2, 1)) - 0.5)
        if 0 < gap < WORLD.clearance(np.array([a, b])).min() - 1e-9:
            assert slack == pytest.approx(gap)


@pytest.mark.parametrize("constraint", CONSTRAINTS)
def test_gradients_match_finite_differences_and_the_other_ends_view(constraint):
    step = 1e-7 * (0.6 + 0.8j)
    for a, b in free_pairs():
        if WORLD.in_sight(a, b):
            bound, mirrored = tightest(constraint, a, b), tightest(constraint, b, a)
            fall = bound.slack - tightest(constraint, a + step, b).slack
            assert fall == pytest.approx(dot(bound.gradient, step), abs=1e-10)
            assert mirrored.slack == pytest.approx(bound.slack)
            assert mirrored.gradient == pytest.approx(bound.partner_gradient, abs=1e-9)


@given(directions, st.lists(st.tuples(directions, st.floats(0, 1)), min_size=1, max_size=6))
def test_the_allowed_velocity_meets_the_conditions_of_optimality(wanted, limits):
    best = nearest_allowed(wanted, limits)
    assert all(dot(best, normal) <= most + 1e-6 for normal, most in limits)
    assume(best != wanted)
    active = [normal for normal, most in limits if dot(best, normal) > most - 1e-6]
    assert nnls(to_xy(active).T, to_xy(wanted - best))[1] < 1e-5


def test_an_old_link_goes_only_once_both_ends_hold_the_new_one():
    step = {"flock": {"goal": [0, 0], "link_range": 2, "graph": "tree"}}
    mission = load({"robots": team([(0, 0), (1, 0), (2, 0)], names=[*"abc"]), "steps": [step]})
    graph = LinkGraph(mission.scene, mission.steps[0].rules(mission.scene), "tree")

    def hear(edition, shaky=""):
        reports = {
            name: LinkReport(edition, dict.fromkeys("abc", LinkState(1, "safe", name != shaky)), {})
            for name in "abc"
        }
        graph.update(0.0, "abc", reports)
        return sorted(a + b for a, b in graph.kept)

    graph.choose(0.0, {"a": 0j, "b": 1 + 0j, "c": 2 + 0j}, {}, easier=False)
    assert hear(1) == ["ab", "bc"]
    graph.choose(0.0, {"a": 0j, "b": 1 + 0j, "c": -0.9 + 0j}, {}, easier=True)
    assert hear(1) == ["ab", "bc"], "an answer to an older graph confirms nothing"
    assert hear(2, shaky="c") == ["ab", "bc"]
    assert hear(2) == ["ab", "ac"]
