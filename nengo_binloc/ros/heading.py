"""The head's yaw, from an Imu or Odometry topic."""

import math
import threading
import warnings
from typing import Any

from nengo_binloc.errors import BinlocWarning, InputError
from nengo_binloc.io.tables.yaw import YawLog
from nengo_binloc.ros import topics

_KEPT = 10.0  # s
_AWAITED = 0.1  # s for which a yaw that is about to come is waited for
_STALE = 0.5  # s from the nearest message, beyond which the yaw is unknown
_PATIENCE = 2.0  # s of sound without a yaw before a warning


class Heading:
    """Keeps the recent yaw on a ``topic``, by ROS's clock."""

    def __init__(self, node: Any, topic: str) -> None:
        self._node, self._topic, self._log = node, topic, YawLog(topic)
        self._changed, self._missed_since, self._warned = threading.Condition(), math.inf, False
        topics.subscribe(node, topic, self._receive)

    def at(self, time: float) -> float | None:
        """Degrees to the left; None if no message is near that time."""
        with self._changed:
            if self._log.times and 0 < time - self._log.times[-1] < _AWAITED:
                self._changed.wait_for(lambda: self._log.times[-1] >= time, _AWAITED)
            times = self._log.times
            if times and times[0] - _STALE < time < times[-1] + _STALE:
                self._missed_since = math.inf
                return float(self._log.at(time))
            cause = f"its last stamp is {times[-1] - time:+.1f} s off" if times else "none has come"
        self._missed_since = min(self._missed_since, time)
        if time - self._missed_since > _PATIENCE and not self._warned:
            self._warned = True
            warnings.warn(
                f"{self._topic} has no yaw for the sound's time ({cause}), so head turns are not "
                "used until it has. Check the topic, and that both use one clock.",
                BinlocWarning,
                stacklevel=2,
            )
        return None

    def _receive(self, message: Any) -> None:
        is_imu = hasattr(message, "orientation_covariance")
        if not (is_imu or (hasattr(message, "child_frame_id") and hasattr(message, "pose"))):
            raise InputError(
                f"{self._topic} has {type(message).__name__} messages. Give a topic of "
                "sensor_msgs/Imu or nav_msgs/Odometry for the yaw."
            )
        time = topics.seconds(message.header.stamp) or topics.now(self._node)
        q = message.orientation if is_imu else message.pose.pose.orientation
        yaw = math.atan2(2 * (q.w * q.z + q.x * q.y), q.w**2 + q.x**2 - q.y**2 - q.z**2)
        with self._changed:
            if self._log.times and time < self._log.times[-1] - _STALE:  # a bag has started again
                self._log = YawLog(self._topic)
            last = self._log.times[-1] if self._log.times else None
            if is_imu and (
                message.orientation_covariance[0] == -1 or not (q.w or q.x or q.y or q.z)
            ):
                # It has a gyroscope alone.
                yaw = 0.0 if last is None else math.radians(self._log.at(last))
                yaw += message.angular_velocity.z * min(time - (last or time), _STALE)
            if math.isfinite(yaw) and (last is None or time > last):
                self._log.add(time, math.degrees(yaw))
                self._log.forget(time - _KEPT)
                self._changed.notify()
