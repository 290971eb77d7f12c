"""The node: sound and yaw in, sources out.

ROS's callbacks run in a thread of their own and only queue what arrives, so that slow listening
drops old sound and never holds up the messages behind it.
"""

import itertools
import threading
import time
import warnings
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import asdict, fields
from typing import Any

import numpy as np
import rclpy
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.duration import Duration
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions

from nengo_binloc.acoustics.head import Head
from nengo_binloc.errors import BinlocWarning, SettingsError
from nengo_binloc.io.audio.gaps import Gap
from nengo_binloc.io.heads.load import is_auto, load_head
from nengo_binloc.localizer.live import warm_up
from nengo_binloc.localizer.localizer import Localizer
from nengo_binloc.localizer.registry import model_type
from nengo_binloc.localizer.results import Result
from nengo_binloc.localizer.tracker import Tracker
from nengo_binloc.readout.array.array_model import channels_of
from nengo_binloc.ros import topics
from nengo_binloc.ros.heading import Heading
from nengo_binloc.ros.messages import TOPICS, messages
from nengo_binloc.ros.settings import NodeSettings
from nengo_binloc.ros.sound import Input, open_input

_DEPTH = 50  # messages
_DISCOVERY = 5.0  # s for which a file waits for a subscriber, who could else miss all of it
_PIECE = 0.05  # s of sound for which the yaw is looked up once
_USUAL_RATE = 48000  # Hz


def run(arguments: Sequence[str], defaults: Mapping[str, Any]) -> None:
    """Run until the sound ends. ``arguments`` are ROS's, and go before the ``defaults``."""
    try:
        rclpy.init(args=list(arguments), signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        raise SettingsError(f"ROS cannot start: {error}") from error
    try:
        node = rclpy.create_node("binloc", automatically_declare_parameters_from_overrides=True)
        try:
            _serve(node, _settings(node, defaults))
        finally:
            node.destroy_node()
    finally:
        rclpy.try_shutdown()


def _settings(node: Any, defaults: Mapping[str, Any]) -> NodeSettings:
    values = {field.name: field.default for field in fields(NodeSettings)} | dict(defaults)
    for name, given in node.get_parameters_by_prefix("").items():
        if name in values:
            values[name] = given.value
            node.undeclare_parameter(name)
        elif name not in ("use_sim_time", "start_type_description_service") and "." not in name:
            message = f"The parameter {name} is not used. These are: {', '.join(values)}."
            warnings.warn(message, BinlocWarning, stacklevel=2)
    settings = NodeSettings.of(values)
    for name, value in asdict(settings).items():
        node.declare_parameter(
            name, value, ParameterDescriptor(read_only=True), ignore_override=True
        )
    return settings


def _serve(node: Any, settings: NodeSettings) -> None:
    def publish(results: list[Result]) -> None:
        for result in results:
            # The angles hold for the head as it was at the window's end.
            end = min((result.time or 0) + settings.window / 2, heard / sound.rate)
            found = messages(result, sound.name, sound.clock.time(end), settings.frame_id)
            for topic, message in found.items():
                publishers[topic].publish(message)

    def tracker_for(rate: float) -> Tracker:
        return localizer.tracker(
            rate,
            settings.window,
            settings.hop or None,
            sources=settings.sources,
            yaw=heading.log if heading else None,
            voice=settings.voice,
            as_recorded=settings.as_recorded,
            smoothing=settings.smoothing,
            ignore=settings.ignored,
            skew=settings.skew,
        )

    publishers = {t: node.create_publisher(kind, f"~/{t}", _DEPTH) for t, kind in TOPICS.items()}
    head: Head | str = settings.head
    if not is_auto(head):
        head = load_head(head, rate=settings.head_rate or None, mirror=settings.mirror_head)
    chosen = settings.model, settings.backend, settings.seed, settings.channels or None
    if settings.model_class:
        model_type(settings.model_class)  # which registers it
    localizer = Localizer(head, *chosen, gate=settings.gate or None)
    sound, heard = open_input(node, settings, channels_of(localizer.model)), 0
    heading = Heading(settings.yaw_topic) if settings.yaw_topic else None
    # A topic's rate is not known yet, but bad settings are refused now.
    tracker = tracker_for(rate := sound.rate or settings.rate or _USUAL_RATE)
    warm_up(localizer, settings.sources)
    if settings.file:
        _await_a_subscriber(publishers.values())
    if heading:
        receive = heading.receive
        topics.subscribe(node, settings.yaw_topic, lambda each: receive(each, topics.now(node)))
    with _spinning(node, sound) as failures, closing(sound.blocks()) as blocks:
        first = list(itertools.islice(filter(len, blocks), 1))
        if first and sound.rate != rate:
            tracker.finish()
            tracker = tracker_for(rate := sound.rate)
        pieces = _pieces(itertools.chain(first, blocks), rate)
        for piece in heading.accompany(pieces, rate, sound.clock.time) if heading else pieces:
            if len(piece):
                heard += len(piece)
                publish(tracker.feed(piece))
            if failures:
                break
    publish(tracker.finish())
    for publisher in publishers.values():
        publisher.wait_for_all_acked(Duration(seconds=1))


def _await_a_subscriber(publishers: Collection[Any]) -> None:
    end = time.monotonic() + _DISCOVERY
    while time.monotonic() < end and not any(p.get_subscription_count() for p in publishers):
        time.sleep(0.02)


def _pieces(blocks: Iterable[np.ndarray], rate: float) -> Iterator[np.ndarray]:
    size = round(_PIECE * rate)
    for block in blocks:
        cuts = [] if isinstance(block, Gap) else range(size, len(block), size)
        yield from np.split(block, cuts)


@contextmanager
def _spinning(node: Any, sound: Input) -> Iterator[list[Exception]]:
    """Run the callbacks meanwhile. An error in one stops the sound, and is raised at the end."""

    def spin() -> None:
        try:
            while not done.is_set():
                executor.spin_once(timeout_sec=0.1)
        except Exception as error:
            failures.append(error)
            sound.stop()

    executor, failures, done = SingleThreadedExecutor(), list[Exception](), threading.Event()
    executor.add_node(node)
    (thread := threading.Thread(target=spin, daemon=True)).start()
    try:
        yield failures
    finally:
        done.set()
        thread.join()
        executor.shutdown()
    if failures:
        raise failures[0]
