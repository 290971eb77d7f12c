import os

import netCDF4
import numpy as np
import pytest
import sofar

from nengo_binloc.errors import InputError, LimitError
from nengo_binloc.io.heads.load import load_head

AZIMUTHS = [-45, 0, 90]
SPHERICAL = np.array([[315, 0, 1.5], [0, 0, 1.5], [90, 0, 1.5]])
CARTESIAN = np.array([[1.0, -1, 0], [2, 0, 0], [0, 1, 0]])
ONSETS = np.array([[4, 0], [1, 1], [0, 7]])
CLICKS = np.eye(16)[ONSETS]


@pytest.fixture
def write(tmp_path):
    """Write the least that a file can hold. A variable is its values, or (values, type)."""

    def write(convention="SimpleFreeFieldHRIR", **variables):
        defaults = {
            "Data_IR": CLICKS,
            "Data_SamplingRate": [96000],
            "SourcePosition": (SPHERICAL, "spherical"),
        }
        with netCDF4.Dataset(tmp_path / "head.sofa", "w") as file:
            file.SOFAConventions = convention
            file.Organization = "Köln".encode("latin-1")
            for name, given in (defaults | variables).items():
                values, kind = given if isinstance(given, tuple) else (given, None)
                shape = np.shape(values)
                axes = [file.createDimension(f"{name}{i}", n) for i, n in enumerate(shape)]
                variable = file.createVariable(name.replace("_", "."), "f8", axes, zlib=True)
                if np.size(values) < 10**6:  # a larger one is only declared
                    variable[:] = values
                if kind:
                    variable.Type = kind
        return tmp_path / "head.sofa"

    return write


def assert_clicks(head):
    assert (head.azimuth.tolist(), head.elevation.tolist()) == (AZIMUTHS, [0, 0, 0])
    assert head.rate == 96000
    np.testing.assert_allclose(head.responses[..., :16], CLICKS, atol=1e-12)


@pytest.mark.parametrize("convention", ["SimpleFreeFieldHRIR", "GeneralFIR"])
def test_file_written_by_sofar(tmp_path, convention):
    sofa = sofar.Sofa(convention)
    sofa.Data_IR, sofa.Data_Delay, sofa.Data_SamplingRate = CLICKS, np.zeros((1, 2)), 96000
    sofa.SourcePosition, sofa.ReceiverPosition = SPHERICAL, [[0, -0.09, 0], [0, 0.09, 0]]
    sofar.write_sofa(tmp_path / "a.sofa", sofa)
    assert_clicks(load_head((tmp_path / "a.sofa").rename(tmp_path / "[é] $a.SOFA")))


@pytest.mark.parametrize(
    "variables",
    [
        {},
        {"SourcePosition": (CARTESIAN, "Cartesian")},
        {"SourcePosition": ([[-45.0001, 0, 0], [359.9999, 1e-5, 0], [90, 0, 0]], "spherical")},
        {"SourcePosition": (CARTESIAN + 3, "cartesian"), "ListenerPosition": [[3, 3, 3]]},
        {"ListenerPosition": ([[0, 0, 0]], "spherical"), "ListenerView": [[0, 0, 0]]},
        {"SourcePosition": (CARTESIAN * [1, -1, 1], "cartesian"), "ListenerUp": [[0, 0, -1]]},
        {
            "SourcePosition": ([[2, 0, 0]], "cartesian"),
            "ListenerView": ([[45, 0, 1], [0, 0, 1], [-90, 0, 1]], "spherical"),
            "ListenerUp": [[0, 90, 1]],
        },
        {
            "SourcePosition": ([[0, 0, 1]], "spherical"),
            "ListenerView": ([[45, 0, 1], [0, 0, 0], [270, 0, 1]], "spherical"),
            "ListenerUp": [[0, 0, 1]],
        },
        {"SourcePosition": (SPHERICAL * [[1, 1, 0], [1, 1, 1], [1, 1, 0]], "spherical")},
        {"Data_IR": np.eye(16)[0 * ONSETS], "Data_Delay": ONSETS + 1000},
        {"Data_IR": CLICKS, "Data_Delay": [[3.5, 3.5]]},
    ],
    ids=[
        *["bare", "cartesian", "inexact", "room", "zeros", "upside down", "turning listener"],
        *["up left unset", "some distances 0", "delay per response", "common delay"],
    ],
)
def test_every_way_to_say_it_gives_the_same_head(write, variables):
    assert_clicks(load_head(write(**variables)))


@pytest.mark.parametrize(
    ("convention", "responses"),
    [
        ("MultiSpeakerBRIR", CLICKS.transpose(1, 0, 2)[None]),
        ("FreeFieldHRIR", CLICKS.transpose(1, 2, 0)[None]),
    ],
)
def test_directions_may_be_emitters(write, convention, responses):
    path = write(
        convention,
        Data_IR=responses,
        Data_Delay=np.zeros((1, 2, 3)),
        SourcePosition=([[0, 0, 0]], "spherical"),
        EmitterPosition=(SPHERICAL[..., None], "spherical"),
    )
    assert_clicks(load_head(path))


def test_a_listener_who_turns_and_nods_with_up_left_unset(write):
    path = write(
        SourcePosition=([[0, 0, 1]], "spherical"),
        ListenerView=([[0, 90, 1], [0, -30, 1], [-150, 0, 1]], "spherical"),
        ListenerUp=([[0, 0, 1]], "spherical"),
    )
    head = load_head(path)
    assert (head.azimuth.tolist(), head.elevation.tolist()) == ([0, 150, 0], [-90, 0, 30])


def test_free_field_responses_as_sofar_writes_them_by_default(tmp_path):
    sofa = sofar.Sofa("FreeFieldHRIR")
    sofa.Data_IR, sofa.Data_SamplingRate = CLICKS[..., None], 96000
    sofa.SourcePosition = SPHERICAL
    sofar.write_sofa(tmp_path / "a.sofa", sofa)
    assert_clicks(load_head(tmp_path / "a.sofa"))


@pytest.mark.parametrize("convention", ["SimpleFreeFieldHRTF", "FreeFieldHRTF"])
def test_transfer_functions_become_their_responses(tmp_path, convention):
    sofa, spectra = sofar.Sofa(convention), np.fft.rfft(CLICKS)
    spectra = spectra[..., None] if convention == "FreeFieldHRTF" else spectra
    sofa.Data_Real, sofa.Data_Imag, sofa.SourcePosition = spectra.real, spectra.imag, SPHERICAL
    sofa.N = np.fft.rfftfreq(16, 1 / 96000)
    sofar.write_sofa(tmp_path / "a.sofa", sofa)
    assert_clicks(load_head(tmp_path / "a.sofa"))


def test_fractional_delay_is_kept(write):
    head = load_head(write(Data_IR=np.eye(16)[0 * ONSETS], Data_Delay=ONSETS * 0.3))
    left, right = np.fft.rfft(head.responses, 1000)[..., 100].T  # at a tenth of the rate
    lags = np.angle(left / right) / (2 * np.pi * 0.1)
    np.testing.assert_allclose(lags, [-1.2, 0, 2.1], atol=0.02)
    np.testing.assert_allclose(np.abs([left, right]), 1, atol=0.01)


def test_one_response_is_kept_per_direction(write):
    positions = [[0, 0, 0.5], [0, 0, 2], [360, 0, 2], [0, 90, 1], [120, 90, 1], [180, 100, 1]]
    gains = np.array([1, 2, 3, 4, 5, 6, 0])
    path = write(
        Data_IR=gains[:, None, None] * np.ones((2, 4)),
        SourcePosition=([*positions, [30, 0, 1]], "spherical"),
    )
    head = load_head(path)
    assert (head.azimuth.tolist(), head.elevation.tolist()) == ([0, 0, 0], [0, 80, 90])
    assert head.responses[:, 0, 0].tolist() == [2, 6, 4]


def test_rate_overrides_a_header_that_is_no_use(write):
    path = write(Data_SamplingRate=[96])
    with pytest.raises(InputError, match="sample rate of 96"):
        load_head(path)
    assert_clicks(load_head(path, rate=96000))


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        ({"convention": "SimpleFreeFieldHRSOS"}, "convention SimpleFreeFieldHRSOS"),
        ({"convention": "SimpleHeadphoneIR"}, "convention SimpleHeadphoneIR"),
        ({"Data_IR": np.ones((3, 17, 8))}, "17 receivers"),
        ({"Data_IR": CLICKS * np.nan}, "NaN"),
        ({"Data_IR": CLICKS * 0}, "fewer than 2"),
        ({"Data_SamplingRate": [8000, 8000, 16000]}, "mixes sample rates"),
        ({"Data_Delay": [[0, np.nan]]}, "Data.Delay"),
        ({"SourcePosition": SPHERICAL}, "of no type"),
        ({"SourcePosition": (SPHERICAL, "spherical harmonics")}, "spherical harmonics"),
        ({"SourcePosition": (SPHERICAL[:1], "spherical")}, "fewer than 2"),
        ({"SourcePosition": (SPHERICAL[:2], "spherical")}, "cannot be read as SOFA"),
        ({"SourcePosition": (0 * CARTESIAN, "cartesian")}, "gives no direction"),
        ({"SourcePosition": np.broadcast_to(0, (10**9, 3))}, "wrong shape"),
    ],
)
def test_unusable_file_is_refused_by_name(write, variables, message):
    with pytest.raises(InputError, match=f"head.sofa .*{message}"):
        load_head(write(**variables))


def test_cut_off_file_is_refused(write):
    path = write()
    os.truncate(path, path.stat().st_size // 2)
    with pytest.raises(InputError, match=r"head\.sofa cannot be read as SOFA"):
        load_head(path)


@pytest.mark.parametrize(
    ("variables", "limit"),
    [
        ({"Data_IR": np.broadcast_to(0, (10**9, 2, 256))}, "directions"),
        ({"Data_IR": np.broadcast_to(0, (3, 2, 10**11))}, "samples per response"),
        ({"Data_IR": np.broadcast_to(0, (40_000, 2, 200_000))}, "samples in all"),
        ({"Data_Delay": [[0, 1e12]]}, "samples per response"),
    ],
)
def test_size_is_refused_before_it_is_allocated(write, variables, limit):
    with pytest.raises(LimitError, match=f"{limit}; the limit is .*--head"):
        load_head(write(**variables))


def test_second_reading_parses_nothing(write, monkeypatch):
    path = write()
    load_head(path)
    monkeypatch.delattr("subprocess.run")
    assert_clicks(load_head(path))


def test_changed_file_is_not_served_from_the_cache(write):
    path = write()
    before = path.stat()
    load_head(path)
    os.utime(write(Data_IR=-CLICKS), ns=(before.st_atime_ns, before.st_mtime_ns))
    np.testing.assert_array_equal(load_head(path).responses, -CLICKS)


@pytest.mark.parametrize("part", ["Emitter", "Receiver"])
def test_spherical_harmonics_are_refused_by_name(write, part):
    positions = {f"{part}Position": (np.zeros((4, 3)), "spherical harmonics")}
    path = write("FreeFieldHRIR", Data_IR=CLICKS[..., None].repeat(4, axis=3), **positions)
    with pytest.raises(InputError, match="convention FreeFieldHRIR with spherical harmonics"):
        load_head(path)
