"""The messages on an Imu or Odometry topic, as the head's yaw by ROS's clock."""

import math
from typing import Any

from nengo_binloc.acoustics.attitude import Attitude, Reading
from nengo_binloc.acoustics.yaw_log import YawLog
from nengo_binloc.errors import InputError
from nengo_binloc.io.ros.clock import Stamps, stamp_of

TYPES = ("sensor_msgs/msg/Imu", "nav_msgs/msg/Odometry")
_DISORDER = 0.5  # s; a stamp that goes back further means that the clock has started again


class YawTopic:
    """Keeps the yaw of the last ``kept`` seconds in a ``log``."""

    def __init__(self, name: str, kept: float = math.inf) -> None:
        self.name, self._kept, self._stamps = name, kept, Stamps(name, _DISORDER)
        self.log, self._attitude = YawLog(name, partial=True), Attitude(name)

    def add(self, message: Any, arrival: float) -> None:
        """Take a message. If its clock has started again, so does the ``log``, as a new object."""
        reading = self._reading(message)
        time = stamp_of(message) or arrival
        if not self._stamps.believes(time, arrival):
            return
        if self.log.times and time < self.log.times[-1] - _DISORDER:
            self.log, self._attitude = YawLog(self.name, partial=True), Attitude(self.name)
        if self.log.times and time <= self.log.times[-1]:
            return
        if (yaw := self._attitude.yaw(time, reading)) is not None:
            self.log.add(time, yaw)
            self.log.forget(time - self._kept)

    def _reading(self, message: Any) -> Reading:
        if hasattr(message, "orientation_covariance"):
            frame = message.header.frame_id
            parts = [
                ("orientation", "xyzw"),
                ("angular_velocity", "xyz"),
                ("linear_acceleration", "xyz"),
            ]
            orientation, rates, force = (
                None
                if getattr(message, f"{field}_covariance")[0] == -1  # REP 145: not reported
                else _numbers(getattr(message, field), axes)
                for field, axes in parts
            )
            return Reading(orientation, rates, force, frame)
        if hasattr(message, "child_frame_id") and hasattr(message, "pose"):
            return Reading(
                _numbers(message.pose.pose.orientation, "xyzw"),
                _numbers(message.twist.twist.angular, "xyz"),
                frame=message.child_frame_id,
                world=message.header.frame_id,
            )
        raise InputError(
            f"{self.name} has {type(message).__name__.rpartition('__')[2]} messages. Give a topic "
            "of sensor_msgs/Imu or nav_msgs/Odometry for the yaw."
        )


def _numbers(vector: Any, axes: str) -> list[float]:
    return [getattr(vector, axis) for axis in axes]
