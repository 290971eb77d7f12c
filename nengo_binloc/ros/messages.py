"""A result as standard messages. The axes are REP 103's: x ahead, y left, z up."""

import math
from typing import Any

from builtin_interfaces.msg import Duration, Time
from geometry_msgs.msg import Point, Pose, PoseArray, Quaternion, Vector3, Vector3Stamped
from std_msgs.msg import ColorRGBA, Header, String
from visualization_msgs.msg import Marker, MarkerArray

from nengo_binloc.acoustics.directions import to_vectors
from nengo_binloc.localizer.results import Result, Source, json_line
from nengo_binloc.plotting.directions import colour_of

TOPICS = {
    "sources": PoseArray,
    "direction": Vector3Stamped,
    "markers": MarkerArray,
    "json": String,
}
_LIFETIME = 1  # s for which RViz keeps an arrow, should the node stop


def messages(result: Result, name: str, time: float, frame_id: str) -> dict[str, Any]:
    """The message for each of the `TOPICS`; there is no direction without a source."""
    sec, nanosec = divmod(max(round(time * 1e9), 0), 10**9)
    header = Header(stamp=Time(sec=sec, nanosec=nanosec), frame_id=frame_id)
    arrows = [_arrow(source, header) for source in result.sources]
    line = json_line({"file": name, "time": result.time}, result, stamp=round(time, 6))
    found = {
        "sources": PoseArray(header=header, poses=list(map(_pose, result.sources))),
        "markers": MarkerArray(markers=[Marker(header=header, action=Marker.DELETEALL), *arrows]),
        "json": String(data=line),
    }
    for source in result.sources[:1]:
        found["direction"] = Vector3Stamped(header=header, vector=Vector3(**_toward(source)))
    return found


def _toward(source: Source) -> dict[str, float]:
    return dict(zip("xyz", to_vectors(source.azimuth, source.elevation).tolist(), strict=True))


def _pose(source: Source) -> Pose:
    """A metre away, as distance is not known, with its x axis pointing away from the head."""
    yaw, pitch = math.radians(source.azimuth) / 2, -math.radians(source.elevation) / 2
    orientation = Quaternion(
        x=-math.sin(yaw) * math.sin(pitch),
        y=math.cos(yaw) * math.sin(pitch),
        z=math.sin(yaw) * math.cos(pitch),
        w=math.cos(yaw) * math.cos(pitch),
    )
    return Pose(position=Point(**_toward(source)), orientation=orientation)


def _arrow(source: Source, header: Header) -> Marker:
    red, green, blue = colour_of(source.id or 0)
    return Marker(
        header=header,
        ns="sources",
        id=source.id,
        type=Marker.ARROW,
        action=Marker.ADD,
        pose=Pose(orientation=_pose(source).orientation),
        scale=Vector3(x=1.0, y=0.05, z=0.05),
        color=ColorRGBA(r=red, g=green, b=blue, a=1.0 if source.front_back_known else 0.4),
        lifetime=Duration(sec=_LIFETIME),
    )
