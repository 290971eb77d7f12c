"""Messages that are shared with the command line, reworded for `Ears` and `Scene`."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from nengo_binloc.errors import InputError, _rewording

# Patterns and their replacements, in order. Each spans more than an option, as no file name does.
_HEADS = {
    r"--mirror-head \(in Python, mirror=True\)": "mirror=True in load_head",
    r"correct --rate or --head-rate": "correct the rate that was given",
    r" `binloc check` names the head that it would choose": " Name the head",
}
FOR_SCENE = _HEADS | {
    r"raw samples, give --rate": "raw samples, read them and give Sound(array, rate)",
    r"Give its name to `locate` or `track`": "Give it to Ears, or give Scene an audio file",
    r"give --head (mics:SPACING)": r'give head="\1"',
    r"Give --head ": "Give Scene ",
}
FOR_EARS = _HEADS | {
    r"give them all with --join": "stack their samples as the columns of one array",
    r"use `binloc render`": "give Ears a Scene(sound)",
    r"raw samples, give --rate": "raw 16-bit stereo samples, give their rate in Hz",
    r"Give --rate \S+ --encoding \S+ --input-channels \d+": "Read them into an array first",
    r"with --rate or the node's parameter rate": "as Ears(bag, rate)",
    r"Choose with --audio-topic": "Give Ears an audio file, or a bag with one such topic",
    r" Choose the one that turns with the microphones with --yaw-topic\.": "",
    r"--pair LEFT,RIGHT, (counted from 0) \(in Python, (.*?)\)\.": r"\2, \1.",
    r"others with --pair": "others with pair=(left, right)",
    r"--pair(?= picks| must|, or)": "pair",
    r"--ignore 90 or --ignore 90:40 \(in Python, (.*)\)\.": r"\1.",
    r"leave out --voice": "leave out voice=True",
    r"lengthen --hop or lower --channels": "lengthen hop, or give the Localizer fewer channels",
    r"Lower --channels": "Give Ears a Localizer with fewer channels",
    r"or give --head fewer": "or a head with fewer",
    r"; or talk from straight ahead, run `binloc check .* that it measures": "",
    r"(?<= )--head (\w+:[\w.]*\w|kemar)": r'localizer=Localizer("\1")',
    r"with --head:": "with localizer=Localizer(head), where head is",
    r"a board's --head": "a board's name as the Localizer's head",
    r"(?<=that |with |here |heck )--head\b": "the Localizer's head",
}


@contextmanager
def reworded(advice: Mapping[str, str]) -> Iterator[None]:
    """Apply the ``advice`` to each `InputError` and warning of the package in this block."""

    def reword(message: str) -> str:
        for pattern, replacement in advice.items():
            message = re.sub(pattern, replacement, message)
        return message

    token = _rewording.set(reword)
    try:
        yield
    except InputError as error:
        error.args = (reword(str(error)),)
        raise
    finally:
        _rewording.reset(token)
