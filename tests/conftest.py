import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def data():
    """The folder of measured heads, rooms and sounds."""
    if not os.environ.get("BINLOC_DATA"):
        pytest.skip("needs measured heads and sounds: set BINLOC_DATA (see docs/data.md)")
    return Path(os.environ["BINLOC_DATA"]).resolve()


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    """Keep the tests out of the user's cache."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("BINLOC_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield
