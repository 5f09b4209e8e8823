import cmath
import math

from hypothesis import given
from hypothesis import strategies as st

from embodied_swarm.motion.progress import ProgressChecker
from support.drawn import between, vectors

DISTANCE, PATIENCE, DT = 0.25, 4.0, 0.125
TICKS = round(PATIENCE / DT)
noises = st.lists(between(-0.49 * DISTANCE, 0.49 * DISTANCE), min_size=1, max_size=10)


def first_stall(readings, setback=math.inf, times=None):
    """The index of the first reading at which work has stalled, or None. A reading is the work
    that is left, or a position."""
    checker = ProgressChecker(DISTANCE, PATIENCE, setback)
    for index, reading in enumerate(readings):
        update = checker.update_position if isinstance(reading, complex) else checker.update
        if update(times[index] if times else index * DT, reading):
            return index
    return None


@given(between(0, 50), noises)
def test_noise_is_no_progress(level, noise):
    assert first_stall([level + each for each in noise * 40]) == TICKS + 1


@given(between(1.05, 20))
def test_work_that_gains_the_distance_within_the_patience_never_stalls(pace):
    assert first_stall([500 - pace * DISTANCE * tick / TICKS for tick in range(300)]) is None


@given(between(-2, 0.95))
def test_slower_work_stalls(pace):
    assert first_stall([500 - pace * DISTANCE * tick / TICKS for tick in range(300)]) == TICKS + 1


@given(between(0, 10), st.integers(1, 12))
def test_going_to_and_fro_is_no_progress(swing, period):
    assert first_stall([5 + swing * (tick // period % 2) for tick in range(99)]) == TICKS + 1


@given(st.integers(1, TICKS), between(0.3, 5))
def test_only_a_rise_beyond_the_setback_is_new_work(at, rise):
    stall = first_stall([5.0] * at + [5 + rise] * 99, setback=2.001)
    assert stall == TICKS + 1 + (at if rise > 2.001 else 0)


@given(st.integers(1, TICKS), between(2, 1000))
def test_a_pause_is_no_stall(at, pause):
    times = [tick * DT + (round(pause) if tick >= at else 0) for tick in range(99)]
    assert first_stall([5.0] * 99, times=times) == TICKS + 2


@given(vectors(0, 9), st.lists(vectors(0, 0.49 * DISTANCE), min_size=1, max_size=10))
def test_a_robot_that_jitters_stalls_and_one_that_circles_does_not(place, jitter):
    assert first_stall([place + each for each in jitter * 40]) == TICKS + 1
    assert first_stall([place + cmath.rect(DISTANCE, tick / 10) for tick in range(200)]) is None


def test_work_that_has_no_route_stalls_and_a_reset_or_a_gain_ends_a_stall():
    assert first_stall([math.inf] * 99) == TICKS + 1
    for end_it in (ProgressChecker.reset, lambda checker: checker.update(10, 4.0)):
        checker = ProgressChecker(DISTANCE, PATIENCE)
        assert [checker.update(now, 5.0) for now in range(10)][-1]
        end_it(checker)
        assert not checker.stalled
