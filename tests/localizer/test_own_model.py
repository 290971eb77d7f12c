"""A model from outside the package, through everything that takes a model."""

import dataclasses
import importlib
import json
import shutil
import subprocess
import sys
import zipfile
from importlib.util import find_spec
from pathlib import Path

import nengo
import numpy as np
import pytest

import nengo_binloc as binloc
from nengo_binloc.readout import model as models
from nengo_binloc.readout.bayes import BayesRule

EXAMPLE = Path(__file__).parents[2] / "examples/hemispheric_mso.py"
PATH, RATE = "their_package.mso:HemisphericMSO", 44100


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("theirs")
    (folder / "their_package").mkdir()
    shutil.copy(EXAMPLE, folder / "their_package/mso.py")
    return folder


@pytest.fixture(scope="module")
def theirs(folder):
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(folder)
        return importlib.import_module("their_package.mso")


@pytest.fixture(scope="module")
def head():
    whole = binloc.load_head("mics:0.15")
    return whole.subset([whole.nearest(azimuth) for azimuth in range(-90, 91, 5)])


@pytest.fixture(scope="module")
def mso(theirs, head):
    return binloc.Localizer(head, theirs.HemisphericMSO)


def noise(head, azimuth, seconds=0.4, seed=5):
    return binloc.render(binloc.white_noise(seconds, RATE, seed), head, azimuth, snr=30)


def test_a_class_its_parameters_and_its_path_are_the_same_model(theirs, head, mso):
    expected = mso.locate(sound := noise(head, 30))
    assert expected.sources[0].lateral == pytest.approx(30, abs=5)
    assert expected.sources[0].ambiguous
    for model in (theirs.MSOParams(), PATH, "hemispheric-mso"):
        assert binloc.Localizer(head, model).locate(sound) == expected
    assert len(binloc.Localizer(head, PATH, channels=3).model.frequencies) == 3


def test_silence_and_unrelated_noise_hold_no_source(mso):
    assert mso.locate(np.random.default_rng(3).normal(size=(RATE, 2)), RATE).sources == []
    assert [r.sources for r in mso.tracker(RATE).feed(np.zeros((RATE // 2, 2)))] == [[]] * 4


def test_two_sources_are_found_and_tracked(mso, head):
    samples = np.concatenate([noise(head, -30, 0.6).samples, noise(head, 20, 0.6).samples])
    found = sorted(source.lateral for source in mso.locate(samples, RATE, sources=2).sources)
    assert found == pytest.approx([-30, 20], abs=6)
    first, *_, last = (result.sources[0] for result in mso.track(samples, RATE))
    assert [first.lateral, last.lateral] == pytest.approx([-30, 20], abs=6)
    assert first.id != last.id


def test_a_turn_tells_it_front_from_back(mso, turning):
    yaw = [(0, 0), (1.5, -60)]
    (source,) = mso.locate(turning(150, yaw), 16000, yaw=yaw).sources
    assert source.world_azimuth == pytest.approx(150, abs=10)
    assert source.front_back_known


def test_it_learns_from_recordings_whose_labels_no_head_has(theirs, head):
    lessons = [(noise(head, azimuth, seed=1), -azimuth) for azimuth in (-40, -20, 0, 20, 40)]
    learned = binloc.Localizer.train(lessons, theirs.HemisphericMSO)
    assert learned.locate(noise(head, 20)).sources[0].lateral == pytest.approx(-20, abs=3)


def test_it_hears_all_around_with_an_array_and_is_saved(theirs, plane_wave, tmp_path):
    array = binloc.load_head("ring:3:0.09")
    localizer = binloc.Localizer(array, theirs.HemisphericMSO)
    localizer.save(tmp_path / "array.binloc")
    wave = binloc.white_noise(0.5, 16000, 5).samples[:, 0]
    for azimuth in (-150, 80):
        result = localizer.locate(sound := plane_wave(array.positions, azimuth, wave=wave), 16000)
        assert [source.azimuth for source in result.sources] == pytest.approx([azimuth], abs=8)
    assert binloc.Localizer.load(tmp_path / "array.binloc").locate(sound, 16000) == result
    assert list(localizer.track(sound, 16000))[-1].sources[0].azimuth == pytest.approx(80, abs=8)
    for level in (0, 0.1):
        unrelated = level * np.random.default_rng(0).standard_normal((16000, 3))
        assert localizer.locate(unrelated, 16000).sources == []


def test_ears_take_it(mso, head):
    with nengo.Network() as model:
        probe = nengo.Probe(binloc.Ears(noise(head, -30), localizer=mso).output)
    with nengo.Simulator(model, progress_bar=False) as sim:
        sim.run(0.3)
    assert sim.data[probe][-1] == pytest.approx([0.87, -0.5, 0], abs=0.1)


@pytest.mark.parametrize("backend", ["nengo", "nengo-dl"])
def test_other_back_ends_run_it(mso, head, backend):
    if backend == "nengo-dl" and not find_spec("nengo_dl"):
        pytest.skip("needs the dl extra")
    result = binloc.Localizer(model=mso.model, backend=backend).locate(noise(head, -25, 0.05))
    assert result.sources[0].lateral == pytest.approx(-25, abs=8)


def test_the_commands_take_it(command, theirs, head):
    binloc.write_sound("near.wav", noise(head, 20))
    binloc.write_sound("far.wav", noise(head, -40))
    Path("labels.csv").write_text("file,azimuth\nnear.wav,20\nfar.wav,-40\n")
    assert command("train", "labels.csv", "--model", PATH, "-o", "own.binloc").exit_code == 0
    for model in (["own.binloc"], [PATH, "--head", "mics:0.15", "--channels", 6]):
        run = command("locate", "near.wav", "--format", "json", "--model", *model)
        assert json.loads(run.stdout)["sources"][0]["lateral"] == pytest.approx(20, abs=6)
        assert run.stderr == ""
    run = command("evaluate", "labels.csv", "--model", "own.binloc", "--format", "json")
    assert json.loads(run.stdout.splitlines()[0])["method"] == "hemispheric-mso"


@pytest.fixture
def saved(mso, tmp_path):
    mso.save(path := tmp_path / "own.binloc")
    return path


@pytest.fixture
def unknown(monkeypatch, theirs):
    """As in a program that has not imported it."""
    own = [kind for kind in models.DEFINED if kind.name != "hemispheric-mso"]
    monkeypatch.setattr(models, "DEFINED", own)
    monkeypatch.delitem(sys.modules, "their_package.mso")


def test_a_saved_file_opens_where_its_class_is_defined_or_given(saved, mso, head, theirs):
    expected = mso.locate(sound := noise(head, 30))
    assert binloc.Localizer.load(saved).locate(sound) == expected
    assert binloc.Localizer.load(saved, model=theirs.HemisphericMSO).locate(sound) == expected
    with pytest.raises(binloc.InputError, match="holds the model 'hemispheric-mso', and not 'dup"):
        binloc.Localizer.load(saved, model="duplex")


@pytest.mark.parametrize("name", ["hemispheric-mso", PATH])
def test_a_saved_file_imports_nothing(saved, unknown, folder, monkeypatch, name):
    monkeypatch.syspath_prepend(folder)
    with zipfile.ZipFile(saved) as archive:
        members = {member: archive.read(member) for member in archive.namelist()}
    members["header.json"] = json.dumps(json.loads(members["header.json"]) | {"model": name})
    with zipfile.ZipFile(saved, "w") as archive:
        for member, content in members.items():
            archive.writestr(member, content)
    with pytest.raises(binloc.InputError, match=f"{PATH}.*install.*--model-class"):
        binloc.Localizer.load(saved)
    assert "their_package.mso" not in sys.modules


def test_an_entry_point_names_it_and_opens_its_files(saved, unknown, folder, monkeypatch, tmp_path):
    (about := tmp_path / "theirs-1.0.dist-info").mkdir()
    (about / "METADATA").write_text("Name: theirs\nVersion: 1.0\n")
    (about / "entry_points.txt").write_text(f"[nengo_binloc.models]\nmy.mso = {PATH}\n")
    for path in (folder, tmp_path):
        monkeypatch.syspath_prepend(path)
    opened = type(binloc.Localizer.load(saved).model)
    assert opened.name == "hemispheric-mso"
    assert type(binloc.Localizer("mics:0.15", "my.mso", channels=1).model) is opened


def test_a_command_imports_the_class_that_the_user_names_from_the_folder(saved, folder, head):
    binloc.write_sound(sound := saved.with_name("take.wav"), noise(head, 30))
    words = "locate", sound, "--model", saved, "--model-class", PATH, "--format", "json"
    printed = subprocess.check_output(
        [sys.executable, "-P", "-m", "nengo_binloc", *words], cwd=folder
    )
    assert json.loads(printed)["sources"][0]["lateral"] == pytest.approx(30, abs=5)


@dataclasses.dataclass(frozen=True)
class WithAnArray:
    weights: np.ndarray = dataclasses.field(default_factory=lambda: np.ones(2))


def counting(self, seed):
    network = binloc.HearingNetwork()
    with network:
        cells = binloc.population(2, binloc.PhaseLocking())
        nengo.Connection(network.ears, cells.neurons)
    network.count("cells", cells)
    return network


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ({"network": binloc.Model.network}, "no network"),
        ({"network": lambda self, seed: nengo.Network()}, "gave a Network"),
        ({"network": lambda self, seed: binloc.HearingNetwork()}, "counts no spikes"),
        ({"evidence": binloc.Model.evidence}, "no evidence"),
        ({"evidence": lambda self, counts: counts["cells"]}, r"shape \(10, 2\).*\(10, 37\)"),
        ({"evidence": lambda self, counts: np.full((10, 37), np.nan)}, "NaN"),
        ({"name": "duplex"}, "name of the built-in"),
        ({"params_type": dict}, "must be a dataclass"),
        ({"params_type": WithAnArray}, "cannot be saved: a ndarray is not a plain value"),
    ],
)
def test_a_mistake_in_a_model_is_named(head, tmp_path, members, message):
    def evidence(self, counts):
        return counts["cells"] @ np.ones((2, 37))

    whole = {"network": counting, "evidence": evidence, "tuning_seconds": 0}
    kind = type("Mistaken", (binloc.Model,), {"__module__": __name__, **whole, **members})

    def use():
        localizer = binloc.Localizer(head, kind)
        localizer.locate(noise(head, 30, 0.1))
        localizer.save(tmp_path / "own.binloc")

    with pytest.raises(binloc.InputError, match=message):
        use()
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("path", "message"),
    [("no_such.module:Model", "Cannot import no_such"), ("json:JSONDecoder", "is not a model")],
)
def test_a_wrong_path_is_named(command, path, message):
    run = command("locate", "take.wav", "--model", path)
    assert run.exit_code
    assert message in run.stderr


def test_the_default_decision_is_bayes_rule():
    rule = BayesRule(np.array([(30.0, 0), (150, 0), (-60, 0), (35, 0)]), False, None, "")
    sure, torn = (rule.estimate(np.log([x]) + 20) for x in ([85, 4, 1, 10], [45, 45, 5, 5]))
    assert (sure.azimuth, sure.ambiguous, sure.confidence) == (30, False, pytest.approx(0.95))
    assert (torn.azimuth, torn.ambiguous, torn.confidence) == (30, True, pytest.approx(0.95))
    assert rule.estimate(np.log([[500, 1, 1, 1]])) is None  # a mean below e ** 5
    assert rule.estimate(np.log([[700, 1, 1, 1]])).confidence == pytest.approx(0.54, abs=0.01)
    assert rule.estimate(np.full((1, 4), 50.0)) is None
