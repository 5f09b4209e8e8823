import math
from dataclasses import replace

import pytest
import yaml

from embodied_swarm import load_mission, run_mission
from embodied_swarm.sim.loop import Simulation
from support.doors import box
from support.live import wait_for
from support.scenes import MISSIONS, ROOT, load, trips

pytest.importorskip("rclpy")
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from geometry_msgs.msg import PoseStamped
from visualization_msgs.msg import MarkerArray

from embodied_swarm.ros.markers import MarkerView

pytestmark = pytest.mark.ros


def test_markers_keep_rvizs_rules():
    mission, states = load_mission(MISSIONS / "feed.yaml"), []
    run_mission(mission, on_state=states.append)
    view = MarkerView(mission)
    for state in states[::20]:
        view.follow(state)
        clear, *markers = view.markers(state).markers
        assert len({(each.ns, each.id) for each in (clear, *markers)}) == len(markers) + 1
        for each in markers:
            assert each.header.frame_id == "map"
            assert (each.scale.x or each.scale.z) > 0
            assert all(
                math.isfinite(point.x + point.y) for point in (each.pose.position, *each.points)
            )
    assert {each.ns for each in markers} == {
        "obstacles",
        "robots",
        "names",
        "trails",
        "step",
        "caption",
    }
    assert any(each.text.startswith("tanker\n") for each in markers)


def test_markers_show_the_layer_and_drop_an_obstacle_when_it_is_removed():
    obstacles = [box(1, -1, 3, 0, mapped=False), {"circle": [5, 1], "radius": 1}]
    events = [{"at": 2, "remove": 0}]
    mission = load(trips([(0, 2)], [(0, 3)], world={"obstacles": obstacles}, events=events))
    view, state = MarkerView(mission), Simulation(mission).coordinator.state()

    def shown(namespace, **changes):
        markers = view.markers(replace(state, **changes)).markers
        return [
            [complex(p.x, p.y) for p in each.points] for each in markers if each.ns == namespace
        ]

    pillar, crate = shown("obstacles", time=1.9)
    assert set(crate) == {1 - 1j, 3 - 1j, 3, 1}
    assert shown("obstacles", time=2.0) == [pillar]
    assert shown("layer") == []
    assert shown("layer", layer=((1, 2, 2 + 1j),)) == [[1, 2, 2, 2 + 1j, 2 + 1j, 1]]


def test_a_click_sends_the_team_there_and_the_view_shows_it(graph):
    view = yaml.safe_load((ROOT / "config" / "swarm.rviz").read_text())["Visualization Manager"]
    markers = graph.listen(MarkerArray, view["Displays"][-1]["Topic"]["Value"])
    diagnostics, states = graph.listen(DiagnosticArray, "/diagnostics"), graph.states()
    for process in graph.plan(
        trips([(0, 0, 0), (0, 1, 0)], [(0, 0)]), autostart=True, speed=2.0
    ).values():
        graph.start(process)
    wait_for(lambda: states and states[-1]["phase"] == "done", "the mission's end")
    click = PoseStamped()
    click.header.frame_id, click.pose.position.x = view["Global Options"]["Fixed Frame"], 4.0
    graph.publisher(PoseStamped, view["Tools"][-1]["Topic"]["Value"]).publish(click)
    wait_for(lambda: len(states[-1]["steps"]) == 2, "the team to arrive")
    seen = len(markers)
    wait_for(lambda: diagnostics and len(markers) > seen, "markers and diagnostics")
    assert all(math.dist(each["position"], (4, 0)) < 1.5 for each in states[-1]["robots"].values())
    assert min(each.pose.position.x for each in markers[-1].markers if each.ns == "names") > 2
    levels = {each.hardware_id: each.level for each in diagnostics[-1].status}
    assert levels == dict.fromkeys(["mission", "r0", "r1"], DiagnosticStatus.OK)
