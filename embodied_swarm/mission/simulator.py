"""What a mission says of the simulated world alone: its errors, its radio and its people.

No agent reads any of this.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Annotated

from embodied_swarm.settings import (
    Angle,
    Count,
    Fraction,
    Invalid,
    NonNegative,
    Place,
    Positive,
    RobotName,
    Spread,
    Within,
    setting,
)

Delay = Annotated[float, Within(0, 60)]
Bias = Annotated[float, Within(-0.5, 0.5)]


@dataclass(frozen=True, kw_only=True)
class Person:
    path: Annotated[tuple[Place, ...], Count(2)] = setting("Walked once, yielding to nothing.")
    speed: Positive = setting("Metres a second.", 1.2)
    start: NonNegative = setting("Seconds from the start at which the person appears.", 0.0)

    def __post_init__(self) -> None:
        if len(set(self.path)) < 2:
            raise Invalid("a person's path needs two different places", "path")


@dataclass(frozen=True, kw_only=True)
class Radio:
    range: Positive | None = setting("Metres between centres; unlimited unless given.", None)
    delay: Delay = setting("Seconds, besides one tick.", 0.0)
    spikes: Fraction = setting("The share of messages that take 40 to 60 ms more.", 0.0)
    loss: Fraction = setting("The share of messages lost.", 0.0)
    burst: Delay = setting("Mean seconds for which a link loses all. 0: each by itself.", 0.0)
    walls: bool = setting("Whether walls block it.", False)
    mesh: bool = setting("Whether robots forward each other's messages.", False)
    coordinator: RobotName | Place | None = setting(
        "The robot that carries the coordinator, or its place. Otherwise all can hear it.", None
    )


@dataclass(frozen=True, kw_only=True)
class SimulatedLidar:
    rate: Positive | None = setting("Scans a second: one for each tick unless given.", None)
    delay: Delay = setting("Seconds by which a scan is late.", 0.0)
    miss: Fraction = setting("The share of beams that return nothing.", 0.0)


@dataclass(frozen=True, kw_only=True)
class SimulatedCamera:
    """Each noise that is given takes the place of that in `sensing.fiducials`."""

    rate: Positive | None = setting("Frames a second: one for each tick unless given.", None)
    delay: Delay = setting("Seconds by which a frame is late.", 0.0)
    miss: Fraction = setting("The share of frames that never come.", 0.0)
    range_bias: tuple[Bias, Bias] = setting(
        "The share by which a range is too long: straight ahead, and at the edge.", (0.0, 0.0)
    )
    range_noise: Fraction | None = setting("Gaussian, as a share of the range.", None)
    bearing_noise: Spread | None = setting("Gaussian.", None)
    heading_noise: Spread | None = setting("Uniform, plus or minus.", None)
    flips: Fraction = setting("The share of sightings whose tag's slant is mirrored.", 0.0)


@dataclass(frozen=True, kw_only=True)
class SimulatorSection:
    command_delay: Annotated[int, Within(0, 100)] = setting("Ticks before a command acts.", 1)
    lag: Delay = setting("Seconds: the time constant with which a base then follows it.", 0.0)
    dead_band: NonNegative = setting("Metres a second below which a wheel is not driven.", 0.0)
    position_noise: NonNegative = setting("Of localization: Gaussian, in metres.", 0.01)
    heading_noise: Spread = setting("Of localization: Gaussian.", math.radians(0.3))
    pose_correlation: Fraction = setting("Of that error, from one pose to the next.", 0.0)
    pose_interval: tuple[NonNegative, Angle] | None = setting(
        "Metres and radians between poses, which then come as AMCL's do, with a covariance.", None
    )
    pose_delay: Delay = setting("Seconds by which a pose is late.", 0.0)
    odometry_scale: Fraction = setting("The most that a robot's distance is off by.", 0.0075)
    odometry_drift: Spread = setting("The most that heading drifts per metre.", math.radians(0.3))
    camera: SimulatedCamera = setting("How sightings err.", SimulatedCamera())
    lidar: SimulatedLidar = setting("How scans err.", SimulatedLidar())
    drain: Positive = setting("True battery drain, as a multiple of the model's.", 1.0)
    radio: Radio = setting("The built-in simulator's radio.", Radio())
