"""The midbrain model's accuracy on a measured head with real speech, and its speed.

Run it on an idle machine, with BINLOC_DATA set: ``python benchmarks/midbrain.py``.
"""

import json
import os
import tempfile
from pathlib import Path

from nengo_binloc.evaluation.reproduction import reproduce
from nengo_binloc.evaluation.settings import Settings

_HEAD = "heads/listen/IRC_1005_C_HRIR.mat"  # the model's settings were chosen on subject 1002


def midbrain(data: Path) -> dict[str, float | None]:
    """The figures of ``binloc reproduce liu-2008``, by name."""
    settings = Settings(heads=(str(data / _HEAD),), sounds=(str(data / "speech"),))
    with tempfile.TemporaryDirectory() as folder:
        result = reproduce("liu-2008", folder, settings, notify=lambda _: None)
    return {finding.name: finding.ours for finding in result.figures}


def main() -> None:
    if not os.environ.get("BINLOC_DATA"):
        raise SystemExit("Set BINLOC_DATA to the folder of measured data: see docs/data.md.")
    print(json.dumps(midbrain(Path(os.environ["BINLOC_DATA"])), indent=1))


if __name__ == "__main__":
    main()
