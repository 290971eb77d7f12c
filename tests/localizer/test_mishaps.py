"""Corrupt samples, a file for each microphone, the home folder, forks, and digital silence."""

import json
import multiprocessing
import threading

import nengo
import numpy as np
import pytest
import soundfile

import nengo_binloc as binloc

RATE, MICS = 16000, ["--head", "mics:0.15", "--model", "duplex-light"]
NOISE = np.random.default_rng(0).normal(0, 0.02, 3 * RATE)
SOUND = np.c_[NOISE, np.roll(NOISE, 3)]  # from 25 degrees
BURSTS = {
    "random bytes": np.frombuffer(np.random.default_rng(1).bytes(6400), "f4").reshape(-1, 2),
    "constant": np.full((800, 2), 3e38),
    "modest": np.random.default_rng(1).uniform(-1e3, 1e3, (800, 2)),
    "one ear": np.c_[np.random.default_rng(1).normal(0, 1e20, 800), NOISE[:800]],
    "long": np.random.default_rng(1).normal(0, 1e6, (6000, 2)),
    "nan": np.array([[0, np.nan]]),
    "infinite": np.full((800, 2), -np.inf),
}


@pytest.fixture(scope="module")
def mics(private_folders):
    return binloc.Localizer("mics:0.15", "duplex-light")


def corrupted(kind, at=RATE):
    sound = SOUND.copy()
    with np.errstate(invalid="ignore"):
        sound[at : at + len(BURSTS[kind])] = BURSTS[kind]
    return sound


@pytest.mark.parametrize("model", ["duplex", "spacemap-tiny"])
@pytest.mark.parametrize("kind", BURSTS)
def test_a_stream_is_right_soon_after_a_burst_and_says_when_that_was(model, kind):
    tracker = binloc.Localizer("mics:0.15", model).tracker(RATE)
    with pytest.warns(binloc.BinlocWarning, match="sample at 1.00 s") as said:
        results = [r for block in np.split(corrupted(kind), 30) for r in tracker.feed(block)]
    assert len(said) == 1
    later = [result.sources[0].lateral for result in results if result.time > 1.7]
    assert later == pytest.approx([25] * 12, abs=4)


def test_a_stream_that_changes_its_unit_is_soon_heard_again(mics):
    with pytest.warns(binloc.BinlocWarning, match="too large"):
        last = mics.tracker(RATE).feed(np.r_[SOUND[:RATE], 2**20 * SOUND[RATE:]])[-1]
    assert last.sources[0].lateral == pytest.approx(25, abs=2)


@pytest.mark.parametrize("kind", ["constant", "modest", "one ear", "long"])
@pytest.mark.parametrize("at", [0, RATE])
def test_a_burst_in_a_recording_is_skipped(mics, kind, at):
    with pytest.warns(binloc.BinlocWarning, match=f"too large to be sound at {at / RATE:.2f} s"):
        found = mics.locate(corrupted(kind, at), RATE)
    assert found.sources[0].lateral == pytest.approx(25, abs=2)


def test_a_piped_nan_is_skipped_and_an_error_does_not_lose_the_open_event(command, tmp_path):
    soundfile.write(tmp_path / "a.wav", corrupted("nan"), RATE, "FLOAT")
    soundfile.write(tmp_path / "mono.wav", NOISE, RATE)
    content = b"".join((tmp_path / name).read_bytes() for name in ("a.wav", "mono.wav"))
    result = command("track", "-", *MICS, "--events", "--format", "json", stdin=content)
    assert "sample at 1.00 s" in result.stderr
    assert "changes from 2 channels to 1" in result.stderr
    assert json.loads(result.stdout)["end"] > 2.5


@pytest.fixture
def apart(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, channel in zip(("left.wav", "right.flac"), SOUND.T, strict=True):
        soundfile.write(name, channel, RATE)
    return ["left.wav", "right.flac"]


@pytest.mark.parametrize("words", [["locate"], ["track"], ["separate", "-o", "out"]])
def test_files_are_joined_as_channels(command, apart, words):
    lines = command(*words, *apart, "--join", *MICS, "--format", "json").stdout.splitlines()
    found = json.loads(lines[-1])
    assert found.get("sources", [found])[0]["lateral"] == pytest.approx(25, abs=2)


def test_joining_in_python_and_what_cannot_be_joined(command, apart, mics):
    assert mics.locate(apart[::-1], join=True).sources[0].lateral == pytest.approx(-25, abs=2)
    assert len(list(mics.track(apart, join=True))) == 29
    assert binloc.check(apart, head="mics:0.15", join=True).channels == ["microphone"] * 2
    assert "left.wav right.flac --join" in command("check", *apart, "--join", *MICS[:2]).stdout
    with pytest.raises(binloc.InputError, match="--join"):
        mics.locate("left.wav")
    with pytest.raises(binloc.InputError, match="two or more files"):
        mics.locate("left.wav", join=True)
    soundfile.write("right.flac", SOUND[:RATE, 1], RATE)
    with pytest.warns(binloc.BinlocWarning, match=r"differ in length \(1.00 to 3.00 s"):
        assert mics.locate(apart, join=True).sources[0].lateral == pytest.approx(25, abs=2)
    soundfile.write("right.flac", NOISE, 8000)
    with pytest.raises(binloc.InputError, match="at 8000 Hz"):
        mics.locate(apart, join=True)


def test_a_tilde_is_the_home_folder(command, tmp_path, monkeypatch):
    (home := tmp_path / "home").mkdir()
    monkeypatch.setenv("HOME", str(home))
    binloc.write_sound("~/a.wav", binloc.Sound(SOUND[:RATE], RATE))
    binloc.Localizer("mics:0.15", "spacemap-tiny").save("~/m.binloc")
    (home / "yaw.csv").write_text("time,yaw\n0,0\n1,0")
    (home / "labels.csv").write_text("file,azimuth\n~/a.wav,25\na.wav,25")
    (home / "array.csv").write_text("x y\n0 0.1\n0 -0.1\n0.1 0")
    assert binloc.read_sound("~/a.wav").duration == 1
    assert binloc.load_head("~/array.csv").positions.shape == (3, 3)
    command("locate", "~/a.wav", "--model=~/m.binloc", "--yaw=~/yaw.csv", "--plot=~/a.png")
    command("separate", "~/a.wav", *MICS, "-o", "~/out")
    command("export", "--to", "c", "--model", "~/m.binloc", "-o", "~/c")
    command("evaluate", "~/labels.csv", *MICS)
    assert all((home / name).exists() for name in ("a.png", "out/a-0.wav", "c/binloc.c"))
    assert not (tmp_path / "~").exists()


@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_child_that_is_forked_during_a_locate_can_locate(mics):
    inside, forked, context = (
        threading.Event(),
        threading.Event(),
        multiprocessing.get_context("fork"),
    )

    def wait(share):
        inside.set()
        forked.wait(60)

    lateral = context.Value("d")

    def in_child():
        lateral.value = mics.locate(SOUND[:, ::-1], RATE).sources[0].lateral

    thread = threading.Thread(target=mics.locate, args=(SOUND, RATE), kwargs={"progress": wait})
    thread.start()
    assert inside.wait(120)
    (child := context.Process(target=in_child)).start()
    forked.set()
    child.join(60)
    child.kill()
    thread.join()
    assert lateral.value == pytest.approx(-25, abs=2)


class Restless(binloc.Model):
    """Its neurons fire by themselves, and it takes that for evidence."""

    tuning_seconds = 0

    def network(self, seed):
        with binloc.HearingNetwork(seed=seed) as network:
            cells = binloc.population(2, binloc.NoisyLIF(), bias=0.02)
            nengo.Connection(network.ears, cells.neurons, transform=0.0)
            network.count("cells", cells)
        return network

    def evidence(self, counts):
        return counts["cells"][:, :1] * (self.azimuth == 30)


def test_a_users_model_has_no_source_in_digital_silence():
    localizer, silence = binloc.Localizer("mics:0.15", Restless), np.zeros((2 * RATE, 2))
    assert not localizer.locate(silence, RATE).sources
    results = list(localizer.track(np.r_[SOUND[:RATE], silence], RATE))
    assert all(result.sources for result in results if 0.3 < result.time < 1)
    assert not any(result.sources for result in results if result.time > 1.6)
