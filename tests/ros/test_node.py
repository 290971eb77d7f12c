"""The node under real rclpy, beside a second node that sends it sound and yaw."""

import contextlib
import json
import os
import signal
import subprocess
import sys
import time
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import nengo_binloc as binloc

pytest.importorskip("rclpy", reason="needs ROS 2")
import rclpy
from builtin_interfaces.msg import Time
from geometry_msgs.msg import PoseArray, Quaternion, Vector3Stamped
from nav_msgs.msg import Odometry
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter
from rclpy.qos import DurabilityPolicy, QoSProfile, qos_profile_sensor_data
from sensor_msgs.msg import CompressedImage, Imu
from std_msgs.msg import Float32MultiArray, Header, String, UInt8MultiArray
from visualization_msgs.msg import Marker, MarkerArray

from nengo_binloc.io.ros import layouts
from nengo_binloc.io.ros.audio_topic import AudioTopic
from nengo_binloc.ros import topics
from nengo_binloc.ros.heading import Heading
from nengo_binloc.ros.settings import NodeSettings
from nengo_binloc.ros.sound import open_input

RATE, EPOCH, PATIENCE = 16000, 1_700_000_000, 120
SMALL = ["--head", "mics:0.15", "--channels", "16"]
OUTPUTS = {
    "sources": PoseArray,
    "direction": Vector3Stamped,
    "markers": MarkerArray,
    "json": String,
}


@pytest.fixture
def peer(monkeypatch, request):
    """A node in a namespace of this test's own, on this host alone."""
    monkeypatch.setenv("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST")
    monkeypatch.delenv("ROS_STATIC_PEERS", raising=False)
    context = rclpy.Context()
    context.init(args=[])
    space = f"/test_{os.getpid()}_{abs(hash(request.node.name))}"
    node = rclpy.create_node("peer", namespace=space, context=context)
    executor, got = SingleThreadedExecutor(context=context), {topic: [] for topic in OUTPUTS}
    executor.add_node(node)
    for topic, kind in OUTPUTS.items():
        node.create_subscription(kind, f"binloc/{topic}", got[topic].append, 100)

    def until(condition):
        deadline = time.monotonic() + PATIENCE
        while not condition():
            assert time.monotonic() < deadline
            executor.spin_once(0.01)

    yield SimpleNamespace(node=node, got=got, until=until, remap=["-r", f"__ns:={space}"])
    executor.shutdown()
    node.destroy_node()
    context.shutdown()


@contextlib.contextmanager
def running(peer, options=SMALL, **parameters):
    words = [word for name, value in parameters.items() for word in ("-p", f"{name}:={value}")]
    command = [sys.executable, "-m", "nengo_binloc", "ros", *options, "--ros-args", *peer.remap]
    with subprocess.Popen([*command, *words], stderr=subprocess.PIPE, text=True) as process:
        try:
            yield process
        finally:
            process.kill()


def header(seconds):
    return Header(stamp=Time(sec=EPOCH + int(seconds), nanosec=round(seconds % 1 * 1e9)))


def orientation(yaw, pitch=0, roll=0):
    parts = Rotation.from_euler("ZYX", [yaw, pitch, roll], degrees=True).as_quat().tolist()
    return Quaternion(**dict(zip("xyzw", parts, strict=True)))


def xyz(point):
    return [point.x, point.y, point.z]


def test_sound_and_yaw_from_topics_come_back_as_a_source_behind(peer, turning):
    """The head turns from 150 to -150 through 180, and the source ends 120 degrees to its left."""
    yaw = [(0, 150), (0.2, 150), (1.0, 210), (1.4, 210)]
    pcm = (turning(-30, yaw, RATE) * 20000).astype("<i2")
    # Like AudioDataStamped, this has a header and bytes; audio_common's messages need building.
    audio = peer.node.create_publisher(CompressedImage, "audio", 200)
    imu = peer.node.create_publisher(Imu, "imu", qos_profile_sensor_data)
    settings = {"audio_topic": "audio", "rate": RATE, "yaw_topic": "imu", "frame_id": "ears"}
    with running(peer, **settings) as process:
        peer.until(lambda: audio.get_subscription_count() and imu.get_subscription_count())
        for tenth in range(14):
            for at in np.arange(tenth * 5, tenth * 5 + 6) / 50:
                heading = np.interp(at, *np.transpose(yaw))
                imu.publish(Imu(header=header(at), orientation=orientation(heading)))
            data = pcm[tenth * 1600 : (tenth + 1) * 1600].tobytes()
            audio.publish(CompressedImage(header=header(tenth / 10), data=data))
            # A window may wait for the resampler's last samples, so the sound runs one ahead.
            peer.until(lambda tenth=tenth: min(map(len, peer.got.values())) >= tenth - 1)
        process.send_signal(signal.SIGINT)
        assert process.wait(PATIENCE) == 0
        assert "warning" not in process.stderr.read()
    lines = [json.loads(message.data) for message in peer.got["json"][:12]]
    assert [line["time"] for line in lines] == pytest.approx(np.arange(1, 13) / 10)
    assert [line["stamp"] - EPOCH for line in lines] == pytest.approx(
        np.arange(2, 14) / 10, abs=1e-3
    )
    assert {source["id"] for line in lines for source in line["sources"]} == {0}
    (first,), (last,) = lines[0]["sources"], lines[-1]["sources"]
    assert not first["front_back_known"]
    assert last["front_back_known"]
    assert last["world_azimuth"] == pytest.approx(-30, abs=4)

    poses, direction, markers = (peer.got[topic][11] for topic in list(OUTPUTS)[:3])
    clear, arrow = markers.markers
    for message in (poses, direction, arrow):
        assert message.header.frame_id == "ears"
        stamp = message.header.stamp
        assert stamp.sec - EPOCH + stamp.nanosec / 1e9 == pytest.approx(1.3, abs=1e-3)
    pointing = [
        Rotation.from_quat([*xyz(pose.orientation), pose.orientation.w]).apply([1, 0, 0])
        for pose in (poses.poses[0], arrow.pose)
    ]
    for vector in (xyz(direction.vector), xyz(poses.poses[0].position), *pointing):
        assert vector[:2] == pytest.approx([-0.5, 0.866], abs=0.08)
    assert (clear.action, arrow.type) == (Marker.DELETEALL, Marker.ARROW)


def test_a_file_is_played_to_its_end_and_stamped_by_the_clock(peer, turning, tmp_path):
    ears = turning(-40, [(0, 0), (2, 0)], RATE)
    ears[:, 1] = np.roll(ears[:, 1], RATE // 200)
    binloc.write_sound(tmp_path / "a.wav", binloc.Sound(ears, RATE))
    before = time.time()
    with running(peer, file=tmp_path / "a.wav", skew=0.005, windo=1) as process:
        peer.until(lambda: process.poll() is not None)
        said = process.stderr.read()
    assert process.returncode == 0
    assert "The parameter windo is not used" in said
    assert len(peer.got["json"]) > 1, said
    for line in (json.loads(message.data) for message in peer.got["json"]):
        assert line["sources"][0]["lateral"] == pytest.approx(-40, abs=3)
        assert before < line["stamp"] < time.time()


def test_an_array_on_a_topic_hears_behind_and_ignores_a_louder_sector(peer, plane_wave):
    positions, sound = binloc.load_head("respeaker-usb").positions, np.zeros((2 * RATE, 6))
    for seed, (azimuth, gain) in enumerate([(150, 1), (-20, 1.5)]):
        wave = binloc.speech_like(2, RATE, seed).samples[:, 0]
        sound[:, 1:5] += gain * plane_wave(positions, azimuth, wave=wave, seed=seed)
    audio = peer.node.create_publisher(UInt8MultiArray, "audio", 200)
    board = ["--head", "respeaker-usb", "--model", "duplex-light"]
    with running(peer, board, audio_topic="audio", rate=RATE, ignore="[-20,60]"):
        peer.until(audio.get_subscription_count)
        for block in np.split((sound * 10000).astype("<i2"), 20):
            audio.publish(UInt8MultiArray(data=block.tobytes()))
            time.sleep(0.1)
        peer.until(lambda: len(peer.got["direction"]) >= 5)
    for message in peer.got["direction"]:
        assert xyz(message.vector)[:2] == pytest.approx([-0.866, 0.5], abs=0.15)


def test_a_raised_source_has_a_pose_that_points_up():
    from nengo_binloc.ros.messages import messages

    result = binloc.Result([binloc.Source(-90, 30, -60, 1, False, id=9)], None, None, 0.1)
    (pose,) = messages(result, "", 5, "")["sources"].poses
    turned = Rotation.from_quat([*xyz(pose.orientation), pose.orientation.w]).apply([1, 0, 0])
    assert turned == pytest.approx([0, -0.866, 0.5], abs=1e-3)
    assert xyz(pose.position) == pytest.approx(turned)
    assert "direction" not in messages(binloc.Result([], None, None, 0.1), "", 5, "")


def sent(peer, topic, messages, arrived):
    publisher = peer.node.create_publisher(type(messages[0]), topic, 200)
    peer.until(publisher.get_subscription_count)
    for message in messages:
        publisher.publish(message)
    peer.until(arrived)


def yaw_on(peer, topic):
    heading = Heading(topic)
    topics.subscribe(peer.node, topic, lambda message: heading.receive(message, 0))
    return heading


def odometry(at):
    message = Odometry(header=header(at))
    message.pose.pose.orientation = orientation(40 * at, pitch=20, roll=-30)
    return message


def gyroscope(at):
    message = Imu(header=header(at), orientation_covariance=[-1.0] + [0.0] * 8)
    message.angular_velocity.z, message.linear_acceleration.z = np.radians(40), 9.8
    return message


@pytest.mark.parametrize("make", [odometry, gyroscope])
def test_yaw_is_known_only_near_its_messages(peer, make):
    heading = yaw_on(peer, "pose")
    sent(peer, "pose", [make(n / 10) for n in range(11)], lambda: heading.at(EPOCH + 1))
    assert heading.at(EPOCH + 0.75) == pytest.approx(30, abs=0.01)
    with pytest.warns(binloc.BinlocWarning, match=r"no yaw for the sound's time .*-8.0 s off"):
        assert [heading.at(EPOCH + late) for late in (2, 9)] == [None, None]


def listening(peer, **more):
    sound = open_input(peer.node, NodeSettings(audio_topic="audio", rate=1000, **more))
    return sound, sound.blocks()


def test_bytes_may_be_cut_anywhere_and_lost_messages_leave_a_gap(peer):
    sound, blocks = listening(peer, input_channels=3, pair="2,0")
    data = np.arange(60, dtype="<i2").tobytes()
    parts = [(0, data[:31]), (0.005, data[31:60]), (0.11, data[60:])]
    messages = [CompressedImage(header=header(at), data=part) for at, part in parts]
    sent(peer, "audio", messages, lambda: sound.clock.position == 120)
    sound.stop()
    with pytest.warns(binloc.BinlocWarning, match="0.100 s were lost"):
        heard = np.concatenate(list(blocks)) * 2**15
    expected = np.arange(60).reshape(-1, 3)[:, [2, 0]]
    assert heard.tolist() == np.r_[expected[:10], np.zeros((100, 2)), expected[10:]].tolist()
    assert sound.clock.time(0.11) == pytest.approx(EPOCH + 0.11, abs=1e-3)


def test_a_topic_of_numbers_needs_no_encoding(peer):
    sound, blocks = listening(peer)
    sent(peer, "audio", [Float32MultiArray(data=[0.5, -0.25, 0, 1])], lambda: sound.clock.position)
    assert next(blocks).tolist() == [[0.5, -0.25], [0, 1]]


def test_a_publisher_is_found_without_a_clock_and_again_once_it_is_best_effort(peer):
    peer.node.set_parameters([Parameter("use_sim_time", value=True)])
    sound, _ = listening(peer)
    message = Float32MultiArray(data=[0.5, -0.25])
    for quality in (10, qos_profile_sensor_data):
        before = sound.clock.position
        publisher = peer.node.create_publisher(Float32MultiArray, "audio", quality)
        peer.until(lambda p=publisher, n=before: p.publish(message) or sound.clock.position > n + 5)
        peer.node.destroy_publisher(publisher)
        peer.until(lambda: not peer.node.count_publishers("audio"))
    (subscription,) = peer.node.get_subscriptions_info_by_topic(
        peer.node.resolve_topic_name("audio")
    )
    assert subscription.qos_profile.reliability == qos_profile_sensor_data.reliability


def test_the_first_messages_wait_for_the_description_beside_their_topic(peer, monkeypatch):
    """AudioInfo needs building, so a text that holds its fields stands in for it."""
    monkeypatch.setattr(layouts, "is_info", lambda kind: kind.endswith("/String"))
    describe = AudioTopic.describe
    monkeypatch.setattr(
        AudioTopic,
        "describe",
        lambda self, text: describe(self, SimpleNamespace(**json.loads(text.data))),
    )
    latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    info = String(data='{"channels": 4, "sample_rate": 8000, "sample_format": "S32LE"}')
    peer.node.create_publisher(String, "audio_info", latched).publish(info)
    sound = open_input(peer.node, NodeSettings(audio_topic="audio", pair="3,1"))
    blocks, data = sound.blocks(), (np.arange(8, dtype="<i4") << 28).tobytes()
    sent(peer, "audio", [UInt8MultiArray(data=data)], lambda: sound.rate)
    assert (sound.rate, (8 * next(blocks)).tolist()) == (8000, [[3, 1], [7, 5]])


def test_topics_that_hold_something_else_are_named(peer, tmp_path):
    binloc.write_sound(tmp_path / "a.mp3", binloc.white_noise(0.3, 16000))
    mp3 = UInt8MultiArray(data=(tmp_path / "a.mp3").read_bytes())
    for topic, message, cause in [("a", mp3, "format:=wave"), ("b", String(), "no samples")]:
        open_input(peer.node, NodeSettings(audio_topic=topic, rate=16000)).blocks()
        with pytest.raises(binloc.InputError, match=cause):
            sent(peer, topic, [message], lambda: False)
    yaw_on(peer, "c")
    with pytest.raises(binloc.InputError, match="Imu or nav_msgs/Odometry"):
        sent(peer, "c", [String()], lambda: False)


def test_an_error_in_a_callback_ends_the_node_with_one_message(peer):
    audio = peer.node.create_publisher(Float32MultiArray, "audio", 10)
    with running(peer, audio_topic="audio", rate=RATE) as process:
        peer.until(audio.get_subscription_count)
        audio.publish(Float32MultiArray(data=[0.0] * 3))
        assert process.wait(PATIENCE) == 1
        said = process.stderr.read()
    assert "error: A message on audio has 3 samples" in said
    assert "Traceback" not in said
