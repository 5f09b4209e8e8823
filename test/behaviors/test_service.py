import numpy as np
import pytest

from embodied_swarm.coordinator.core import Coordinator
from embodied_swarm.protocol.messages import Payload
from embodied_swarm.protocol.wire import from_plain, to_plain
from embodied_swarm.text import MissionError
from support.doors import FAR, NEAR, box, through_a_door, with_a_crate, with_a_dead_robot
from support.patrols import account, settings, tangle, warehouse, without_tankers, yard
from support.runs import trace
from support.scenes import load


def served(mission, seed=0, each_tick=None):
    """Runs it cleanly, and proves each meeting by ground truth."""
    books = account(mission, seed, each_tick)
    run, robots = books.run, books.run.mission.scene.robots
    run.assert_clean()
    assert books.lowest > 0.05
    for meeting in run.state.meetings:
        tick = np.abs(run.time - meeting.time).argmin()
        during, pair = slice(tick - 20, tick), (meeting.tanker, meeting.worker)
        tanker, worker = (run.path(name)[during] for name in pair)
        assert np.abs(np.diff([tanker, worker])).max() < 1e-3
        assert abs(tanker[0] - worker[0]) - sum(robots[name].radius for name in pair) <= 0.3
        assert np.diff(books.charge[meeting.worker][during]).max() > 0
    return books


@pytest.mark.parametrize("model", ["pioneer3dx", "omni", "point"])
def test_workers_are_refilled_on_their_routes_from_the_required_keys_alone(model):
    mission = yard(model=model, duration=200)
    books = served(mission)
    assert min(books.refills.values()) >= 2
    assert sum(books.refills.values()) - len(books.run.state.meetings) in (0, 1)
    assert books.run.state.steps[0].end == pytest.approx(200, abs=0.5)
    assert books.results["warnings"] == []
    assert books.results["productive"] == pytest.approx(books.productive, abs=0.03)
    assert books.results["trip_energy"] == pytest.approx(books.trip_energy, rel=0.1)
    for name, route in settings(mission)["routes"].items():
        near = np.abs(books.run.path(name)[:, None] - [complex(*each) for each in route]) < 0.3
        visits = near.argmax(axis=1)[near.any(axis=1)]
        assert set(np.diff(visits) % 4) == {0, 1}


@pytest.mark.slow
def test_routes_that_cross_among_pillars_are_served():
    assert min(served(tangle(1, workers=4, capacity=150, duration=330)).refills.values()) >= 2


@pytest.mark.slow
def test_tankers_beat_a_far_charger_on_time_and_energy():
    mission = yard(capacity=120, depot=[-10, 0], duration=300)
    tankers, charger = served(mission), served(without_tankers(mission))
    assert min(charger.refills.values()) >= 2
    assert tankers.productive > charger.productive + 0.1
    assert tankers.trip_energy < charger.trip_energy / 2


def test_workers_take_turns_at_a_single_bay():
    books = served(yard(3, tankers=0, bays=1, capacity=90, duration=200))
    filling = np.diff(list(books.charge.values())) > 0
    assert filling.any(axis=1).all()
    assert filling.sum(axis=0).max() == 1


def test_a_tanker_with_a_small_stock_and_battery_goes_back_for_more():
    mission = yard(stock=60, duration=250)
    del mission["robots"][-1]["battery"]
    books = served(mission)
    assert books.results["refills"]["t0"] >= 3
    assert len(books.run.state.meetings) >= 5


def test_the_other_tanker_takes_over_from_one_that_dies_in_a_transfer():
    deaths = []

    def kill(simulation):
        plant = simulation.plant
        giving = [index for index in (2, 3) if plant.asks[index].startswith("w")]
        if giving and not deaths:
            plant.bodies.dead[giving[0]] = True
            deaths.append((f"t{giving[0] - 2}", simulation.time))

    state = served(yard(tankers=2, duration=200), each_tick=kill).run.state
    ((dead, time),) = deaths
    assert state.lost == (dead,)
    assert {each.worker for each in state.meetings if each.time > time} == {"w0", "w1"}


def test_workers_drive_to_the_depot_once_no_tanker_is_left():
    books = served({**yard(duration=200), "events": [{"at": 20, "fail": "t0"}]})
    assert min(books.refills.values()) >= 2
    assert "will have to drive to the depot" in books.results["warnings"][0]


@pytest.mark.parametrize("drain", [0.7, 1.6])
def test_true_drain_is_learnt_from_the_batteries(drain):
    learnt = []

    def note(simulation):
        if simulation.ticks == 1400:
            learnt.extend(simulation.coordinator.state().details["drain"].values())

    served({**yard(), "simulator": {"drain": drain}}, each_tick=note)
    assert [per_metre for per_metre, _ in learnt] == pytest.approx([drain] * 3, rel=0.06)


@pytest.mark.slow
def test_too_much_demand_is_foretold_and_every_worker_gets_a_turn():
    books = served(yard(4, transfer_rate=2, charger=False, idle=0, duration=300))
    said = books.results["warnings"][0].split()
    assert " ".join(said[3:7]) == "demand cannot be met:"
    assert float(said[1]) < 30
    assert min(books.refills.values()) >= 1


def test_a_hopeless_team_is_parked_and_the_step_fails_before_a_battery_is_flat():
    books = account({**yard(charger=False, duration=900), "events": [{"at": 9, "fail": "t0"}]})
    assert "demand cannot be met" in books.run.state.reason
    assert books.run.state.phase == "failed"
    assert books.lowest > 0
    assert float(books.results["warnings"][0].split()[1]) < 15
    assert not np.diff(books.run.position[-500:], axis=0).any()


def test_a_meeting_waits_for_the_docking_signal_and_says_so_if_none_comes():
    def silence(simulation):
        simulation.plant.docked[:] = [None] * 2

    books = account(yard(1, dock_timeout=10, duration=100), each_tick=silence)
    assert books.run.state.meetings == ()
    assert "no `docked` signal came for w0 from t0" in books.results["warnings"][0]
    full = books.charge["w0"][200:].argmax() + 200
    assert abs(books.run.path("w0")[full + 100] - books.run.path("w0")[full]) < 1e-3


def test_a_restarted_coordinator_keeps_the_clock_the_stock_and_the_meetings():
    kept = []

    def restart(simulation):
        if simulation.ticks == 1100:
            kept.extend(simulation.coordinator.state().meetings)
            memory = simulation.coordinator._progress.runner.runs[0].director.memory()
            assert from_plain(Payload, to_plain(memory)).refills == memory.refills
            simulation.coordinator.step = lambda *_: {}
        if simulation.ticks == 1120:
            simulation.coordinator = Coordinator(mission)
        if simulation.ticks == 1900:
            believed = simulation.coordinator.state().details["stocks"]
            assert believed == pytest.approx(simulation.plant.docks.stock, abs=8)

    mission = load(yard(duration=200, stock=400))
    run = trace(mission, each_tick=restart)
    run.assert_clean()
    assert len(kept) >= 2
    assert list(run.state.meetings[: len(kept)]) == kept
    assert run.time[-1] == pytest.approx(203, abs=3)


def test_a_pause_is_not_counted_and_a_later_step_starts_from_wherever_robots_are():
    mission = yard(duration=100)
    mission["steps"].insert(0, {"goto": {"goals": {"w0": [2, 6], "t0": [9, -3]}}})
    mission["events"] = [{"at": 50, "command": "pause"}, {"at": 80, "command": "start"}]
    record = served(mission).run.state.steps[1]
    assert record.end - record.start == pytest.approx(130, abs=1)


def test_workers_at_posts_are_refilled_where_they_stand():
    mission = yard(idle=0.6, routes={"w0": [[5, 1]]}, duration=120)
    books = served(mission)
    assert min(books.refills.values()) >= 1
    assert abs(books.run.path("w1")[-1] - 10) < 0.1


def test_a_robot_without_a_battery_needs_no_charge():
    mission = yard(duration=80)
    mission["robots"][0].update(mission.pop("defaults"))
    del mission["robots"][-1]["battery"]
    assert {each.worker for each in served(mission).run.state.meetings} == {"w0"}


@pytest.mark.parametrize("plug", [with_a_dead_robot, with_a_crate])
def test_a_tanker_goes_by_the_far_door_when_the_near_one_is_plugged(plug):
    books = served(plug(through_a_door("service", duration=70)))
    assert books.refills["r1"] >= 1
    assert books.run.path("r0").imag.max() > FAR - 0.6


def test_a_patrol_through_a_plugged_door_is_met_on_its_detour():
    mission = through_a_door("service", routes={"r1": [[3, 0], [-3, 0]]}, duration=150)
    books = served(with_a_dead_robot(mission))
    assert books.refills["r1"] >= 2
    assert books.results["productive"] > 0.8
    assert np.abs(books.run.path("r1") + 3).min() < 0.3


@pytest.mark.parametrize("scale", [0.14, 3])
@pytest.mark.parametrize("tankers", [["r0"], []])
def test_robots_of_any_size_are_refilled_through_a_door(scale, tankers):
    books = account(through_a_door("service", scale, tankers=tankers))
    books.run.assert_clean()
    assert books.refills["r1"] >= 2
    assert not any("could not" in each for each in books.results["warnings"])


def test_a_tanker_waits_for_a_crate_in_the_only_door_to_be_taken_away():
    mission = through_a_door("service", doors=(NEAR,), duration=60)
    books = served(with_a_crate(mission, removed_at=30))
    assert books.refills["r1"] >= 1
    assert "r0 waits, because its route is blocked at" in books.results["warnings"][0]


def test_the_step_fails_and_names_the_place_when_a_blockage_stops_all_work():
    run = trace(with_a_dead_robot(through_a_door("service", doors=(NEAR,), count=3)))
    assert run.state.phase == "failed"
    assert "by the lost robot plug" in run.state.reason


def test_a_worker_that_is_cut_off_does_not_keep_the_tanker_from_the_others():
    mission = through_a_door("service", doors=(NEAR,), count=3, duration=240, charger=False)
    settings(mission)["routes"]["r2"] = [[-5, 6], [-2, 9]]
    mission["robots"][2]["battery"] = {"capacity": 60}
    books = served(with_a_dead_robot(mission))
    assert books.refills["r2"] >= 2


def test_a_waypoint_under_a_crate_is_passed_without_a_wait():
    mission = yard(1, capacity=500, duration=60)
    mission["defaults"]["laser"] = {"range": 8}
    mission["world"] = {"obstacles": [box(6.7, 2.7, 7.3, 3.3, mapped=False)]}
    assert served(mission).productive > 0.9


def test_a_bay_under_a_lost_robot_is_not_used():
    mission = yard(1, tankers=0, duration=100)
    mission["robots"].append({"name": "plug", "pose": [0.57, 0.57]})
    settings(mission)["robots"] = ["w0"]
    books = account({**mission, "events": [{"at": 0.5, "fail": "plug"}]})
    books.run.assert_clean()
    assert books.refills["w0"] >= 1
    assert books.results["warnings"] == []


def test_the_example_is_sound_and_its_plan_meets_each_worker_once_without_a_wait():
    mission = load(warehouse())
    calls = [call for queue in mission.plan()["queues"].values() for call in queue]
    assert mission.problems() == []
    assert sorted(call["worker"] for call in calls) == sorted(mission.steps[0].routes)
    assert max(call["wait"] for call in calls) < 10


@pytest.mark.parametrize(
    ("step", "cause"),
    [
        ({"routes": {"t0": [[1, 1]]}}, "t0 is a tanker"),
        ({"robots": ["w0"]}, "w1 has a route but is not among"),
        ({"tankers": 0, "charger": False}, "the depot must be a charger"),
        ({"stock": {"w0": 5}}, "w0 has a stock but is no tanker"),
    ],
)
def test_nonsense_does_not_load(step, cause):
    with pytest.raises(MissionError, match=cause):
        load(yard(**step))


@pytest.mark.parametrize(
    ("step", "cause"),
    [
        ({"depot": [0, 9]}, "no robot has room at the depot"),
        ({"routes": {"w0": [[4, 0], [0, 9]]}}, "w0 cannot patrol"),
        ({"meet_range": 0.01}, "meet_range must be 0.1 or more"),
        ({"transfer_rate": 0.01, "idle": 2}, "demand cannot be met"),
    ],
)
def test_a_doomed_job_is_foreseen_and_fails_for_that_reason(step, cause):
    mission = load({**yard(**step), "world": {"obstacles": [{"circle": [0, 9], "radius": 1}]}})
    assert cause in str(mission.problems()[0])
    assert cause in trace(mission).state.reason


@pytest.mark.ros
def test_a_worker_is_refilled_on_a_ros_graph(graph):
    mission = yard(1, capacity=30, duration=20)
    mission["robots"][0]["battery"] = {"capacity": 30, "charge": 0.25}
    mission["robots"][1]["pose"] = [4, -1.5, 1]
    summary = graph.run(mission, speed=2)
    assert [(each.tanker, each.worker) for each in summary.meetings] == [("t0", "w0")]
