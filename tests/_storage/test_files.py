import errno
import os
import signal
import subprocess
import sys

import pytest

from nengo_binloc._storage.files import atomic_path, check_output
from nengo_binloc.errors import OutputError


@pytest.fixture
def earlier(tmp_path):
    path = tmp_path / "out.wav"
    path.write_text("earlier")
    return path


def write_half(path, failure):
    with atomic_path(path) as temporary:
        temporary.write_text("half")
        raise failure


def test_output_appears_only_when_whole(earlier):
    with atomic_path(earlier) as temporary:
        assert temporary.suffix == ".wav"
        temporary.write_text("new")
        assert earlier.read_text() == "earlier"
    assert earlier.read_text() == "new"
    assert list(earlier.parent.iterdir()) == [earlier]


@pytest.mark.parametrize(
    ("failure", "raised", "message"),
    [
        (OSError(errno.ENOSPC, "No space left on device"), OutputError, "out.wav: No space left"),
        (KeyboardInterrupt("stop"), KeyboardInterrupt, "stop"),
    ],
)
def test_failure_leaves_the_earlier_output_and_no_litter(earlier, failure, raised, message):
    with pytest.raises(raised, match=message):
        write_half(earlier, failure)
    assert earlier.read_text() == "earlier"
    assert list(earlier.parent.iterdir()) == [earlier]


def test_kill_leaves_the_earlier_output(earlier):
    script = """
import os, signal, sys
from nengo_binloc._storage.files import atomic_path
with atomic_path(sys.argv[1]) as temporary:
    temporary.write_text("half")
    os.kill(os.getpid(), signal.SIGKILL)
"""
    assert subprocess.run([sys.executable, "-c", script, earlier]).returncode == -signal.SIGKILL
    assert earlier.read_text() == "earlier"


def test_sound_that_does_not_fit_on_the_disk_leaves_the_earlier_output(earlier):
    script = """
import resource, sys
from nengo_binloc.io.audio.files import write_sound
from nengo_binloc.acoustics.stimuli import white_noise
resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))
write_sound(sys.argv[1], white_noise(1, 16000))
"""
    run = subprocess.run([sys.executable, "-c", script, earlier], capture_output=True, text=True)
    assert f"OutputError: Cannot write {earlier}" in run.stderr
    assert earlier.read_text() == "earlier"
    assert list(earlier.parent.iterdir()) == [earlier]


def test_symbolic_link_is_written_through(earlier):
    link = earlier.with_name("link.wav")
    link.symlink_to(earlier)
    with atomic_path(link) as temporary:
        temporary.write_text("new")
    assert link.is_symlink()
    assert earlier.read_text() == "new"


@pytest.mark.parametrize("link", [os.symlink, os.link])
def test_output_may_not_be_an_input_under_another_name(earlier, link):
    alias = earlier.with_name("alias.wav")
    link(earlier, alias)
    with pytest.raises(OutputError, match="also an input"):
        check_output(alias, [earlier.with_name("missing.wav"), earlier])


def test_output_needs_somewhere_to_go(tmp_path):
    with pytest.raises(OutputError, match="does not exist"):
        check_output(tmp_path / "nowhere" / "out.wav")
    with pytest.raises(OutputError, match="not a regular file"):
        check_output(tmp_path)


@pytest.mark.parametrize("mode", [0o600, 0o664, 0o755])
def test_saving_over_a_file_keeps_its_permissions(earlier, mode):
    earlier.chmod(mode)
    with atomic_path(earlier) as temporary:
        temporary.write_text("new")
        assert temporary.stat().st_mode & 0o077 == 0
    assert (earlier.read_text(), earlier.stat().st_mode & 0o777) == ("new", mode)


def test_a_new_file_gets_the_usual_permissions(earlier):
    with atomic_path(earlier.with_name("new")) as temporary:
        temporary.write_text("new")
    assert earlier.with_name("new").stat().st_mode == earlier.stat().st_mode


def test_a_read_only_file_is_not_replaced(earlier):
    earlier.chmod(0o444)
    with pytest.raises(OutputError, match="read-only"):
        check_output(earlier)
    with pytest.raises(OutputError, match="read-only"):
        write_half(earlier, AssertionError())
    assert earlier.read_text() == "earlier"


def test_a_name_that_is_too_long_is_found_ahead_and_the_check_leaves_nothing(tmp_path):
    with pytest.raises(OutputError, match="too long"):
        check_output(tmp_path / ("x" * 300))
    check_output(tmp_path / "out.wav")
    assert not list(tmp_path.iterdir())


def test_a_folder_that_cannot_be_written_is_found_ahead(tmp_path):
    script = """
import os
from nengo_binloc._storage.files import check_output
os.chmod(".", 0o555)
if os.geteuid() == 0:
    os.seteuid(65534)
check_output("out.wav")
"""
    run = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True)
    assert b"OutputError: Cannot write out.wav: Permission denied" in run.stderr
