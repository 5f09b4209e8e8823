"""A live ROS graph for one test: its own domain, the nodes that it starts, and a node to watch."""

import json
import os
import signal
import socket
import subprocess
import threading
import time
from dataclasses import replace

from embodied_swarm import Summary, load_mission
from embodied_swarm.ros.processes import processes
from support.runs import command, environment
from support.scenes import write

PATIENCE = 90
"""Seconds. Only a failing test waits this long."""


def wait_for(condition, what, timeout=PATIENCE):
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.01)
    return value


class Graph:
    def __init__(self, folder):
        self.folder, self.children, self._node = folder, [], None
        self._lock = socket.socket(socket.AF_UNIX)
        self.domain = next(domain for domain in range(20, 100) if self._claim(domain))
        self.environment = environment(
            ROS_DOMAIN_ID=str(self.domain), ROS_AUTOMATIC_DISCOVERY_RANGE="LOCALHOST"
        )

    def _claim(self, domain):
        try:
            self._lock.bind(f"\0embodied_swarm.test.{domain}")
        except OSError:
            return False
        return True

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for child in self.children:
            child.send_signal(signal.SIGINT)
        for child in self.children:
            try:
                child.wait(15)
            except subprocess.TimeoutExpired:
                child.kill()
                child.wait()
            print(child.log.read_text()[-1500:], end="")
        if self._node is not None:
            self._spinning = False
            self._thread.join()
            self._executor.shutdown()
            self._node.destroy_node()
            self._context.shutdown()
        self._lock.close()

    def run(self, mission, *arguments, speed=3):
        """`run --ros` to its end, which must be clean. Returns the summary."""
        path = write(self.folder, mission) if isinstance(mission, dict) else mission
        out = self.folder / "out"
        result = command(
            "run", path, "--ros", "--speed", speed, "--out", out, *arguments, env=self.environment
        )
        assert result.returncode == 0, result.stdout + result.stderr
        summary = Summary.load(out / "summary.json")
        assert summary.ok
        assert summary.contacts == 0
        return summary

    def plan(self, mission, setup="sim", **options):
        """A mission's processes, by robot's name, or as "coordinator", "simulator" and so on."""
        self.mission = load_mission(write(self.folder, mission))
        return {
            each.namespace[1:]
            if each.executable == "swarm_controller"
            else each.executable.removeprefix("swarm_"): each
            for each in processes(self.mission, setup, **options)
        }

    def start(self, process, prefix=(), env=None, **parameters):
        """Starts a `Process` or a command line. The child's `log` is the file of its output."""
        if not isinstance(process, list):
            process = replace(process, parameters=process.parameters | parameters).command()
        log = self.folder / f"process{len(self.children)}.log"
        with log.open("w") as file:
            child = subprocess.Popen(
                [*prefix, *process],
                env=env or self.environment,
                stdout=file,
                stderr=file,
                start_new_session=True,
            )
        child.log = log
        self.children.append(child)
        return child

    @property
    def node(self):
        if self._node is None:
            import rclpy
            from rclpy.executors import SingleThreadedExecutor
            from rclpy.signals import SignalHandlerOptions

            os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
            self._context = rclpy.Context()
            rclpy.init(
                args=[], context=self._context, domain_id=self.domain,
                signal_handler_options=SignalHandlerOptions.NO,
            )  # fmt: skip
            self._node = rclpy.create_node("watcher", context=self._context)
            self._executor = SingleThreadedExecutor(context=self._context)
            self._executor.add_node(self._node)
            self._spinning = True
            self._thread = threading.Thread(target=self._spin)
            self._thread.start()
        return self._node

    def _spin(self):
        while self._spinning:
            self._executor.spin_once(timeout_sec=0.05)

    def listen(self, kind, topic, convert=lambda message: message, best_effort=False):
        """A list that grows by each message on `topic`."""
        from embodied_swarm.ros.graph import newest

        heard, qos = [], newest(100) if best_effort else 100
        self.node.create_subscription(
            kind, topic, lambda message: heard.append(convert(message)), qos
        )
        return heard

    def states(self):
        from std_msgs.msg import String

        return self.listen(String, "/swarm/state", lambda message: json.loads(message.data))

    def publisher(self, kind, topic, qos=10, listeners=1):
        publisher = self.node.create_publisher(kind, topic, qos)
        wait_for(lambda: publisher.get_subscription_count() >= listeners, f"a listener on {topic}")
        return publisher

    def client(self, service):
        from std_srvs.srv import Trigger

        client = self.node.create_client(Trigger, service)
        wait_for(client.service_is_ready, service)
        return client

    def call(self, service):
        client = self.client(service) if isinstance(service, str) else service
        futures, asked = [], [0.0]

        def answered():
            # A request is lost if the client has matched only a server that was killed.
            if time.monotonic() - asked[0] > 3:
                futures.append(client.call_async(client.srv_type.Request()))
                asked[0] = time.monotonic()
            return next((each.result() for each in futures if each.done()), None)

        return wait_for(answered, f"an answer from {client.srv_name}")
