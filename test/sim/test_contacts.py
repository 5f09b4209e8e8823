import numpy as np
import pytest

from embodied_swarm.sim.referee import Contact, Referee
from support.scenes import load, trips


def refereed(speed, /, **walker):
    """A robot drives along x for 5 s, towards a person who walks from x = 3 to x = -1."""
    people = [{"path": [[3, 0], [-1, 0]], "speed": 1, **walker}]
    referee = Referee(load(trips([(0, 0)], [(0, 0)], world={"people": people})))
    for tick in range(51):
        referee.observe(tick / 10, np.array([speed * tick / 10 + 0j]))
    return referee


@pytest.mark.parametrize(("speed", "time", "moving"), [(0, 2.6, 0), (0.04, 2.5, 0), (0.5, 1.7, 1)])
def test_a_touch_counts_once_with_the_robots_own_speed(speed, time, moving):
    referee = refereed(speed)  # They meet at (3 - 0.27 - 0.2) / (1 + speed) seconds.
    assert referee.first_contacts == [Contact(time, "r0", "a person", pytest.approx(speed))]
    assert (referee.contacts, referee.moving_contacts) == (1, moving)


def test_a_person_who_passes_between_two_ticks_is_counted():
    assert refereed(0, path=[[3, 0], [-9, 0]], speed=20).contacts == 1


def test_nobody_is_there_before_setting_out_or_after_arriving():
    assert refereed(1, start=4).contacts == 0
    assert refereed(1, path=[[3, 0], [2.5, 0]]).contacts == 0
