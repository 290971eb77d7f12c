"""Subscribing to a topic whose type is known only once somebody publishes it."""

import pkgutil
from collections.abc import Callable
from typing import Any

from rclpy.qos import QoSProfile

from nengo_binloc.errors import InputError

_POLL = 0.05  # s
_DEPTH = 200  # messages


def subscribe(node: Any, topic: str, callback: Callable[[Any], None]) -> None:
    """Subscribe with the first publisher's type, and as reliably as it publishes."""

    def look() -> None:
        for publisher in node.get_publishers_info_by_topic(name)[:1]:
            timer.cancel()
            quality = QoSProfile(depth=_DEPTH, reliability=publisher.qos_profile.reliability)
            node.create_subscription(_type(publisher.topic_type, name), topic, callback, quality)
            node.get_logger().info(f"Listening to {name} ({publisher.topic_type}).")

    try:
        name = node.resolve_topic_name(topic)
    except (RuntimeError, ValueError) as error:
        raise InputError(f"{topic!r} is not a name that a topic can have.") from error
    node.get_logger().info(f"Waiting for a publisher on {name}.")
    timer = node.create_timer(_POLL, look)


def seconds(stamp: Any) -> float:
    return stamp.sec + 1e-9 * stamp.nanosec


def now(node: Any) -> float:
    return 1e-9 * node.get_clock().now().nanoseconds


def _type(name: str, topic: str) -> Any:
    try:
        return pkgutil.resolve_name(":".join(name.replace("/", ".").rsplit(".", 1)))
    except (ImportError, AttributeError) as error:
        raise InputError(
            f"{topic} has the type {name}, which is not installed. Source its workspace."
        ) from error
