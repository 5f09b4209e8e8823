import json
import signal
from dataclasses import replace

import psutil
import pytest

from embodied_swarm import Summary, load_mission, run_mission
from support.live import wait_for
from support.runs import command_line, read_trajectory
from support.scenes import MISSIONS, trips, write

pytestmark = pytest.mark.ros


@pytest.mark.slow
def test_the_example_costs_what_it_does_in_the_built_in_simulator(graph):
    built_in = run_mission(load_mission(MISSIONS / "feed.yaml"))
    summary = graph.run(MISSIONS / "feed.yaml", speed=2)
    assert summary.energy == pytest.approx(built_in.energy, rel=0.10)
    assert sorted(each.worker for each in summary.meetings) == sorted(
        f"w{i + 1}" for i in range(10)
    )
    assert len(read_trajectory(graph.folder / "out")) > 11 * 10 * 30


@pytest.mark.parametrize(
    ("ending", "code", "reason"),
    [
        ("success", 0, ""),
        ("failure", 1, "timed out"),
        (signal.SIGINT, 1, "interrupted"),
        (signal.SIGKILL, -signal.SIGKILL, "interrupted"),
    ],
)
def test_no_process_is_left_behind(graph, ending, code, reason):
    mission = trips([(0, 0, 0)], [(1 if ending == "success" else 1000, 0)])
    if ending == "failure":
        mission["steps"][0]["goto"]["timeout"] = 3
    path, out = write(graph.folder, mission, 'an "odd": name é.yaml'), graph.folder / "out"
    run = graph.start(command_line("run", path, "--ros", "--speed", 2, "--out", out))
    wait_for(lambda: "goto" in run.log.read_text(), "the first progress")
    nodes = psutil.Process(run.pid).children()
    assert len(nodes) == 3
    if isinstance(ending, int):
        run.send_signal(ending)
    assert run.wait(90) == code

    def gone(node):
        try:
            return node.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    wait_for(lambda: all(map(gone, nodes)), "the nodes to exit", timeout=30 if code < 0 else 0)
    assert reason in Summary.load(out / "summary.json").reason
    assert "Traceback" not in run.log.read_text() + (out / "ros.log").read_text()


def test_the_coordinator_waits_for_start(graph):
    for process in graph.plan(trips([(0, 0, 0)], [(1, 0)]), speed=2.0).values():
        graph.start(process)
    states = graph.states()
    wait_for(
        lambda: sum(each["robots"]["r0"]["state"] == "held" for each in states) > 4, "a held robot"
    )
    assert states[-1]["phase"] == "waiting"
    assert graph.call("/swarm/start").success
    wait_for(lambda: states[-1]["phase"] == "done", "the end")
    assert states[-1]["robots"]["r0"]["position"] == pytest.approx([1, 0], abs=0.1)


def test_what_robots_do_before_the_simulator_hears_the_coordinator_is_recorded(graph):
    from std_msgs.msg import String

    out = graph.folder / "out"
    plan = graph.plan(trips([(0, 0, 0)], [(3, 0)]), speed=2.0, autostart=True, out=out)
    plan["simulator"] = replace(plan["simulator"], remappings=(("/swarm/state", "/late"),))
    nodes = {name: graph.start(process) for name, process in plan.items()}
    states, late = graph.states(), graph.publisher(String, "/late")
    wait_for(lambda: states and states[-1]["phase"] == "done", "the end")

    def has_heard():
        late.publish(String(data=json.dumps(states[-1])))
        return nodes["simulator"].poll() == 0

    wait_for(has_heard, "the simulator to finish")
    assert Summary.load(out / "summary.json").robots["r0"].distance == pytest.approx(3, abs=0.1)
    assert read_trajectory(out)[0]["x"] == "0.00000"
