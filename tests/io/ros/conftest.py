"""Messages with the fields that the ROS packages give them, and bags of such messages."""

from types import SimpleNamespace

import numpy as np
import pytest

EPOCH = 1_766_591_000
# Two packages are named audio_common_msgs, so the second has another name here.
DEFINITIONS = {
    "audio_common_msgs/msg/AudioData": "uint8[] data",
    "audio_common_msgs/msg/AudioDataStamped": "std_msgs/Header header,AudioData audio",
    "audio_common_msgs/msg/AudioInfo": "uint8 channels,uint32 sample_rate,string sample_format,"
    "uint32 bitrate,string coding_format",
    "portaudio/msg/AudioData": "float32[] float32_data,int32[] int32_data,int16[] int16_data,"
    "int8[] int8_data,uint8[] uint8_data",
    "portaudio/msg/AudioInfo": "uint8 format,int32 channels,int32 rate,int32 chunk",
    "portaudio/msg/Audio": "AudioData audio_data,AudioInfo info",
    "portaudio/msg/AudioStamped": "std_msgs/Header header,Audio audio",
    "audio_utils_msgs/msg/AudioFrame": "std_msgs/Header header,string format,uint32 channel_count,"
    "uint32 sampling_frequency,uint32 frame_sample_count,uint8[] data",
    "naoqi_bridge_msgs/msg/AudioBuffer": "std_msgs/Header header,uint16 frequency,"
    "uint8[] channel_map,int16[] data",
}


@pytest.fixture(scope="session")
def ros():
    """Makes messages. Times are in seconds from `EPOCH`, and samples are arrays as stored."""
    pytest.importorskip("rosbags", reason="needs the 'bags' extra")
    from rosbags.rosbag2 import StoragePlugin, Writer
    from rosbags.typesys import Stores, get_types_from_msg, get_typestore

    store = get_typestore(Stores.ROS2_JAZZY)
    for name, fields in DEFINITIONS.items():
        store.register(get_types_from_msg(fields.replace(",", "\n"), name))

    def new(name, *fields):
        return store.types[name.replace("/", "/msg/")](*fields)

    def header(at, frame=""):
        stamp = divmod(EPOCH * 10**9 + round(at * 1e9), 10**9)
        return new("std_msgs/Header", new("builtin_interfaces/Time", *stamp), frame)

    def data(samples):
        return new("audio_common_msgs/AudioData", np.frombuffer(bytes(samples), np.uint8))

    def stamped(at, samples):
        return new("audio_common_msgs/AudioDataStamped", header(at), data(samples))

    def info(channels, rate, form="S16LE", coding="wave"):
        return new("audio_common_msgs/AudioInfo", channels, rate, form, 192, coding)

    def portaudio(at, samples, rate):
        forms = {"float32": 1, "int32": 2, "int16": 8, "int8": 16, "uint8": 32}
        arrays = (samples.ravel() if samples.dtype == k else np.empty(0, k) for k in forms)
        facts = forms[samples.dtype.name], samples.shape[1], rate, len(samples)
        parts = new("portaudio/AudioData", *arrays), new("portaudio/AudioInfo", *facts)
        return new("portaudio/AudioStamped", header(at), new("portaudio/Audio", *parts))

    def frame(at, samples, rate, form):
        facts = form, samples.shape[1], rate, len(samples)
        return new("audio_utils_msgs/AudioFrame", header(at), *facts, data(samples).data)

    def naoqi(at, samples, rate):
        order = np.array([3, 5, 0, 2], np.uint8)[: samples.shape[1]]
        return new("naoqi_bridge_msgs/AudioBuffer", header(at), rate, order, samples.ravel())

    def imu(at, rate):
        """Upside down, with its orientation left at the default; it turns ``rate`` degrees/s."""
        gyroscope, force = (new("geometry_msgs/Vector3", 0, 0, -z) for z in (np.radians(rate), 9.8))
        default, unknown = new("geometry_msgs/Quaternion", 0, 0, 0, 1), np.zeros(9)
        parts = default, unknown, gyroscope, unknown, force, unknown
        return new("sensor_msgs/Imu", header(at, "imu_link"), *parts)

    def bag(path, messages, storage="MCAP", compression=None, other=None):
        """Write rows of (the time of recording, topic, message)."""
        writer = Writer(path, version=9, storage_plugin=StoragePlugin[storage])
        if compression:
            writer.set_compression(*compression)
        with writer:
            if other:
                writer.write(writer.add_connection("/other", **other), EPOCH * 10**9, bytes(8))
            kinds = {topic: message.__msgtype__ for _, topic, message in messages}
            links = {t: writer.add_connection(t, k, typestore=store) for t, k in kinds.items()}
            for at, topic, message in sorted(messages, key=lambda row: row[0]):
                content = store.serialize_cdr(message, kinds[topic])
                writer.write(links[topic], EPOCH * 10**9 + round(at * 1e9), content)
        return path

    made = new, data, stamped, info, portaudio, frame, naoqi, imu, bag
    return SimpleNamespace(**{function.__name__: function for function in made})
