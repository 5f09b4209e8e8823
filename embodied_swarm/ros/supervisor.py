"""`run --ros`: starts a mission's processes on this host, and leaves none behind."""

from __future__ import annotations

import contextlib
import ctypes
import os
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

from embodied_swarm.mission.loading import Mission
from embodied_swarm.report.recorder import Recorder, prepare_folder
from embodied_swarm.report.summary import Summary
from embodied_swarm.ros.processes import Process, describe_exit, processes
from embodied_swarm.text import MissionError

_GRACE = 10.0
"""Seconds for which a process may finish its outputs before it is killed."""
_PR_SET_PDEATHSIG = 1


def require_ros(what: str) -> None:
    if find_spec("rclpy") is None:
        cause = "it needs ROS 2: source your ROS setup, or install this package's extra `ros`"
        raise MissionError(what, None, cause)


def run_on_ros(mission: Mission, out: Path, seed: int, speed: float) -> Summary:
    require_ros("--ros")
    plan = processes(mission, "sim", autostart=True, out=out, seed=seed, speed=speed)
    return supervise(mission, plan, out, seed)


def supervise(
    mission: Mission, plan: list[Process], out: Path, seed: int, **variables: str
) -> Summary:
    """Runs `plan` until its first process ends, with `variables` added to the environment."""
    with _domain() as domain:
        prepare_folder(out)
        print(f"Starting {len(plan)} ROS 2 processes in domain {domain}.", file=sys.stderr)
        children: list[subprocess.Popen[bytes]] = []
        try:
            with (out / "ros.log").open("wb") as log:
                for each in plan:
                    children.append(_start(each, _environment(domain) | variables, log.fileno()))
            cut_short = _wait(plan, children, out / "ros.log")
        except KeyboardInterrupt:
            cut_short = "it was interrupted"
        finally:
            _end(children)
    if not (out / "report.html").exists():
        return Recorder(mission, out, seed).finish(cut_short)
    summary = Summary.load(out / "summary.json")
    if cut_short and not summary.ok:
        summary = replace(summary, reason=cut_short)
        summary.save(out / "summary.json")
    return summary


@contextlib.contextmanager
def _domain() -> Iterator[int]:
    """The user's ROS_DOMAIN_ID, or else a free one where no real base is likely to listen."""
    chosen = os.environ.get("ROS_DOMAIN_ID", "").strip()
    if chosen and not chosen.isdecimal():
        raise MissionError("ROS_DOMAIN_ID", None, f"it must be a whole number, not {chosen!r}")
    for domain in [int(chosen)] if chosen else range(71, 100):
        with socket.socket(socket.AF_UNIX) as lock:
            try:
                if sys.platform == "linux":
                    lock.bind(f"\0embodied_swarm.{domain}")
            except OSError:
                continue
            yield domain
            return
    raise MissionError("--ros", None, f"another run uses ROS_DOMAIN_ID={chosen}; choose another")


def _environment(domain: int) -> dict[str, str]:
    beyond = ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER")
    environment = {key: value for key, value in os.environ.items() if key not in beyond}
    environment |= {"ROS_DOMAIN_ID": str(domain), "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST"}
    if environment.get("ROS_DISTRO") == "humble":
        environment["ROS_LOCALHOST_ONLY"] = "1"
    # A dozen processes with a thread for each core would only get in each other's way.
    return environment | {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}


def _start(process: Process, environment: dict[str, str], log: int) -> subprocess.Popen[bytes]:
    def die_with_parent() -> None:
        if sys.platform == "linux":
            ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)

    # The simulator shows the progress, on standard output. Every node logs to standard error.
    progress = sys.stderr if process.parameters.get("out") else log
    return subprocess.Popen(
        process.command(), env=environment, stdin=subprocess.DEVNULL, stdout=progress, stderr=log,
        start_new_session=True, preexec_fn=die_with_parent,
    )  # fmt: skip


def _wait(plan: list[Process], children: list[subprocess.Popen[bytes]], log: Path) -> str:
    """Until the simulator ends. Returns why the run was cut short, if it was."""
    simulator, coordinator, *_ = children
    rest = list(zip(plan, children, strict=True))[2:]
    controllers = [child for each, child in rest if each.executable == "swarm_controller"]
    while simulator.poll() is None:
        if coordinator.poll() is not None:
            return f"the coordinator {describe_exit(coordinator.returncode)}; see {log}"
        for each, child in rest:
            if child not in controllers and child.poll() is not None:
                return f"{Path(each.executable).name} {describe_exit(child.returncode)}; see {log}"
        if all(each.poll() is not None for each in controllers):
            return f"every controller has exited; see {log}"
        time.sleep(0.05)
    code = simulator.returncode
    return f"the simulator {describe_exit(code)}; see {log}" if code else ""


def _end(children: list[subprocess.Popen[bytes]]) -> None:
    signals = (signal.SIGINT, signal.SIGTERM)
    handlers = [signal.signal(each, signal.SIG_IGN) for each in signals]
    for child in children:
        child.terminate()
    deadline = time.monotonic() + _GRACE
    for child in children:
        try:
            child.wait(max(deadline - time.monotonic(), 0.0))
        except subprocess.TimeoutExpired:
            child.kill()
            child.wait()
    for each, handler in zip(signals, handlers, strict=True):
        signal.signal(each, handler)
