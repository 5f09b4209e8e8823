import threading

from embodied_swarm.ros.watchdog import Watchdog


def test_a_tick_that_hangs_is_halted_while_it_still_runs_and_counts_as_late():
    halted = threading.Event()
    watchdog = Watchdog(halted.set)
    watchdog.begin()
    assert halted.wait(30)
    assert not watchdog.end()
    watchdog.close()
