"""A search covers the floor, whatever its walls."""

from hypothesis import given, settings
from hypothesis import strategies as st

from embodied_swarm.behavior_api.control import View
from embodied_swarm.motion.search import Search
from support.linked_scenes import box
from support.scenes import load, trips

ROOMS = {"bounds": [0, 0, 24, 12], "obstacles": [box(8, 0, 8.3, 9), box(16, 3, 16.3, 12)]}
SCENE = load(trips([(1, 1), (2, 2)], [(1, 2)], world=ROOMS)).scene


@settings(max_examples=8)
@given(st.floats(0.5, 23.5), st.floats(0.5, 11.5))
def test_a_robot_that_was_never_seen_comes_into_view_wherever_it_stands(x, y):
    if SCENE.world.clearance_at(hidden := complex(x, y)) < 0.3:
        hidden += 1
    search, here = Search(SCENE.robots["r0"], SCENE), 1 + 1j
    for tick in range(1000):
        if abs(hidden - here) < 8 and SCENE.world.in_sight(here, hidden):
            return
        here += 0.2 * search.seek("r1", View(tick / 5, here, 0.0, 0j, 0.0, {})).velocity
    raise AssertionError(f"it is still at {here} after 200 s")
