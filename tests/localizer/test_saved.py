import io
import json
import pickle
import zipfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import nengo_binloc as binloc

# Saved by format version 1: sphere:0.0875 at every 15 degrees, with 12 channels. Never regenerate.
FORMAT_1 = Path(__file__).parent / "format_1"
MODELS = ["duplex", "duplex-light", "spacemap", "synchrony", "synchrony-ideal", "midbrain"]
seeded = settings(derandomize=True, deadline=None, database=None)


@pytest.fixture(scope="module")
def sound():
    return binloc.render(binloc.white_noise(0.3, 44100), binloc.load_head("sphere:0.0875"), 30)


def rewritten(path, change_header=dict, model="duplex", **members):
    with zipfile.ZipFile(FORMAT_1 / f"{model}.binloc") as old, zipfile.ZipFile(path, "w") as new:
        contents = {name: old.read(name) for name in old.namelist()}
        contents["header.json"] = json.dumps(change_header(json.loads(contents["header.json"])))
        for name, content in (contents | {f"{k}.npy": v for k, v in members.items()}).items():
            new.writestr(name, content)
    return path


def npy(array):
    np.save(buffer := io.BytesIO(), array)
    return buffer.getvalue()


@pytest.mark.parametrize("model", MODELS)
def test_format_1_opens(model, sound):
    (source,) = binloc.Localizer.load(FORMAT_1 / f"{model}.binloc").locate(sound).sources
    assert source.lateral == pytest.approx(30, abs=5)


def test_a_saved_gated_map_keeps_its_meaning():
    """It holds spacemap-gated, with all its weights, for mics:0.05. Never regenerate it."""
    localizer = binloc.Localizer.load(FORMAT_1.with_name("format_2") / "spacemap-gated.binloc")
    ears = binloc.render(binloc.speech_like(1, 44100), binloc.load_head("mics:0.05"), 30, snr=30)
    result = localizer.locate(ears, voice=True)
    assert result.sources[0].lateral == pytest.approx(30, abs=3)
    assert result.activation.max() == pytest.approx(154, rel=0.1)


def test_format_2_opens(plane_wave):
    """It holds duplex-light for three microphones on channels 1 to 3 of 4. Never regenerate it."""
    localizer = binloc.Localizer.load(FORMAT_1.with_name("format_2") / "array.binloc")
    sound = np.pad(plane_wave([(0.05, 0), (0, 0.04), (-0.03, -0.02)], -130), [(0, 0), (1, 0)])
    assert localizer.locate(sound, 16000).sources[0].azimuth == pytest.approx(-130, abs=3)


@pytest.mark.parametrize(
    "damage",
    [{"positions": np.zeros((3, 3))}, {"skews": np.ones(2)}, {"channels": [1, 1, 9]}, {"width": 2}],
    ids=lambda damage: next(iter(damage)),
)
def test_a_geometry_that_cannot_be_is_damage(tmp_path, damage):
    members = {f"array.{name}": npy(np.array(array)) for name, array in damage.items()}
    path = rewritten(tmp_path / "m", model="../format_2/array", **members)
    with pytest.raises(binloc.InputError, match="is damaged"):
        binloc.Localizer.load(path)


@settings(seeded, max_examples=12)
@given(model=st.sampled_from(MODELS), channels=st.integers(8, 12), seed=st.integers(0, 2**31 - 2))
def test_a_model_survives_a_round_trip(tmp_path_factory, kemar, sound, model, channels, seed):
    heads = [kemar.subset(np.s_[::29]), binloc.load_head("sphere:0.0875").subset(np.s_[::15])]
    path, original = (
        tmp_path_factory.mktemp("m") / "m",
        binloc.Localizer(heads, model, seed=seed, channels=channels),
    )
    original.save(path)
    before = original.locate(sound)
    for loaded in (binloc.Localizer.load(path), binloc.Localizer(model=path, seed=seed)):
        after = loaded.locate(sound)
        assert after.sources == before.sources != []
        assert np.array_equal(after.activation, before.activation)


@settings(seeded, max_examples=150)
@given(at=st.floats(0, 1), junk=st.binary(max_size=4), cut=st.booleans())
def test_damage_gives_our_error_or_the_same_model(tmp_path_factory, at, junk, cut):
    whole, path = (FORMAT_1 / "duplex.binloc").read_bytes(), tmp_path_factory.getbasetemp() / "bad"
    start = int(at * len(whole))
    path.write_bytes(whole[:start] + junk + (b"" if cut else whole[start + len(junk) :]))
    try:
        outcome = binloc.Localizer.load(path).model.tuning
    except binloc.InputError as error:
        outcome = str(error)
    if isinstance(outcome, str):
        assert str(path) in outcome
    else:
        np.testing.assert_equal(
            outcome, binloc.Localizer.load(FORMAT_1 / "duplex.binloc").model.tuning
        )


@settings(seeded, max_examples=120)
@given(
    model=st.sampled_from(MODELS),
    which=st.integers(0, 99),
    value=st.sampled_from([None, -1, 0, 1e-30, 1e30, 10**12, "x", [], {}, True, float("nan")]),
)
def test_an_edited_setting_gives_our_error_or_works(tmp_path_factory, sound, model, which, value):
    def edit(header):
        header["params"][sorted(header["params"])[which % len(header["params"])]] = value
        return header

    path = rewritten(tmp_path_factory.getbasetemp() / "edited", edit, model)
    try:
        sources = binloc.Localizer.load(path).locate(sound.samples[:1500], 44100).sources
    except binloc.BinlocError:
        sources = []
    assert all(-90 <= source.lateral <= 90 for source in sources)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"change_header": lambda h: h | {"version": 3}}, "version 3, which is newer"),
        ({"change_header": lambda h: h | {"model": "lso"}}, "LSOClassifier.load"),
        ({"change_header": lambda h: h | {"heads": [["a", 1]]}}, "damaged"),
        ({"cues": npy(np.zeros((2, 3, 12)))}, "damaged.*cues"),
        ({"itd": npy(np.full(13, np.nan))}, "damaged.*not finite"),
        ({"itd": npy(np.zeros(13)).replace(b"(13,), }        ", b"(99999999999,),}")}, "damaged"),
    ],
)
def test_an_unusable_file_says_why(tmp_path, change, message):
    with pytest.raises(binloc.InputError, match=message):
        binloc.Localizer.load(rewritten(tmp_path / "m", **change))


def test_loading_never_runs_code(tmp_path):
    class Trap:
        def __reduce__(self):
            return Path.touch, (tmp_path / "ran",)

    (tmp_path / "pickled").write_bytes(pickle.dumps(Trap()))
    for path in (tmp_path / "pickled", rewritten(tmp_path / "m", itd=npy(np.array([Trap()])))):
        with pytest.raises(binloc.InputError, match="not a saved model"):
            binloc.Localizer.load(path)
    assert not (tmp_path / "ran").exists()


def test_a_file_that_unpacks_too_large_is_refused_unread(tmp_path):
    content = bytearray((FORMAT_1 / "duplex.binloc").read_bytes())
    entry = content.rindex(b"PK\x01\x02")
    content[entry + 24 : entry + 28] = (2**31).to_bytes(4, "little")
    (tmp_path / "m").write_bytes(content)
    with pytest.raises(binloc.LimitError, match="bytes when unpacked"):
        binloc.Localizer.load(tmp_path / "m")
