"""Jobs and external commands, on real nodes."""

import json
import math
import signal
import subprocess
import sys
import threading

import pytest

from support.jobs import ROOM, code_blocks, goto, idle_team
from support.live import wait_for
from support.runs import command

pytest.importorskip("rclpy")

from geometry_msgs.msg import Twist, TwistStamped
from std_msgs.msg import String

from embodied_swarm import MissionError, connect

pytestmark = pytest.mark.ros


def launch(graph, monkeypatch, mission, speed=2.0):
    monkeypatch.setenv("ROS_DOMAIN_ID", str(graph.domain))
    monkeypatch.setenv("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST")
    plan = graph.plan(mission, autostart=True, speed=speed)
    nodes = {name: graph.start(each) for name, each in plan.items()}
    states = graph.states()
    wait_for(lambda: states and states[-1]["phase"] == "running" and not states[-1]["lost"], "all")
    return plan, nodes, states


def status_of(states, name):
    return next((job["status"] for job in states[-1]["jobs"] if job["id"] == name), None)


@pytest.mark.slow
@pytest.mark.parametrize("page", ["scripting.md", "own-controller.md"])
def test_the_how_tos_script_runs_unchanged_on_a_graph(graph, monkeypatch, page):
    launch(graph, monkeypatch, code_blocks(page, "yaml")[0])
    monkeypatch.chdir(graph.folder)
    (graph.folder / "lab.yaml").write_text(code_blocks(page, "yaml")[0])
    script = code_blocks(page, "python")[0]
    assert script.count("with simulate(") == 1
    names = {"connect": connect}
    exec(script.replace("with simulate(", "with connect("), names)
    assert math.dist(names["team"].pose("r1")[:2], (3, 0)) < 0.3


def test_jobs_outlive_the_coordinator_but_a_wait_and_a_scripts_jobs_do_not(graph, monkeypatch):
    plan, nodes, states = launch(graph, monkeypatch, idle_team((0, 0, 0), (0, 2, 0), world=ROOM))
    orders = graph.listen(String, "/swarm/orders/r1", lambda m: json.loads(m.data)["body"], True)
    with connect(graph.mission, patience=90) as team, connect(graph.mission, patience=90) as other:
        with pytest.raises(MissionError, match="no robot is named 'r9'"):
            team.submit(goto(r9=(0, 0)))
        assert team.tracks("r1")["r2"][:2] == pytest.approx((0, 2), abs=0.1)
        first, second = team.submit({"external": {"robots": ["r1"]}}), team.submit(goto(r1=(1, 0)))
        seen = len(orders)
        wait_for(lambda: len(orders) > seen + 6 and not orders[-1]["checkpoint"], "a checkpoint")
        mine = other.submit({"external": {"robots": ["r2"]}})
        nodes["coordinator"].kill()
        other._backend._client.patience = 1
        with pytest.raises(ConnectionError, match="no coordinator"):
            mine.wait()
        other._backend._client.patience = 90
        graph.start(plan["coordinator"])
        first.cancel()
        assert (second.wait(), first.status) == ("done", "cancelled")
        left = team.submit({"external": {"robots": ["r1"]}})
    assert left.status == "cancelled"
    wait_for(lambda: status_of(states, left.id) == "cancelled", "the state to say so")


@pytest.mark.slow
def test_a_shell_submits_lists_and_cancels_and_ctrl_c_cancels_too(graph, monkeypatch):
    _, _, states = launch(graph, monkeypatch, idle_team((0, 0, 0), world=ROOM))

    def shell(name, *arguments):
        return command(name, graph.mission.path, *arguments, "--patience=90", env=graph.environment)

    name = shell("submit", "external: {}").stdout.strip()
    assert shell("jobs").stdout.split() == [name, "running", "external", "(r1)"]
    assert "cancelled" in shell("cancel", name).stdout
    assert shell("submit", "goto: {goals: {r1: [0.5, 0]}}", "--wait").returncode == 0
    line = [sys.executable, "-m", "embodied_swarm", "submit", graph.mission.path, "external"]
    waiter = subprocess.Popen(
        [*line, "--wait", "--patience=90"], env=graph.environment, stdout=subprocess.PIPE
    )
    with waiter:
        name = waiter.stdout.readline().decode().strip()
        waiter.send_signal(signal.SIGINT)
    wait_for(lambda: status_of(states, name) == "cancelled", "the job to be cancelled")


def test_floods_neither_drive_a_robot_into_a_wall_nor_hold_up_a_stop(graph, monkeypatch):
    mission = idle_team((4.5, 0, 0), world=ROOM, steps=["external"])
    _, _, states = launch(graph, monkeypatch, mission, speed=1.0)
    replies = graph.listen(String, "/swarm/replies", lambda message: json.loads(message.data))
    commands = graph.publisher(TwistStamped, "/r1/cmd_vel_in")
    wait_for(lambda: graph.node.count_publishers("/swarm/replies"), "the coordinator")
    jobs, is_over = graph.publisher(String, "/swarm/submit"), threading.Event()
    full_speed = TwistStamped(twist=Twist())
    full_speed.twist.linear.x = 9.0

    def flood():
        while not is_over.wait(0.001):
            commands.publish(full_speed)
            jobs.publish(String(data=json.dumps(goto(r1=(0, 0)))))

    (thread := threading.Thread(target=flood)).start()
    try:
        robot = lambda: states[-1]["robots"]["r1"]  # noqa: E731
        wait_for(lambda: robot()["position"][0] > 5.6, "the robot to come to the wall")
        wait_for(lambda: robot()["overruled"] == "it slows for a wall", "safety to say so")
        wait_for(lambda: any("full" in each["reason"] for each in replies[-50:]), "a full queue")
        graph.call("/swarm/stop")
        wait_for(lambda: robot()["state"] == "stopped", "the stop")
    finally:
        is_over.set()
        thread.join()
    assert max(each["robots"]["r1"]["position"][0] for each in states) < 6 - 0.27
