import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from embodied_swarm.algorithms.formation_shapes import named_shape, narrowed
from embodied_swarm.behaviors.formation.morphing import GENTLE, least_spacing, plan_morph
from embodied_swarm.coordinator.core import Coordinator
from embodied_swarm.geometry import from_xy
from embodied_swarm.settings import Invalid
from embodied_swarm.text import MissionError
from support.formations import (
    FIDUCIALS,
    WIDE_WEDGE,
    assert_stands,
    cruising,
    depot,
    doorway,
    formed,
    misses,
    rms,
    scattered,
    shaped,
    wall,
)
from support.runs import trace
from support.scenes import load

SHAPES = ["column", "line", "wedge", "diamond", "grid"]


@pytest.mark.parametrize(("sensing", "limit"), [({}, 0.05), (FIDUCIALS, 0.15)])
def test_six_pioneers_keep_their_places_on_a_straight(sensing, limit):
    run = trace(shaped(count=6, goal=[15, 0], sensing=sensing, **WIDE_WEDGE))
    assert_stands(run)
    ticks = cruising(run)
    assert np.abs(np.diff(run.path("R1")[ticks])).mean() == pytest.approx(0.05, rel=0.02)
    assert rms(misses(run)[ticks], axis=0).max() < limit


@pytest.mark.slow
def test_a_jolt_does_not_grow_down_a_column_of_twenty():
    def jolt(simulation):
        if simulation.ticks == 80:
            simulation.plant.bodies.position[1] += 0.12 + 0.12j

    run = trace(shaped("column", 20, goal=[12, 0], sensing={"share_poses": False}), 0, jolt)
    run.assert_clean()
    errors = np.abs(np.diff(run.position, axis=1) + 1.2)[cruising(run, 2)].max(axis=0)
    assert errors[1] > 0.1
    assert errors[10:].max() < 0.6 * errors[1]


def test_a_point_robots_error_decays_at_the_gain():
    def push(simulation):
        if simulation.ticks == 200:
            simulation.plant.bodies.position[1] -= 0.15

    mission = {**shaped("column", 2, goal=[4, 0], gain=2), "defaults": {"model": "point"}}
    run = trace({**mission, "rate": 100}, 0, push)
    errors = np.abs(misses(run)[[210, 260, 310], 1])
    assert errors[1:] / errors[0] == pytest.approx(np.exp([-1, -2]), rel=0.03)


@pytest.mark.parametrize(("shape", "count"), list(zip(SHAPES, [1, 2, 5, 4, 7], strict=True)))
def test_a_scattered_team_forms_up_and_arrives_with_its_heading(shape, count):
    run = trace(scattered(count, (0, 0), count, shape=shape, goal=[9, 8, 1.5]))
    assert_stands(run, 9 + 8j)
    assert run.heading[-1] == pytest.approx(1.5, abs=0.1)


@pytest.mark.parametrize(
    ("model", "sensing"),
    [("pioneer3dx", {}), ("pioneer3dx", {"share_poses": False}), ("omni", {}), ("point", {})],
)
@pytest.mark.slow
def test_a_wide_wedge_passes_a_door_and_forms_again(model, sensing):
    run = trace({**doorway(0, sensing=sensing), "defaults": {"model": model}})
    assert_stands(run)
    facts = run.state.results["formation"]
    assert facts["shape"] == facts["changes"][-1]["to"] == "wedge"
    assert np.ptp(np.imag(list(facts["offsets"].values()))) == pytest.approx(4)


def test_it_narrows_no_more_than_the_passage_needs():
    def shapes(width):
        return [each["shape"] for each in load(doorway(0, width)).plan()["shapes"]]

    assert shapes(8) == ["wedge"]
    assert shapes(4.4) == ["wedge", "narrowed", "wedge"]
    assert shapes(1.0) == ["wedge", "single file", "wedge"]


@pytest.mark.slow
def test_the_wedge_crosses_the_depot(public_data):
    run = trace(depot(0, public_data))
    assert_stands(run)
    assert run.state.results["formation"]["shape"] == "wedge"


def test_the_leader_slows_for_a_slow_follower_outside_a_turn_and_passes_each_waypoint():
    mission = shaped("line", 3, path=[[6, 0], [6, 6]])
    mission["robots"][2]["max_speed"] = 0.4
    run = trace(mission)
    assert_stands(run, 6 + 6j)
    assert np.abs(run.path("R1") - 6).min() < 0.05
    assert np.abs(misses(run)[cruising(run, 1)]).max() < 0.15


def test_where_the_path_doubles_back_the_team_forms_up_anew():
    run = trace(shaped("wedge", 3, path=[[4, 0], [0, 0]]))
    assert_stands(run, 0j)
    assert run.path("R1").real.max() > 3.9


def test_a_follower_rides_out_a_pillar_that_hides_its_leader():
    path = [[x, 0] for x in range(1, 10)]
    mission = formed([(0, 0), (0, 2.5)], path=path, adapt=False, sensing=FIDUCIALS)
    run = trace({**mission, "world": {"obstacles": [wall(3, 1.1, 1.4, thickness=2)]}})
    assert_stands(run)
    assert run.mission.true_world.hides(run.path("R1"), run.path("R2")).sum() > 30
    assert np.abs(misses(run)).max() < 0.3


@pytest.mark.parametrize("lost", ["R1", "R2"])
@pytest.mark.parametrize("graph", [None, {"R2": ["R1"], "R3": ["R2"], "R4": ["R2", "R3"]}])
def test_the_team_goes_on_without_a_lost_robot(lost, graph):
    mission = shaped("diamond", 4, goal=[10, 0], **({"graph": graph} if graph else {}))
    run = trace({**mission, "events": [{"at": 6, "fail": lost}]})
    assert_stands(run, 10 + 0j)
    facts = run.state.results["formation"]
    assert {facts["leader"], *facts["graph"]} == {"R1", "R2", "R3", "R4"} - {lost}
    assert run.state.reason == f"done without {lost}"


def test_a_restarted_coordinator_keeps_the_requested_shape_and_does_not_go_back():
    mission = shaped("wedge", 3, path=[[2, 0], [12, 0]])
    mission = load({**mission, "events": [{"at": 1, "request": {"shape": "column"}}]})

    def restart(simulation):
        if 120 <= simulation.ticks < 140:
            simulation.coordinator = Coordinator(mission)
            simulation.coordinator.step = lambda *_: {}
        elif simulation.ticks == 140:
            simulation.coordinator = Coordinator(mission)

    run = trace(mission, 0, restart)
    assert_stands(run, 12 + 0j)
    assert run.state.results["formation"]["shape"] == "column"
    assert run.path("R1")[120:].real.min() > 4


def test_a_request_that_cannot_work_is_refused():
    def ask(simulation):
        if simulation.ticks == 20:
            for text, cause in [("{spacing: 0.3}", "0.30 m apart"), ("{graph: {R2: [R3]}}", "R3")]:
                with pytest.raises(Invalid, match=cause):
                    simulation.coordinator.request(text)

    assert_stands(trace(shaped("wedge", 3, goal=[2, 0]), 0, ask), 2 + 0j)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"graph": {"R2": ["R3"], "R3": ["R2"]}}, "R2 follows R3, which follows R2"),
        ({"graph": {"R2": ["R1"]}}, "R3 has no leader"),
        ({"offsets": {"R2": [-1, 0]}}, "R3 takes part but has no offset"),
        ({"offsets": {"R2": [-1, 0], "R3": [-1, 0]}}, "same place"),
        ({"offsets": {"R2": [-1, 0], "R3": [-2, 0]}, "shape": "line"}, "leave out shape"),
        ({"goal": [1, 0], "path": [[1, 0]]}, "not both"),
        ({"goal": [1, 0], "planner": "optimal"}, "heading"),
        ({"gain": 10}, "oscillates"),
    ],
)
def test_nonsense_does_not_load(keys, cause):
    with pytest.raises(MissionError, match=cause):
        load(scattered(0, (0, 0), 3, **keys))


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"goal": [8, 0]}, "R1 cannot lead: it has no route"),
        ({"goal": [6.1, 0]}, "R1 has no room"),
        ({"goal": [4, 0], "spacing": 0.5}, "0.50 m apart"),
        ({"goal": [4, 4.4, 0], "adapt": False}, "the shape does not fit"),
    ],
)
def test_check_and_the_run_agree_on_why_a_mission_is_doomed(keys, cause):
    world = {"bounds": [-5, -5, 10, 5], "obstacles": [wall(6, -5, 5)]}
    mission = load({**scattered(0, (-2, -2), 3, shape="wedge", **keys), "world": world})
    assert cause in str(mission.problems()[0])
    assert cause in trace(mission).state.reason


@given(st.sampled_from(SHAPES), st.integers(2, 9), st.booleans(), st.booleans())
def test_robots_keep_apart_on_the_way_to_single_file_and_back(shape, count, back, singly):
    wide = named_shape(shape, count, 1.2)
    starts, ends = (from_xy(each) for each in (wide, narrowed(wide, 0, 1.1))[:: -1 if back else 1])
    offsets = plan_morph(starts, ends, 0.9, GENTLE, 0.1, range(count) if singly else None).offsets
    assert offsets[:, [0, -1]] == pytest.approx(np.column_stack([starts, ends]))
    assert min(map(least_spacing, offsets.T)) > 0.8


@pytest.mark.ros
def test_a_change_of_shape_is_asked_for_over_ros(graph):
    from std_msgs.msg import String

    from support.live import wait_for

    for process in graph.plan(shaped("wedge", 3, goal=[6, 0]), speed=2.0).values():
        graph.start(process)
    states, requests = graph.states(), graph.publisher(String, "/swarm/request")
    assert graph.call("/swarm/start").success
    wait_for(lambda: states and states[-1]["details"].get("stage") == "driving", "the drive")
    requests.publish(String(data="{shape: line}"))
    wait_for(lambda: states[-1]["phase"] in ("done", "failed"), "the end")
    assert states[-1]["phase"] == "done"
    places = sorted(
        (each["position"] for each in states[-1]["robots"].values()), key=lambda p: p[1]
    )
    assert np.array(places) == pytest.approx(np.array([[6, -1.2], [6, 0], [6, 1.2]]), abs=0.2)


@pytest.mark.ros
def test_the_optimal_planner_leads_a_formation_on_ros(graph):
    pytest.importorskip("casadi")
    summary = graph.run(shaped("column", 2, goal=[3, 1, 0], planner="optimal"))
    assert summary.robots["R1"].distance == pytest.approx(abs(3 + 1j), rel=0.25)
