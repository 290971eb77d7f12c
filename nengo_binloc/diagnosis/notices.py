"""Warning once of each change in what is wrong with a stream."""

from collections.abc import Sequence

from nengo_binloc.diagnosis.findings import Finding, unexplained
from nengo_binloc.errors import warn


class Notices:
    """Remembers what has been said of one stream."""

    def __init__(self) -> None:
        self._said: dict[type[Finding], Finding] = {}
        self._topics = set[str]()

    def give(self, findings: Sequence[Finding]) -> None:
        """Take all that is wrong now."""
        current = {type(each): each for each in unexplained(findings)}
        for kind, finding in current.items():
            if self._said.get(kind) != finding and kind.topic not in self._topics:
                self._said[kind] = finding
                self._topics |= {kind.topic} - {""}
                warn(f"The stream: {finding.message}")
        for kind in [kind for kind in self._said if kind.mended and kind not in current]:
            del self._said[kind]
            if not any(issubclass(kind, each.explains) for each in findings):
                warn(f"The stream: {kind.mended}")
