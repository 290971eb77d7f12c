"""Starts `binloc ros`, which must be on the PATH. Each argument is a parameter of the node.

ros2 launch hardware/binloc.launch.py device:=default head:=mics:0.15 yaw_topic:=/imu
"""

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch_ros.actions import Node

PARAMETERS = {
    "device": "a sound card to listen to: its number, its name or default",
    "file": "a recording to play in real time",
    "audio_topic": "a topic of raw samples to listen to",
    "rate": "of the topic or the sound card, Hz",
    "encoding": "of the topic's bytes",
    "input_channels": "of the topic",
    "pair": "the left and right channel, as in 0,1",
    "yaw_topic": "an Imu or Odometry topic",
    "frame_id": "the frame of the microphones",
    "window": "seconds per answer",
    "hop": "seconds between answers",
    "sources": "the most sources to find",
    "voice": "listen for speech alone",
    "as_recorded": "compensate for no microphone fault",
    "smoothing": "false answers each window from its own sound alone",
    "head": "a head's file, kemar, sphere:RADIUS or mics:SPACING",
    "head_rate": "the head's true rate, if its file is wrong",
    "mirror_head": "the head's file counts azimuths to the right",
    "model": "a model's name, or a saved model",
    "channels": "cochlear channels",
    "gate": "a gate from binloc train-gate",
    "backend": "what runs the network",
    "seed": "of all noise",
    "use_sim_time": "follow /clock",
}


def node(context):
    given = {name: value for name in PARAMETERS if (value := context.launch_configurations[name])}
    return [Node(executable="binloc", arguments=["ros"], parameters=[given], output="screen")]


def generate_launch_description():
    arguments = [
        DeclareLaunchArgument(name, default_value="", description=description)
        for name, description in PARAMETERS.items()
    ]
    return LaunchDescription([*arguments, OpaqueFunction(function=node)])
