"""Warning once of each change in what is wrong with a stream."""

import re

from nengo_binloc.localizer.stream import warn

# The kinds of fault that can be put right while a stream goes on.
_MENDED = {
    "same": "the two channels differ again.",
    "coincident": "the channels differ in time after all, so the microphones are apart.",
    "wiring": "the fault of the microphones has ended, and is no longer compensated.",
}
_EXPLAINING = {"coincident", "ultrasound"}  # what makes a model misjudge the microphones


def combined(of_sound: dict[str, str], of_model: dict[str, str]) -> dict[str, str]:
    """The faults of a sound, and those of the model's that they do not explain."""
    explained = ["wiring", "spacing"] if _EXPLAINING & of_sound.keys() else []
    return of_sound | {kind: text for kind, text in of_model.items() if kind not in explained}


class Notices:
    def __init__(self) -> None:
        self._said: dict[str, str] = {}  # by kind, and without numbers, which drift

    def give(self, faults: dict[str, str]) -> None:
        """Take a message for each kind of fault that there now is."""
        for kind, message in faults.items():
            if self._said.get(kind) != (gist := re.sub(r"[\d.]+", "", message)):
                self._said[kind] = gist
                warn(f"The stream: {message}")
        for kind in sorted(_MENDED.keys() & self._said.keys() - faults.keys()):
            del self._said[kind]
            if kind != "wiring" or not _EXPLAINING & faults.keys():
                warn(f"The stream: {_MENDED[kind]}")
