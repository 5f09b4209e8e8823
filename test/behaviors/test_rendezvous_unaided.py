"""`rendezvous` by what robots see: without the radio, and without knowing where others began."""

import numpy as np
import pytest

from support.blackouts import FIDUCIALS_ALONE, blacked_out, in_the_dark
from support.gatherings import dark_rendezvous, has_gathered, team
from support.runs import trace


@pytest.mark.parametrize(("seed", "pillars"), [(3, False), (4, True)])
def test_the_team_gathers_in_the_dark(seed, pillars):
    dark = in_the_dark(blacked_out(dark_rendezvous(seed, pillars)), seed)
    dark.assert_finished_alone()
    assert has_gathered(dark.run)


def put_at(places):
    def each_tick(simulation):
        if not simulation.ticks:
            simulation.plant.bodies.position = np.array(places, dtype=complex)

    return each_tick


def test_a_robot_that_was_never_seen_does_not_pull_from_its_start_in_the_file():
    """The file puts the costly r2 far to the west. It stands to the east, out of sight."""
    mission = team([(0, 0), (0, 3), (-9, -2)], [1, 1, 9], method="local")
    run = trace(mission | {"sensing": {"share_poses": False}}, each_tick=put_at([0, 3j, 10 - 2j]))
    run.assert_clean()
    assert has_gathered(run)
    assert run.position[1:].real.min() > -0.5


@pytest.mark.parametrize("radio", [True, False])
def test_robots_on_odometry_find_one_that_is_not_where_the_file_says(radio):
    mission = team([(0, 0), (0, 3), (9, 0)], [1, 1, 9], method="local")
    moved = put_at([0, 3j, 4 - 9j])
    if radio:
        run = trace(mission | {"sensing": FIDUCIALS_ALONE}, each_tick=moved)
    else:
        dark = in_the_dark(blacked_out(mission), each_tick=moved)
        run = dark.run
        assert dark.finished_alone
    assert run.state.phase == "done", run.state.reason
    assert has_gathered(run)
