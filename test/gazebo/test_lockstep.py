import pytest

from embodied_swarm.gazebo.lockstep import PATIENCE, START_PACE, START_PATIENCE, Lockstep


def at_first_tick(*members):
    lockstep = Lockstep(0.1, members)
    lockstep.reach(0.1, now=0.0)
    return lockstep


def go_on(lockstep, time):
    given_up = lockstep.release()
    lockstep.reach(time, now=0.0)
    return given_up


def test_each_tick_waits_for_every_node():
    lockstep = at_first_tick("a", "b")
    for time in (0.2, 0.3, 0.4):
        for name in "ab":
            assert lockstep.is_waiting(0.0)
            lockstep.hear_node(name)
        assert not lockstep.is_waiting(0.0)
        assert go_on(lockstep, time) == []


def test_a_dead_node_holds_the_world_up_once():
    lockstep = at_first_tick("a")
    lockstep.hear_node("a")
    go_on(lockstep, 0.2)
    assert lockstep.is_waiting(PATIENCE - 0.1)
    assert not lockstep.is_waiting(PATIENCE)
    assert go_on(lockstep, 0.3) == ["a"]
    assert not lockstep.is_waiting(0.0)


def test_time_creeps_until_all_have_started_and_not_for_ever():
    lockstep = at_first_tick("a")
    assert lockstep.is_waiting(START_PACE / 2)
    assert not lockstep.is_waiting(START_PACE)
    lockstep.reach(0.2, now=START_PATIENCE)
    assert not lockstep.is_waiting(START_PATIENCE)


def test_a_node_that_answered_before_the_poses_came_is_not_awaited_twice():
    lockstep = Lockstep(0.1, ["a"])
    lockstep.hear_node("a")
    lockstep.reach(0.3, now=0.0)
    assert not lockstep.is_waiting(0.0)


def test_a_sensor_may_be_one_tick_late():
    lockstep = at_first_tick("laser")
    lockstep.hear_sensor("laser", 0.2, stamp=0.005)
    go_on(lockstep, 0.2)
    assert not lockstep.is_waiting(0.0)
    go_on(lockstep, 0.3)
    assert lockstep.is_waiting(0.0)
    lockstep.hear_sensor("laser", 0.2, stamp=0.2)
    assert not lockstep.is_waiting(0.0)


@pytest.mark.parametrize(("clock", "strides"), [(0.095, 4), (0.1, 4), (0.125, 3), (0.25, 0)])
def test_a_world_that_has_run_ahead_gets_fewer_strides(clock, strides):
    lockstep = at_first_tick()
    lockstep.release()
    assert lockstep.strides(clock) == strides
