"""The covariance of the robot's pose, and the corrections that it weighs.

It is the error half of an extended Kalman filter over (x, y, heading). `Localizer` holds the pose.
"""

from __future__ import annotations

import math

import numpy as np

from embodied_swarm.geometry import Floats, worst_deviation

_SLIP = 0.5
"""Resolutions of odometry's error after a Pioneer's metre: 2 cm. It grows with the root."""
_VEER, _SKID = math.radians(1.0), math.radians(1.5)
"""Its error in heading after that distance, and after a turn of one radian."""
_METRE = 25.0
"""Resolutions in a Pioneer's metre."""
_KEPT = 0.6
"""The weight of the estimate when a pose is fused with it. The pose has the rest."""
_SURPRISE = 25.0
"""A squared Mahalanobis distance that noise all but never reaches in three dimensions."""


class PoseFilter:
    def __init__(self, resolution: float, deviation: float, heading_deviation: float) -> None:
        self._resolution = resolution
        self.covariance: Floats = _diagonal(deviation, heading_deviation)

    @property
    def deviation(self) -> float:
        """Of the position, along the axis on which it is least sure."""
        (xx, xy, _), (_, yy, _), _ = self.covariance.tolist()
        return worst_deviation(xx, xy, yy)

    def drive(self, moved: complex, driven: float, turned: float) -> None:
        """Allows for a move by the wheels of `moved`, along a path `driven` metres long."""
        metres = driven / (_METRE * self._resolution)
        swing = np.array([[1.0, 0.0, -moved.imag], [0.0, 1.0, moved.real], [0.0, 0.0, 1.0]])
        self.covariance = swing @ self.covariance @ swing.T + _diagonal(
            _SLIP * self._resolution * math.sqrt(metres),
            math.sqrt(_VEER**2 * metres + _SKID**2 * turned),
        )

    def reset(self, deviation: float, heading_deviation: float) -> None:
        self.covariance = _diagonal(deviation, heading_deviation)

    def fuse_pose(self, miss: Floats, deviation: float, heading_deviation: float) -> Floats:
        """The correction for a pose that lies `miss` from the estimate.

        AMCL's poses share most of their error, so averaging them must not make the robot surer
        than they are. Covariance intersection (Julier and Uhlmann) holds for any correlation.
        A pose that the estimate cannot explain is taken whole: its source has found itself anew.
        """
        noise = _diagonal(deviation, heading_deviation)
        if miss @ np.linalg.solve(self.covariance + noise, miss) > _SURPRISE:
            self.covariance = noise
            return miss
        # It is Kalman's update, with each of the two covariances divided by its weight.
        prior, noise = self.covariance / _KEPT, noise / (1 - _KEPT)
        gain = prior @ np.linalg.inv(prior + noise)
        fused = gain @ noise
        self.covariance = (fused + fused.T) / 2
        correction: Floats = gain @ miss
        return correction


def _diagonal(deviation: float, heading_deviation: float) -> Floats:
    matrix = np.zeros((3, 3))
    matrix[0, 0] = matrix[1, 1] = deviation**2
    matrix[2, 2] = heading_deviation**2
    return matrix
