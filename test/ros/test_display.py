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
from visualization_msgs.msg import Marker, MarkerArray

from embodied_swarm.ros.markers import MarkerView, people_markers
from support.rviz import MarkerDisplay

pytestmark = pytest.mark.ros


def test_rviz2_shows_each_robot_once_and_nothing_stale_throughout_a_run():
    mission, states = load_mission(MISSIONS / "feed.yaml"), []
    run_mission(mission, on_state=states.append)
    view, display = MarkerView(mission), MarkerDisplay()
    for state in states[::20]:
        view.follow(state)
        display.receive(array := view.markers(state))
        discs = [each for each in display.shown("robots") if each.type == Marker.CYLINDER]
        assert len(discs) == len(display.shown("names")) == 11
        assert display.shown("step") == [each for each in array.markers if each.ns == "step"]
    assert all(display.shown(each) for each in ("obstacles", "trails", "step", "caption"))
    assert display.shown("names")[0].text.startswith("tanker\n")


def test_rviz2_drops_a_person_who_has_stopped_walking():
    display = MarkerDisplay()
    for places in ([1j], [1j, 2 + 0j], [3 + 0j], []):
        display.receive(people_markers(places))
        shown = [each.pose.position for each in display.shown("people")]
        assert [complex(each.x, each.y) for each in shown] == places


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
