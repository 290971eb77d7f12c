"""What needs no rclpy: the parameters, the clock, the launch file and the advice to install it."""

import runpy
import sys
from dataclasses import asdict, fields
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import nengo_binloc as binloc
from nengo_binloc.io.ros.clock import SoundClock
from nengo_binloc.ros.heading import Heading
from nengo_binloc.ros.settings import NodeSettings

ROOT = Path(__file__).parents[2]
DEFAULTS = asdict(NodeSettings(device="default"))


def test_without_ros_the_command_says_what_to_install(command, monkeypatch):
    monkeypatch.setitem(sys.modules, "rclpy", None)
    monkeypatch.delitem(sys.modules, "nengo_binloc.ros.node", raising=False)
    result = command("ros", "--ros-args", "-p", "file:=take.wav")
    assert result.exit_code == 1
    assert "ros-jazzy-ros-base" in result.stderr


def test_an_option_that_does_not_exist_is_not_passed_on(command):
    result = command("ros", "--device", "default")
    assert result.exit_code == 2
    assert "--ros-args -p" in result.stderr


@pytest.mark.parametrize("pair", ["2,0", [2, 0], "[2, 0]"])
def test_values_are_taken_however_ros_has_typed_them(pair):
    given = {"device": 2, "rate": 16000, "sources": "2", "mirror_head": "true", "pair": pair}
    settings = NodeSettings.of(DEFAULTS | given)
    assert (settings.device, settings.rate, settings.sources) == ("2", 16000, 2)
    assert settings.mirror_head is True
    assert settings.columns == [2, 0]


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"device": ""}, "Set one of"),
        ({"file": "a.wav"}, "Set one of"),
        ({"input_channels": 0}, "2 or more"),
        ({"sources": 1.5}, "sources must be a whole number"),
        ({"mirror_head": "left"}, "true or false"),
        ({"encoding": "mp3"}, "one of s16le"),
        ({"pair": "1,1"}, "two different channels"),
    ],
)
def test_bad_parameters_are_named(given, cause):
    with pytest.raises(binloc.InputError, match=cause):
        NodeSettings.of(DEFAULTS | given)


@pytest.mark.parametrize("speed", [0.9995, 1.0005])
def test_the_clock_sees_through_jitter_and_follows_drift(speed):
    clock, rng = SoundClock(1000), np.random.default_rng(0)
    for n in range(20000):
        assert clock.add(10, 50 + speed * n / 100 + rng.exponential(0.02), slack=0.5) == 10 * n
    assert clock.time(200) == pytest.approx(50 + speed * 200, abs=0.005)


@pytest.mark.parametrize("jump", [-1e6, 1e9])
def test_a_clock_that_is_set_is_followed_without_an_endless_gap(jump):
    clock = SoundClock(1000)
    clock.add(10, 2e6, 0.05)
    position = clock.add(10, 2e6 + jump, 0.05)
    assert position < 200_000
    assert clock.time(position / 1000) == pytest.approx(2e6 + jump, abs=1e-3)


def odometry(at):
    half, still = np.radians(90 * at) / 2, SimpleNamespace(x=0, y=0, z=0)
    turned = SimpleNamespace(x=0, y=0, z=np.sin(half), w=np.cos(half))
    stamp = SimpleNamespace(sec=100, nanosec=round(at * 1e9))
    return SimpleNamespace(
        header=SimpleNamespace(stamp=stamp, frame_id="odom"),
        child_frame_id="base_link",
        pose=SimpleNamespace(pose=SimpleNamespace(orientation=turned)),
        twist=SimpleNamespace(twist=SimpleNamespace(angular=still)),
    )


def test_sound_waits_for_a_late_yaw_and_never_gets_a_stale_one(monkeypatch):
    """The yaw comes 0.4 s after its sound, and stops at 1.5 s. The test keeps the time itself."""
    heading, clock, yaws = Heading("odom"), SimpleNamespace(now=0.0), []
    monkeypatch.setattr("nengo_binloc.ros.heading.time", clock)
    clock.monotonic = lambda: clock.now

    def pieces():
        for n in range(1, 61):
            clock.now = n / 20
            if 8 <= n <= 38:
                heading.receive(odometry((n - 8) / 20), 0)
            yield np.ones((50, 2))

    for n, _ in enumerate(heading.accompany(pieces(), 1000, lambda seconds: 100 + seconds), 1):
        yaws.append(float(heading.log.at(n / 20)) if heading.log.knows(n / 20) else None)
    assert yaws[:30] == pytest.approx(4.5 * np.arange(1, 31))
    assert yaws[32:] == [None] * 28


def test_the_launch_file_and_the_manual_have_every_parameter(monkeypatch):
    """`launch` comes only with a system's ROS, so stand-ins record what it would be given."""
    actions = SimpleNamespace(
        DeclareLaunchArgument=lambda name, default_value, description: (name, default_value),
        OpaqueFunction=lambda function: function,
        Node=dict,
    )
    monkeypatch.setitem(sys.modules, "launch", SimpleNamespace(LaunchDescription=list))
    for name in ("launch.actions", "launch_ros.actions"):
        monkeypatch.setitem(sys.modules, name, actions)
    describe = runpy.run_path(ROOT / "hardware/binloc.launch.py")["generate_launch_description"]
    *arguments, start = describe()
    names = {field.name for field in fields(NodeSettings)}
    assert set(dict(arguments)) == names | {"use_sim_time"}
    (node,) = start(SimpleNamespace(launch_configurations=dict(arguments, device="2", other="x")))
    assert (node["executable"], node["arguments"]) == ("binloc", ["ros"])
    assert node["parameters"] == [{"device": "2"}]
    for text, value in [("true", True), ("False", False)]:
        (node,) = start(SimpleNamespace(launch_configurations=dict(arguments, use_sim_time=text)))
        assert node["parameters"][0]["use_sim_time"] is value
    manual = (ROOT / "docs/ros.md").read_text()
    assert [name for name in names if f"`{name}`" not in manual] == []
