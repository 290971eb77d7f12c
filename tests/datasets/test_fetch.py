"""`binloc data`, against a server of the test's own."""

import hashlib
import io
import threading
import zipfile
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import numpy as np
import pytest
import soundfile
from scipy.io import savemat

import nengo_binloc as binloc
from nengo_binloc.datasets import catalogue, download
from nengo_binloc.datasets.catalogue import SETS, Source, set_of, sources_of
from nengo_binloc.datasets.conversions import CONVERSIONS
from nengo_binloc.datasets.folder import find
from nengo_binloc.scenes.corpus import Corpus

FILES = {f"/{n}.flac": np.random.default_rng(n).bytes(200_000) for n in range(3)}


@pytest.fixture
def host(monkeypatch, tmp_path):
    """Serves `FILES` as the set ``speech``. ``faults`` maps a path to what goes wrong with it."""
    host = SimpleNamespace(asked=[], faults={}, folder=tmp_path / "my data")

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            host.asked.append(self.path)
            whole, fault = FILES[self.path], host.faults.get(self.path)
            if fault == "gone":
                return self.send_error(404)
            self.send_response(200)
            self.send_header("Content-Length", str(len(whole)))
            self.end_headers()
            return self.wfile.write(
                {"cut": whole[:99_000], "corrupt": whole[::-1]}.get(fault, whole)
            )

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        host.address = f"http://127.0.0.1:{server.server_port}"
        host.sources = [
            Source(f"speech{path}", host.address + path, hashlib.sha256(own).hexdigest(), "copy")
            for path, own in FILES.items()
        ]
        monkeypatch.setattr(catalogue, "_sources", lambda: host.sources)
        monkeypatch.setenv("BINLOC_DATA", str(host.folder))
        monkeypatch.setenv("NO_PROXY", "127.0.0.1")
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield host
        server.shutdown()


def held(folder):
    return {f"/{path.name}": path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_set_is_fetched_once_with_its_credit_and_only_when_asked(command, host):
    assert "speech (about 2 MB; not fetched)" in command("data", "list").stdout
    assert host.asked == []
    result = command("data", "fetch", "Speech")
    assert ("Panayotov" in result.stderr, "CC BY 4.0" in result.stderr) == (True, True)
    assert held(host.folder) == held(host.folder / "speech") == FILES
    assert "speech: 0 new files" in command("data", "fetch").stdout
    assert host.asked == list(FILES)
    assert "speech (about 2 MB; here)" in command("data", "list").stdout
    assert command("data", "path").stdout == f"{host.folder}\n"


@pytest.mark.parametrize(
    ("fault", "cause"), [("cut", "connection failed"), ("corrupt", "another hash"), ("gone", "404")]
)
def test_a_failed_download_leaves_no_part_of_a_set_and_goes_on(command, host, fault, cause):
    host.faults["/1.flac"] = fault
    result = command("data", "fetch", "speech")
    assert (result.exit_code, cause in result.stderr) == (1, True)
    assert not (host.folder / "speech").exists()
    assert list(held(host.folder).values()) == [FILES["/0.flac"]]
    host.faults.clear(), host.asked.clear()
    assert command("data", "fetch", "speech").exit_code == 0
    assert (host.asked, held(host.folder)) == (["/1.flac", "/2.flac"], FILES)


def test_ctrl_c_leaves_nothing_half_written(host):
    def interrupt(share):
        if share > 0.5:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        download.fetch("speech", host.folder, interrupt, None)
    assert list(held(host.folder).values()) == [FILES["/0.flac"]]


def test_a_damaged_file_is_fetched_again(command, host):
    command("data", "fetch", "speech")
    (host.folder / "speech/2.flac").write_bytes(b"damaged")
    host.faults["/2.flac"] = "cut"
    command("data", "fetch", "speech")
    with pytest.raises(binloc.InputError, match="`binloc data fetch speech`"):
        find("speech")
    host.faults.clear()
    assert "1 new file " in command("data", "fetch", "speech").stdout
    assert (host.asked[4:], held(host.folder)) == (["/2.flac"], FILES)


def test_a_mirror_stands_in_for_every_host(command, host):
    host.sources = [s._replace(address=f"unused://host{s.file[6:]}") for s in host.sources]
    assert command("data", "fetch", "speech", "--mirror", f"{host.address}/").exit_code == 0
    assert held(host.folder) == FILES


def test_a_set_without_a_source_does_not_stop_the_others(command, host):
    result = command("data", "fetch", "instruments", "speech")
    assert (result.exit_code, "No source is known for instruments" in result.stderr) == (1, True)
    assert held(host.folder) == FILES


def test_a_folder_that_cannot_be_written_gets_one_message(command, host):
    host.folder.write_text("a file")
    result = command("data", "fetch", "speech")
    assert (result.exit_code, str(host.folder) in result.stderr) == (1, True)


def test_every_file_has_one_set_and_a_pinned_address():
    sources = catalogue._sources()
    assert len({source.file for source in sources}) == len(sources) > 600
    for source in sources:
        assert (set_of(source.file) in SETS, source.conversion in CONVERSIONS) == (True, True)
        assert (source.address[:8], len(bytes.fromhex(source.sha256))) == ("https://", 32)
    assert all(bool(own.megabytes) == bool(sources_of(name)) for name, own in SETS.items())


@pytest.mark.parametrize("name", [name for name in SETS if sources_of(name)])
def test_the_catalogue_describes_the_data_behind_the_figures(data, name):
    first = sources_of(name)[0].file
    assert download.missing(name, data(first).parents[first.count("/")]) == []


def test_training_names_the_command_that_gets_its_data(command):
    result = command("train-gate", "--model", "spacemap-gated", "-o", "own.gate")
    assert (
        result.exit_code,
        "fetch surrey training-speech events music listen ari`" in result.stderr,
    ) == (1, True)


@pytest.mark.filterwarnings("ignore:.*Training goes on without")
def test_training_runs_without_the_set_that_has_no_source(few):
    for file in few.glob("instruments/*"):
        file.unlink()
    if (few / "instruments").exists():
        (few / "instruments").rmdir()
    with pytest.warns(binloc.BinlocWarning, match="No source is known for the set instruments"):
        corpus = Corpus.read(few)
    assert (corpus.notes, bool(corpus.talkers)) == ([], True)


def test_a_wav_file_becomes_flac_with_the_same_samples(tmp_path):
    samples = np.random.default_rng(0).integers(-30000, 30000, (40000, 4), dtype="int16")
    soundfile.write(tmp_path / "take.wav", samples, 16000)
    CONVERSIONS["encode"](tmp_path / "take.wav", "take", tmp_path / "take.flac")
    assert soundfile.info(tmp_path / "take.flac").format == "FLAC"
    np.testing.assert_array_equal(soundfile.read(tmp_path / "take.flac", dtype="int16")[0], samples)


def test_a_sound_track_keeps_its_samples(data, tmp_path):
    walk = data("live/locata/walk0.m4a")
    CONVERSIONS["sound-track"](walk, "walk0", tmp_path / "track.m4a")
    before, after = map(binloc.read_sound, [walk, tmp_path / "track.m4a"])
    np.testing.assert_array_equal(after.samples, before.samples)


def test_the_ears_of_an_aachen_response_are_joined_with_the_left_first(tmp_path):
    """The database numbers the right ear 0 and the left ear 1."""
    with zipfile.ZipFile(tmp_path / "air.zip", "w") as archive:
        for ear, peak in enumerate([0.01, 0.02]):
            savemat(file := io.BytesIO(), {"h_air": peak * np.eye(1, 96000, 5)})
            archive.writestr(f"AIR_1_4/air_binaural_office_{ear}_1_2.mat", file.getvalue())
    CONVERSIONS["aachen"](tmp_path / "air.zip", "office_2", tmp_path / "office_2.flac")
    response = binloc.read_sound(tmp_path / "office_2.flac")
    assert (response.duration, response.samples[5]) == (1.2, pytest.approx([0.9, 0.45], abs=1e-6))


def test_a_paper_uses_what_was_fetched_and_says_how_to_get_the_rest(tmp_path, monkeypatch):
    (tmp_path / "speech").mkdir()
    binloc.write_sound(tmp_path / "speech/one.flac", binloc.speech_like(1, 16000))
    monkeypatch.setenv("BINLOC_DATA", str(tmp_path))
    monkeypatch.setattr("nengo_binloc.models.midbrain.paper.experiments", lambda run: None)
    found = binloc.reproduce("liu-2008", tmp_path / "found", notify=str)
    assert (list(found.settings.heads), list(found.settings.sounds)) == (
        [],
        [str(tmp_path / "speech")],
    )
    assert "`binloc data fetch listen`" in found.notes[1]
    told = binloc.reproduce(
        "liu-2008", tmp_path / "told", binloc.Settings(heads=["kemar"]), notify=str
    )
    assert list(told.settings.sounds) == []
