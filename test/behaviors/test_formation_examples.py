"""Examples 1 to 7 of Desai's chapter 6, on Pioneers with noise."""

import numpy as np
import pytest

from embodied_swarm import load_mission
from embodied_swarm.algorithms.formation_shapes import named_shape
from support.formations import (
    EXAMPLE_GRAPHS,
    FIGURE_6_18,
    RECTANGLE,
    TRIANGLE,
    assert_stands,
    change_time,
    changing,
    example_7,
    formed,
    misses,
    wall,
)
from support.runs import trace
from support.scenes import MISSIONS


def graphs_of(mission):
    """A run, and each graph that its robots were told to keep."""
    graphs = []

    def note(simulation):
        graph = {agent.robot.name: list(agent.watch) for agent in simulation.agents[1:]}
        under_way = simulation.coordinator.phase == "running" and (graphs or any(graph.values()))
        if under_way and graph not in graphs[-1:]:
            graphs.append(graph)

    return trace(mission, 0, note), graphs


@pytest.mark.slow
def test_example_1_a_triangle_parks_five_metres_to_its_left():
    pytest.importorskip("casadi")
    run = trace(load_mission(MISSIONS / "formation_parking.yaml"))
    assert_stands(run, 5j)
    forward = (np.diff(run.path("r1")) * np.exp(-1j * run.heading[1:, 0])).real
    assert forward[forward < 0].sum() < -0.5
    assert np.abs(misses(run)).max() < 0.25
    assert run.heading[-1] == pytest.approx(0, abs=0.1)


@pytest.mark.parametrize(("example", "mapped"), [(2, True), (3, True), (2, False)])
@pytest.mark.slow
def test_examples_2_and_3_followers_skirt_an_obstacle(example, mapped):
    if example == 2:
        centre, route = 4 + 2.2j, {"path": [[x, 0] for x in range(1, 14)]}
    else:
        pytest.importorskip("casadi")
        centre, route = 4 + 1.2j, {"goal": [13, 0, 0], "planner": "optimal"}
    mission = formed(TRIANGLE, graph=FIGURE_6_18, adapt=False, **route)
    world = {"obstacles": [{"circle": [centre.real, centre.imag], "radius": 1, "mapped": mapped}]}
    mission["defaults"] = {} if mapped else {"laser": {}}
    run, graphs = graphs_of({**mission, "world": world})
    assert_stands(run, 13 + 0j)
    assert graphs == [FIGURE_6_18]
    for name in ("R2", "R4"):
        assert np.abs(run.path(name) - centre).min() - 1.27 == pytest.approx(0.15, abs=0.07)


def test_example_4_the_shape_changes_and_the_graph_stays():
    run, graphs = graphs_of(changing(TRIANGLE, RECTANGLE, [FIGURE_6_18] * 2, goal=(10, 0)))
    assert_stands(run)
    assert graphs == [FIGURE_6_18]
    assert np.abs(run.position[-1] - 10 - np.array(RECTANGLE) @ [1, 1j]).max() < 0.15


@pytest.mark.parametrize(
    ("example", "offsets"),
    [
        (5, [(0, 0), (-1, 1), (-1, -1)]),
        (6, [(0, 0), (-1.2, 0), (-2.2, 1), (-2.2, -1), (-3.2, 0)]),
    ],
)
@pytest.mark.parametrize("asked", [True, False])
@pytest.mark.slow
def test_examples_5_and_6_the_team_files_through_a_gap(example, offsets, asked):
    initial, final = EXAMPLE_GRAPHS[example]
    if asked:
        column = named_shape("column", len(offsets), 1.2)
        mission = changing(offsets, column, (initial, final), (22, 0), transitions="sequential")
    else:
        mission = formed(offsets, graph=initial, goal=[24, 0])
    world = {"bounds": [-5, -4, 25, 4], "obstacles": [wall(12, -4, -0.5), wall(12, 0.5, 4)]}
    run, graphs = graphs_of({**mission, "world": world, "sensing": {"share_poses": False}})
    assert_stands(run)
    assert graphs[0] == initial
    assert final in graphs
    assert graphs[-1] == (final if asked else initial)
    assert all(1 <= len(leaders) <= 2 for graph in graphs for leaders in graph.values())


@pytest.mark.slow
def test_example_7_r5_goes_through_l_l_and_parallel_saves_a_third():
    times = {}
    for transitions in ("parallel", "sequential"):
        run, graphs = graphs_of(example_7(transitions))
        assert_stands(run)
        assert [graph["R5"] for graph in graphs] == [["R2", "R3"], ["R3", "R4"], ["R4"]]
        assert graphs[-1] == EXAMPLE_GRAPHS[7][1]
        times[transitions] = change_time(run)
    assert times["parallel"] <= 2 / 3 * times["sequential"]
