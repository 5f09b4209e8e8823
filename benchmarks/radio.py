"""What a robot receives, and what the whole team puts on the air, against the team's size.

python benchmarks/radio.py process [--teams 10 40 1000] [--profile mocap] [--seconds 3]
python benchmarks/radio.py wire [--teams 10 40] [--speed 0.15] [--seconds 5]

`process` taps the built-in simulator's radio, with a coordinator and then without. `wire` runs
each node in a network namespace of its own and reads the interfaces' counters, so it needs root
and iproute2. In both, the robots mill about in a block, 2 m apart.
"""

import argparse
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from support.hosts import Hosts
from support.listening import Listening, milling
from support.live import Graph, wait_for

ANNOUNCEMENT = 3.0
"""Seconds between the announcements by which Fast DDS shows that a node is alive."""
FRAME = (34 + 7.5 * 9 + 40 + 16 + 28) * 1e-6
"""Seconds of air that a frame takes at 5 GHz besides its bits: DIFS, the mean backoff, the
preamble, SIFS and the acknowledgement."""
HEADER = 24
"""Bytes by which an 802.11 frame is longer than the Ethernet frame that is counted here."""
BITRATE, MULTICAST_BITRATE, USABLE = 65e6, 6e6, 0.7
"""Bits a second, and the share of the air that is left after collisions and retries."""

WITNESS = """
import json, rclpy
from std_msgs.msg import String
def show(message):
    state = json.loads(message.data)
    print(state["phase"], len(state["lost"]), state["time"], flush=True)
rclpy.init()
node = rclpy.create_node("witness")
node.create_subscription(String, "/swarm/state", show, 1)
rclpy.spin(node)
"""


def in_process(count: int, profile: str, seconds: float) -> list[str]:
    team, cells = Listening(milling(count, autonomy=60, profile=profile), weigh=True), []
    for settling in (1.0, 2.0):
        team.run(settling)
        messages, size = team.load(seconds)
        cells += [
            f"{each.mean():.{digits}f} ({each.max():.{digits}f})"
            for each, digits in ((messages, 0), (size / 1e3, 1))
        ]
        team.end_coordinator()
    return cells


def counted(hosts: Hosts, seconds: float) -> np.ndarray:
    """What the counters gain in a second of real time."""
    before, began = hosts.counters(), time.monotonic()
    time.sleep(seconds)
    return (hosts.counters() - before) / (time.monotonic() - began)


def on_the_wire(count: int, speed: float, seconds: float) -> list[str]:
    """Discovery goes by real time, so it is measured before the clock runs, and is not scaled."""
    mission = milling(count)
    back = {each["name"]: each["pose"] for each in mission["robots"]}
    mission["steps"] = [mission["steps"][0], {"goto": {"goals": back}}] * 5
    names = [*back, "coordinator"]
    with (
        tempfile.TemporaryDirectory() as folder,
        Hosts(names) as hosts,
        Graph(Path(folder)) as graph,
    ):
        plan = graph.plan(mission, autostart=True, speed=speed)
        environment = graph.environment | Hosts.ENVIRONMENT
        for name in names:
            log = graph.start(plan[name], hosts.enter(name), environment).log
            said = "waiting" if name == "coordinator" else "does not advance"
            if name in names[3::4] + names[-2:]:  # Four at a time, as two cores bear.
                wait_for(lambda log=log, said=said: said in log.read_text(), name, 300)
        rates = [np.inf]
        while not 0.8 < (rate := counted(hosts, ANNOUNCEMENT)[:, 2].sum()) / rates[-1] < 1.25:
            rates.append(rate)
        discovery, idle = hosts.counters()[:, 3].sum(), counted(hosts, 2 * ANNOUNCEMENT)
        graph.start(plan["simulator"], hosts.enter(Hosts.PLANT), environment)
        witness = graph.start(
            [sys.executable, "-c", WITNESS], hosts.enter(Hosts.PLANT), environment
        )

        def reach(moment: float) -> tuple[float, float, np.ndarray]:
            def last() -> list[str]:
                return witness.log.read_text().rpartition("\n")[0].split()[-3:]

            def is_there() -> bool:
                phase, _, clock = last() or ("", "", "0")
                return phase in ("done", "failed") or float(clock) >= moment

            wait_for(is_there, "the clock", 600)
            assert last()[:2] == ["running", "0"], f"the whole team is not under way: {last()}"
            return float(last()[2]), time.monotonic(), hosts.counters()

        first, second = reach(2.0), reach(2.0 + seconds)
        for child in graph.children:
            child.log = Path("/dev/null")
    simulated, real, gained = (b - a for a, b in zip(first, second, strict=True))
    topics = (gained - idle * real) / simulated
    rates = topics + idle
    packets, size = rates[:-1, 0], rates[:-1, 1] / 1e3
    return [
        f"{topics[:-1, 0].mean():.0f}, {topics[:-1, 1].mean() / 1e3:.1f}",
        f"{packets.mean():.0f}, {size.mean():.1f}",
        f"{packets.max():.0f}, {size.max():.1f}",
        f"{rates[:, 2].sum():,.0f}, {rates[:, 3].sum() / 1e3:,.0f}",
        f"{airtime(rates):.0%}",
        f"{discovery / 1e6:.0f}",
        f"{largest_team(airtime(topics) / count, airtime(idle) / count**2)}",
    ]


def airtime(rates: np.ndarray) -> float:
    """The share of a second that these frames would take on Wi-Fi, if none were aggregated.

    The coordinator is wired to the access point. A frame from robot to robot crosses the air
    twice, and a multicast frame comes down once for all, at the lowest bit rate.
    """
    down, down_bytes, up, up_bytes, multicast, multicast_bytes = rates[:-1].sum(axis=0)
    frames, size = up + down - multicast, up_bytes + down_bytes - multicast_bytes
    robots = len(rates) - 1
    seconds = FRAME * frames + 8 * (size + HEADER * frames) / BITRATE
    to_all = FRAME * multicast + 8 * (multicast_bytes + HEADER * multicast) / MULTICAST_BITRATE
    return float(seconds + to_all / robots)


def largest_team(linear: float, quadratic: float) -> int:
    """The topics' airtime grows with the team, and that of discovery with its square."""
    return int(np.roots([quadratic, linear, -USABLE]).max())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("where", choices=["process", "wire"])
    parser.add_argument("--teams", type=int, nargs="+")
    parser.add_argument("--profile", default="mocap")
    parser.add_argument("--speed", type=float, default=0.15)
    parser.add_argument("--seconds", type=float)
    options = parser.parse_args()
    if options.where == "process":
        print("| robots | messages a second | kB | without a coordinator: messages | kB |")
        for count in options.teams or (10, 40, 1000):
            cells = in_process(count, options.profile, options.seconds or 3)
            print(f"| {count:,} | {' | '.join(cells)} |", flush=True)
        return
    print(
        "| robots | a robot receives on all topics: packets, kB a second | with discovery "
        "| the busiest | the team sends | airtime | MB at start-up | largest team at this rate |"
    )
    for count in options.teams or (10, 40):
        cells = on_the_wire(count, options.speed, options.seconds or 5)
        print(f"| {count} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
