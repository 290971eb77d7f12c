"""Choosing which of a recording's channels are listened to."""

from collections.abc import Sequence
from enum import Enum

import numpy as np

from nengo_binloc.acoustics.channel_map import ChannelMap
from nengo_binloc.errors import InputError, SettingsError


class _Every(Enum):
    CHANNEL = "all"


ALL_CHANNELS = _Every.CHANNEL
# A left and a right channel; an array's microphones; all; or, with None, the only two.
Wanted = Sequence[int] | ChannelMap | _Every | None


def wanted(
    array: ChannelMap | None, pair: Sequence[int] | None
) -> Sequence[int] | ChannelMap | None:
    """The microphones of an ``array`` if there is one, and else the user's ``pair``."""
    if array is not None and pair is not None:
        raise SettingsError(
            "--pair picks two channels, but the head is an array, which has its own. Leave out "
            "--pair, or describe those two microphones with --head mics:SPACING."
        )
    return array or pair


def choose_channels(count: int, chosen: Wanted, name: str) -> list[int]:
    """The ``chosen`` ones, among the ``count`` channels of the recording ``name``."""
    if isinstance(chosen, ChannelMap):
        return chosen.columns(count, name)
    if count < 2:
        raise InputError(
            f"{name} has {count} channel (mono); locating a sound needs 2 (left, right). "
            "If each microphone has a file of its own, give them all with --join. To place a mono "
            "sound, use `binloc render`."
        )
    if chosen is None and count > 2:
        raise InputError(
            f"{name} has {count} channels, and the head has 2. Describe the array with --head: a "
            "CSV table of positions, ring:N:RADIUS, line:N:SPACING, or a board such as "
            "respeaker-usb. Or pick two raw microphones with --pair LEFT,RIGHT, counted from 0 "
            "(in Python, pair=(left, right))."
        )
    if chosen is None or isinstance(chosen, _Every):
        return list(range(count))
    pair = list(chosen) if np.iterable(chosen) else []
    if len(pair) != 2 or pair[0] == pair[1] or any(each not in range(count) for each in pair):
        raise InputError(
            f"{name} has channels 0 to {count - 1}; --pair must name two different ones, "
            f"not {chosen}."
        )
    return [int(channel) for channel in pair]
