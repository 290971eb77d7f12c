"""Subscribing to a topic whose type is known only once somebody publishes it."""

import pkgutil
from collections.abc import Callable
from typing import Any

from rclpy.clock import Clock, ClockType
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from nengo_binloc.errors import InputError
from nengo_binloc.io.ros import layouts

_POLL = 0.1  # s
_DEPTH = 2000  # messages, which may come in one burst

Callback = Callable[[Any], None]


class Subscription:
    """Follows a topic's publishers: it takes their type, and asks for no more than all offer.

    With ``latched``, it also gets the message that they have kept from before.
    """

    def __init__(self, node: Any, callback: Callback, latched: bool = False) -> None:
        self._node, self._callback = node, callback
        self._subscription: Any = None
        self._terms: tuple[str, bool, bool] = ("", True, latched)  # type, reliable, latched

    def look(self, name: str) -> None:
        if not (publishers := self._node.get_publishers_info_by_topic(name)):
            return
        offers, (kind, reliable, latched) = [each.qos_profile for each in publishers], self._terms
        kinds = [each.topic_type for each in publishers]
        kind = kind if kind in kinds else kinds[0]
        reliable &= all(each.reliability == ReliabilityPolicy.RELIABLE for each in offers)
        latched &= all(each.durability == DurabilityPolicy.TRANSIENT_LOCAL for each in offers)
        if (kind, reliable, latched) == self._terms:
            return
        if self._subscription is not None:
            self._node.destroy_subscription(self._subscription)
        quality = QoSProfile(
            depth=_DEPTH,
            reliability=ReliabilityPolicy.RELIABLE if reliable else ReliabilityPolicy.BEST_EFFORT,
            durability=DurabilityPolicy.TRANSIENT_LOCAL if latched else DurabilityPolicy.VOLATILE,
        )
        self._terms = kind, reliable, latched
        self._subscription = self._node.create_subscription(
            _type(kind, name), name, self._callback, quality
        )
        self._node.get_logger().info(f"Listening to {name} ({kind}).")


def subscribe(node: Any, topic: str, callback: Callback) -> None:
    """Subscribe as soon as there is a publisher, and again if another one needs that."""
    name, subscription = _resolved(node, topic), Subscription(node, callback)
    node.get_logger().info(f"Waiting for a publisher on {name}.")
    poll(node, lambda: subscription.look(name))


def info_beside(node: Any, topic: str) -> str | None:
    """The topic on which somebody describes the sound of this one."""
    known = node.get_topic_names_and_types()
    infos = [name for name, kinds in known if any(map(layouts.is_info, kinds))]
    return layouts.beside(_resolved(node, topic), infos)


def poll(node: Any, look: Callable[[], None]) -> None:
    """Call ``look`` from now on, by a clock that also runs while simulated time stands still."""
    node.create_timer(_POLL, look, clock=Clock(clock_type=ClockType.STEADY_TIME))


def now(node: Any) -> float:
    return 1e-9 * node.get_clock().now().nanoseconds


def _resolved(node: Any, topic: str) -> str:
    try:
        return node.resolve_topic_name(topic)
    except (RuntimeError, ValueError) as error:
        raise InputError(f"{topic!r} is not a name that a topic can have.") from error


def _type(name: str, topic: str) -> Any:
    try:
        return pkgutil.resolve_name(":".join(name.replace("/", ".").rsplit(".", 1)))
    except (ImportError, AttributeError) as error:
        raise InputError(
            f"{topic} has the type {name}, which is not installed. Source its workspace."
        ) from error
