import subprocess
import sys

import numpy as np
import pytest
import soundfile
from scipy.io import savemat

from nengo_binloc._storage import limits
from nengo_binloc.acoustics.directions import great_circle, lateral_angle
from nengo_binloc.errors import BinlocWarning, InputError, LimitError
from nengo_binloc.io.heads.load import load_head

pytestmark = pytest.mark.filterwarnings("error::nengo_binloc.errors.BinlocWarning")


def assert_left_is_left(head):
    lateral = lateral_angle(head.azimuth, head.elevation)
    left, right = np.log(np.sum(head.responses**2, axis=2)).T
    assert np.corrcoef(lateral, left - right)[0, 1] > 0.85


def test_built_in_head():
    head = load_head("kemar")
    assert (head.name, head.responses.shape, head.rate) == ("kemar", (710, 2, 512), 44100)
    assert_left_is_left(head)
    assert load_head(head) is head


def test_built_in_head_needs_no_slow_imports():
    script = """
import sys
from nengo_binloc.io.heads.load import load_head
load_head("kemar")
print(*{"sofar", "scipy", "nengo"} & set(sys.modules))
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == ""


@pytest.mark.parametrize(
    ("name", "directions"),
    [
        *((f"listen/IRC_{subject}_C_HRIR.mat", 187) for subject in range(1002, 1007)),
        ("cipic/hrir_final.mat", 1250),
        ("sofa/FABIAN_pyfar_hrirs.sofa", 358),
        ("sofa/FHK_HRIR_L2354.sofa", 2354),
        ("sofa/dtf_nh2.sofa", 1550),
    ],
)
def test_measured_head_loads_whole(data, name, directions):
    head = load_head(data(f"heads/{name}"))
    assert len(head) == directions
    assert_left_is_left(head)


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("listen/IRC_1002_C_HRIR.mat", "listen/IRC_1002_C"),
        ("listen/IRC_1002_C_HRIR.mat", "sofa/LISTEN_1002_IRC_1002_C_HRIR.sofa"),
        ("cipic/hrir_final.mat", "cipic/CIPIC_subject_003_hrir_final.sofa"),
    ],
)
def test_one_subject_in_two_formats_is_one_head(data, first, second):
    a, b = load_head(data(f"heads/{first}")), load_head(data(f"heads/{second}"), rate=44100)
    assert a.rate == b.rate
    assert great_circle(a.azimuth, a.elevation, b.azimuth, b.elevation).max() < 0.01
    assert np.corrcoef(a.responses.ravel(), b.responses.ravel())[0, 1] > 0.9999


def test_measured_delay_field_gives_the_interaural_delays_of_the_whole_responses(data):
    def lags(name):
        head = load_head(data(f"heads/cipic/CIPIC_subject_003_hrir_final{name}.sofa"))
        left, right = np.fft.rfft(head.responses, 512).swapaxes(0, 1)
        return np.fft.fftshift(np.fft.irfft(right * left.conj()), axes=1).argmax(axis=1)

    assert np.mean(np.abs(lags("") - lags("_itdInDelayField")) <= 1) > 0.99


@pytest.mark.parametrize("name", ["UniS_Anechoic_BRIR_48k.sofa", "Anechoic", "Room_C"])
def test_azimuths_counted_to_the_right_get_a_warning_and_an_option(data, name):
    with pytest.warns(BinlocWarning, match=f"{name} contradict.*Mirror.*--mirror-head"):
        load_head(data(f"rooms/surrey/{name}"))
    assert_left_is_left(load_head(data(f"rooms/surrey/{name}"), mirror=True))


@pytest.fixture
def folder(tmp_path):
    head = load_head("mics:0.2")
    for azimuth in -60, 0, 45:
        response = head.responses[head.nearest(azimuth)].T
        soundfile.write(tmp_path / f"pair_{azimuth}deg.wav", response, 44100)
    (tmp_path / "._pair_10deg.wav").write_text("macOS leaves these")
    return tmp_path


def test_needless_mirroring_is_noticed_from_delays_alone(folder):
    assert load_head(folder).azimuth.tolist() == [-60, 0, 45]
    with pytest.warns(BinlocWarning, match="Leave out --mirror-head"):
        load_head(folder, mirror=True)


@pytest.mark.parametrize(
    ("name", "left"),
    [("azi_{}_ele_{}_DFC", "35"), ("azi_{},0_ele_{},0", "35"), ("azi_{}_ele_{}", "35,3")],
)
def test_folder_named_as_sadie_names_them(tmp_path, name, left):
    head = load_head("mics:0.2")
    for written, azimuth, elevation in [(left, 35, -15), (270, -90, 0)]:
        response = head.responses[head.nearest(azimuth)].T
        soundfile.write(tmp_path / f"{name.format(written, elevation)}.wav", response, 48000)
    found = load_head(tmp_path)
    assert found.azimuth.tolist() == [float(left.replace(",", ".")), -90]
    assert (found.elevation.tolist(), found.rate) == ([-15, 0], 48000)


def test_folder_with_a_response_that_is_cut_short_is_refused(folder):
    path = folder / "pair_45deg.wav"
    path.write_bytes(path.read_bytes()[:-40])
    with pytest.raises(InputError, match=r"pair_45deg\.wav is cut short"):
        load_head(folder)


def test_folder_with_mixed_rates_is_refused(folder):
    soundfile.write(folder / "pair_90deg.wav", np.ones((9, 2)) / 2, 48000)
    with pytest.raises(InputError, match=r"pair_90deg\.wav is not a 2-channel response at 44100"):
        load_head(folder)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("kemar.sofa", None, "does not exist"),
        ("a.sofa", b"", "is empty"),
        ("a.sofa", b"<html>Not found</html>", "cannot be read as SOFA"),
        ("a.mat", b"MATLAB 7.3" + bytes(500), "is damaged, or is not a MAT file of version 5"),
        ("a.txt", b"text", "is not a head"),
        ("", None, "holds no responses"),
    ],
)
def test_bad_file_never_becomes_the_built_in_head(tmp_path, name, content, message):
    if content is not None:
        (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=f"{name} {message}"):
        load_head(tmp_path / name)


def test_mat_file_of_something_else_is_refused(tmp_path):
    savemat(tmp_path / "a.mat", {"x": np.ones(3)})
    with pytest.raises(InputError, match="neither LISTEN"):
        load_head(tmp_path / "a.mat")


def test_mat_file_is_measured_as_unpacked(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "HEAD_SAMPLES", limits.Limit(50_000, "samples in all", ""))
    savemat(tmp_path / "a.mat", {"l_hrir_S": {"content_m": np.zeros(10**5)}}, do_compression=True)
    with pytest.raises(LimitError, match="samples in all"):
        load_head(tmp_path / "a.mat")


@pytest.mark.parametrize("spec", ["sphere", "mics:wide", "sphere:8.75", "mics:-1", "mics:nan"])
def test_bad_size_is_refused(spec):
    with pytest.raises(InputError, match=f"{spec} .*metres"):
        load_head(spec)
