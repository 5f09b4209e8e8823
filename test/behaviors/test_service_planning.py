import math
from itertools import combinations, pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from embodied_swarm.behavior_api.direction import plan_at_once
from embodied_swarm.behaviors.service.depot import depot_places
from embodied_swarm.behaviors.service.patrol import PatrolPath, patrol_legs
from embodied_swarm.behaviors.service.schedule import Carrier, Need, Pass, schedule
from embodied_swarm.behaviors.service.state_of_charge import StateOfChargeEstimator
from embodied_swarm.motion.margins import Margins
from embodied_swarm.protocol.specs import Supply
from embodied_swarm.world.floor import World
from embodied_swarm.world.routes import travel_distance
from support.patrols import warehouse, yard
from support.scenes import load


def estimator(idle):
    return StateOfChargeEstimator(load(yard(capacity=1000, idle=idle)).scene.robots["w0"])


@pytest.mark.parametrize(("modelled_idle", "step"), [(0.1, 1e-9), (0.1, 0.01), (0.0, 0.01)])
def test_both_rates_are_learnt_even_from_whole_per_cents(modelled_idle, step):
    meter, energy = estimator(modelled_idle), 1000.0
    for tick in range(900):
        metres = 1.0 * (tick // 100 % 2)
        energy -= 1.3 * metres + 2 * 0.05
        meter.update(metres, 2.0, round(energy / 1000 / step) * step)
    assert meter.per_metre == pytest.approx(1.3, rel=0.05)
    assert meter.per_second == pytest.approx(0.05, abs=0.025)
    assert meter.energy == pytest.approx(energy, abs=10)


@pytest.mark.parametrize("reading", [None, 1.0])
def test_with_no_readings_or_a_frozen_one_the_model_counts_down(reading):
    meter = estimator(0.1)
    meter.set(1.0)
    for _ in range(100):
        meter.update(2.0, 2.0, reading)
    assert meter.energy == pytest.approx(1000 - 200 - 20)


def test_a_changed_battery_is_not_taken_for_drain():
    meter = estimator(0.1)
    meter.set(0.3)
    meter.update(2.0, 2.0, 0.9)
    assert (meter.energy, meter.per_metre) == (900, 1)


@given(st.floats(-30, 30))
def test_an_arc_names_one_place_of_a_loop(arc):
    scene = load(yard()).scene
    loop = PatrolPath(patrol_legs(scene.world, scene.robots["w0"], [0j, 3 + 0j, 3 + 4j]))
    assert loop.length == 12
    assert loop.at(loop.locate(loop.at(arc))[0]) == pytest.approx(loop.at(arc), abs=1e-5)


@given(st.floats(0.05, 9.95), st.floats(0.05, 9.95), st.floats(0.1, 0.4))
def test_bays_clear_the_walls_and_each_other_wherever_the_depot_is(x, y, radius):
    world = World((0, 0, 10, 10), (), None)
    bays = depot_places(world, Margins.of(load(yard()).scene), complex(x, y), radius, 5)
    assert len(bays) == 5
    assert world.clearance(np.array(bays)).min() > radius
    assert min(abs(a - b) for a, b in combinations(bays, 2)) > 2 * radius + 0.5


def test_four_bays_on_an_open_floor_are_a_square_round_the_depot():
    bays = load(yard(depot=[1, 2])).plan()["bays"]
    assert np.abs(np.array(bays) - [1, 2]) == pytest.approx(np.full((4, 2), 0.57))


def test_the_distance_table_is_near_the_shortest_routes():
    mission = load(warehouse())
    site = mission.steps[0].dispatch(mission.scene, {}, plan_at_once).site
    stops = [stop for each in site.stops.values() for stop in each][::9]
    for a, b in combinations(stops, 2):
        shortest = travel_distance(mission.scene.world, 0.27, a.stand, b.stand)
        assert 0.97 * shortest <= site.distances[a.node, b.node] <= 1.1 * shortest


def problem(places, energies, tankers, stock):
    """Workers that each go round two stops in 40 s, and tankers at the depot, which is at 0."""
    nodes = np.array([0, *(place + side for place in places for side in (0, 3))])
    distances = np.abs(np.subtract.outer(nodes, nodes))
    needs = [
        Need(
            name=f"w{i}", energy=energy, capacity=500, floor=50, drain=1.0, idle=0.1, lap=40,
            passes=(Pass(2 * i + 1, 5), Pass(2 * i + 2, 25)),
        )
        for i, energy in enumerate(energies)
    ]  # fmt: skip
    carriers = [
        Carrier(
            name=f"t{i}", free=0, distances=distances[0], stock=stock, energy=math.inf,
            capacity=math.inf, floor=0, per_metre=1, idle=0, speed=1,
        )
        for i in range(tankers)
    ]  # fmt: skip
    supply = Supply(
        stocks={each.name: stock for each in carriers}, bays=(0j,), bay_range=0.3, meet_range=0.3,
        transfer_rate=25, depot_rate=100, docking_time=2,
    )  # fmt: skip
    return needs, carriers, distances, supply


@given(
    st.lists(st.tuples(st.complex_numbers(max_magnitude=30), st.floats(20, 500)), max_size=7),
    st.integers(1, 3),
    st.floats(300, 3000),
)
def test_a_schedule_meets_everyone_once_and_can_be_driven(workers, tankers, stock):
    needs, carriers, distances, supply = problem(
        [each[0] for each in workers], [each[1] for each in workers], tankers, stock
    )
    plan = schedule(needs, carriers, distances, supply)
    met = [call.worker for queue in plan.queues.values() for call in queue]
    assert sorted(met) == [need.name for need in needs]
    for queue in plan.queues.values():
        node, time, left = 0, 0.0, stock
        for call in queue:
            way = distances[node, call.node]
            if call.refill_first:
                way, left = distances[node, 0] + distances[0, call.node], stock
            assert call.time >= max(time + way, call.halt)
            assert call.halt % 40 == pytest.approx(5 if call.node % 2 else 25)
            assert left > 0
            node, time, left = call.node, call.end, left - (500 - call.energy)


def test_workers_in_two_far_groups_get_a_tanker_each_and_nobody_waits():
    plan = schedule(*problem([40, -43, 44, -47], [200, 205, 210, 215], 2, 3000))
    groups = {frozenset(call.worker for call in queue) for queue in plan.queues.values()}
    assert groups == {frozenset({"w0", "w2"}), frozenset({"w1", "w3"})}
    for queue in plan.queues.values():
        assert all(call.wait == 0 and call.energy >= 50 for call in queue)
        assert all(a.end < b.time for a, b in pairwise(queue))
