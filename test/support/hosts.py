"""A computer for each node, as network namespaces of the caller's own. It needs root.

Each has two interfaces. `air` leads to a bridge that stands for the access point. `wire` leads
only to the simulator's namespace, so sensors and commands stay off the air, as on a real robot.
"""

import json
import os
import subprocess

import numpy as np


class Hosts:
    PLANT = "plant"
    ENVIRONMENT = {  # noqa: RUF012
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET",
        "FASTDDS_BUILTIN_TRANSPORTS": "UDPv4",
    }

    def __init__(self, names):
        self._names, self._made = list(names), []

    def __enter__(self):
        try:
            self._build()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        for namespace in self._made:
            subprocess.run(["ip", "netns", "delete", namespace], check=True)

    def enter(self, name):
        """The words that run a command on that host."""
        return ["ip", "netns", "exec", self._namespace(name)]

    def counters(self):
        """A row for each host: the packets and bytes that it has received on the air, those that
        it has sent, and of the received, those that were multicast. Bytes are whole frames'."""
        command = ["ip", "-n", self._namespace("air"), "-s", "-j", "link"]
        ports = {e["ifname"]: e["stats64"] for e in json.loads(subprocess.check_output(command))}
        flooded = ports["bridge0"]["rx"]  # The bridge itself gets only what goes to all.
        return np.array(
            [
                [
                    *(port[way][unit] for way in ("tx", "rx") for unit in ("packets", "bytes")),
                    flooded["packets"],
                    flooded["bytes"],
                ]
                for port in (ports[f"port{number}"] for number in range(1, len(self._names) + 1))
            ]
        )

    def _namespace(self, name):
        return f"swarm{os.getpid()}_{name}"

    def _ip(self, name, *lines):
        command = ["ip", "-n", self._namespace(name), "-batch", "-"]
        subprocess.run(command, input="\n".join(lines), text=True, check=True)

    def _build(self):
        for name in ("air", self.PLANT, *self._names):
            subprocess.run(["ip", "netns", "add", self._namespace(name)], check=True)
            self._made.append(self._namespace(name))
            self._ip(name, "link set lo up")
        for name in ("air", self.PLANT):
            self._ip(name, "link add bridge0 type bridge mcast_snooping 0", *_raised("bridge0"))
        self._ip(self.PLANT, "addr add 10.78.1.1/16 dev bridge0")
        numbers = range(1, len(self._names) + 1)
        for number, name in zip(numbers, self._names, strict=True):
            port = f"port{number}"
            self._ip(
                name,
                f"link add air address {_mac(number)} type veth "
                f"peer name {port} netns {self._namespace('air')}",
                f"link add wire type veth peer name {port} netns {self._namespace(self.PLANT)}",
                f"addr add 10.77.0.{number}/24 dev air",
                f"addr add 10.78.0.{number} peer 10.78.1.1/32 dev wire",
                *_raised("air"),
                *_raised("wire"),
                # All namespaces share one ARP cache, which 32 hosts would fill.
                *(f"neigh add 10.77.0.{each} lladdr {_mac(each)} dev air" for each in numbers),
            )
            for bridge in ("air", self.PLANT):
                self._ip(bridge, f"link set {port} master bridge0", *_raised(port))
            self._ip(self.PLANT, f"link set {port} type bridge_slave isolated on")


def _raised(device):
    """Without an IPv6 address, the kernel sends nothing of its own."""
    return f"link set {device} addrgenmode none", f"link set {device} up"


def _mac(number):
    return f"02:00:00:00:00:{number:02x}"
