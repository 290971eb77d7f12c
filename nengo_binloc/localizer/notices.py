"""Warning once of each change in what is wrong with a stream."""

import re

from nengo_binloc.localizer.stream import warn

# The kinds of fault that can be put right while a stream goes on.
_MENDED = {
    "same": "the two channels differ again.",
    "wiring": "the fault of the microphones has ended, and is no longer compensated.",
}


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
            warn(f"The stream: {_MENDED[kind]}")
