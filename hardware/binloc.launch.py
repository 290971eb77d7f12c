"""Starts `binloc ros`, which must be on the PATH. Each argument is a parameter of the node.

ros2 launch hardware/binloc.launch.py device:=default head:=mics:0.15 yaw_topic:=/imu
"""

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch_ros.actions import Node

PARAMETERS = {
    "device": "a sound card to listen to: its number, its name or default",
    "file": "a recording to play in real time",
    "audio_topic": "a topic of sound to listen to",
    "rate": "of the sound card, or of a topic that does not state it, Hz",
    "encoding": "of the topic's bytes",
    "input_channels": "of a topic or a sound card that does not state it",
    "pair": "the left and right channel, as in 0,1",
    "yaw_topic": "an Imu or Odometry topic",
    "frame_id": "the frame of the microphones",
    "window": "seconds per answer",
    "hop": "seconds between answers",
    "sources": "the most sources to find",
    "voice": "listen for speech alone",
    "ignore": "sectors to report nothing from, as in 90,-45:20",
    "as_recorded": "compensate for no microphone fault",
    "skew": "seconds by which the second channel is late",
    "smoothing": "false answers each window from its own sound alone",
    "head": "a head's file, kemar, sphere:RADIUS, mics:SPACING, or an array",
    "head_rate": "the head's true rate, if its file is wrong",
    "mirror_head": "the head's file counts azimuths to the right",
    "model": "a model's name, or a saved model",
    "model_class": "the class of a saved model that is your own",
    "channels": "cochlear channels",
    "gate": "a gate from binloc train-gate",
    "backend": "what runs the network",
    "seed": "of all noise",
    "use_sim_time": "follow /clock",
}


def node(context):
    given = {name: value for name in PARAMETERS if (value := context.launch_configurations[name])}
    if "use_sim_time" in given:  # ROS reads this one itself, and takes no text for a boolean
        given["use_sim_time"] = given["use_sim_time"].lower() in ("true", "1", "yes", "on")
    return [Node(executable="binloc", arguments=["ros"], parameters=[given], output="screen")]


def generate_launch_description():
    arguments = [
        DeclareLaunchArgument(name, default_value="", description=description)
        for name, description in PARAMETERS.items()
    ]
    return LaunchDescription([*arguments, OpaqueFunction(function=node)])
