"""Three robots on three hosts, over a radio that delays, loses and partitions.

Each host is a network namespace of the test's own. Its TUN device leads to a thread that plays
the air. A veth joins it to a fourth namespace, the simulator's: those are the robot's own wires.
"""

import fcntl
import os
import random
import select
import shutil
import struct
import subprocess
import threading
import time
from collections import deque

import pytest

from embodied_swarm import Summary
from support.live import wait_for
from support.scenes import crossing

pytestmark = [pytest.mark.ros, pytest.mark.slow]

LOSS, DELAY, PARTITION = 0.2, 0.1, 10.0
TUNSETIFF, TUN_WITHOUT_HEADER = 0x400454CA, 0x1001


def ip(words):
    subprocess.run(["ip", *words.split()], check=True, capture_output=True)


class Air(threading.Thread):
    def __init__(self, devices):
        super().__init__()
        self.devices, self.is_on, self.cut_until, self.lost = devices, True, 0.0, 0

    def run(self):
        flying, chance = deque(), random.Random(0)
        while self.is_on:
            for sender in select.select(self.devices, [], [], 0.005)[0]:
                packet = os.read(sender, 65536)
                for receiver in set(self.devices) - {sender}:
                    cut = time.monotonic() < self.cut_until and self.devices[-1] in (
                        sender,
                        receiver,
                    )
                    if cut or chance.random() < LOSS:
                        self.lost += 1
                    else:
                        flying.append((time.monotonic() + DELAY, receiver, packet))
            while flying and flying[0][0] <= time.monotonic():
                os.write(*flying.popleft()[1:])


@pytest.fixture
def network():
    if os.geteuid() != 0 or not shutil.which("ip") or not os.path.exists("/dev/net/tun"):
        pytest.skip("network namespaces need root, iproute2 and /dev/net/tun")
    *hosts, plant = names = [f"swarm{os.getpid()}_{index}" for index in range(4)]
    air = Air([])
    try:
        for name in names:
            ip(f"netns add {name}")
            ip(f"-n {name} link set lo up")
    except subprocess.CalledProcessError as error:
        pytest.skip(f"network namespaces cannot be made here: {error.stderr}")
    try:
        for index, host in enumerate(hosts, 1):
            air.devices.append(os.open("/dev/net/tun", os.O_RDWR))
            fcntl.ioctl(
                air.devices[-1],
                TUNSETIFF,
                struct.pack("16sH22x", host.encode(), TUN_WITHOUT_HEADER),
            )
            ip(f"link set {host} netns {host}")
            ip(f"-n {host} link add wire type veth peer name wire{index} netns {plant}")
            for where, device, address in [
                (host, host, f"10.77.0.{index}"),
                (host, "wire", f"10.77.{index}.1"),
                (plant, f"wire{index}", f"10.77.{index}.2"),
            ]:
                ip(f"-n {where} addr add {address}/24 dev {device}")
                ip(f"-n {where} link set {device} multicast on up")
        air.start()
        yield hosts, plant, air
    finally:
        air.is_on = False
        if air.is_alive():
            air.join()
        for device in air.devices:
            os.close(device)
        for name in names:
            ip(f"netns delete {name}")


def test_a_crossing_survives_loss_delay_and_a_partition(network, graph):
    (hosts, plant, air), out = network, graph.folder / "out"
    plan = graph.plan(crossing(3, radius=5), autostart=True, out=out)
    env = graph.environment | {
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET",
        "FASTDDS_BUILTIN_TRANSPORTS": "UDPv4",
    }

    def start(name, host, **parameters):
        return graph.start(plan[name], ["ip", "netns", "exec", host], env, **parameters)

    simulator = start("simulator", plant)
    robots = [start(f"r{index}", host) for index, host in enumerate(hosts)]
    start("coordinator", hosts[0], muster=80)
    wait_for(lambda: all(each.log.read_text().endswith("ready\n") for each in robots), "the robots")
    under_way = simulator.log.read_text().count("goto") + 1
    wait_for(lambda: simulator.log.read_text().count("goto") >= max(under_way, 2), "mid-crossing")
    heard = len(robots[-1].log.read_text())
    air.cut_until = time.monotonic() + PARTITION
    assert simulator.wait(120) == 0
    summary = Summary.load(out / "summary.json")
    assert (summary.ok, summary.lost, summary.contacts) == (True, (), 0)
    assert air.lost > 100
    assert "hears no coordinator" in robots[-1].log.read_text()[heard:]
    assert all(each.distance > 9.8 for each in summary.robots.values())
