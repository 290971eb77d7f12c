"""The scripts in hardware/, on the devices that any computer has."""

import re
import runpy
import sys
from pathlib import Path

import pytest

import nengo_binloc as binloc

HARDWARE = Path(__file__).parents[2] / "hardware"


@pytest.fixture
def deploy(tmp_path, monkeypatch):
    """Runs a script on a saved model and a sound from 30 degrees."""
    head = binloc.load_head("sphere:0.09")
    model, sound = tmp_path / "model.binloc", tmp_path / "left.wav"
    binloc.Localizer(head, channels=8).save(model)
    binloc.write_sound(sound, binloc.render(binloc.white_noise(0.08, head.rate), head, 30))

    def run(script, *options):
        try:
            binloc.LoihiBackend() if "loihi" in script else binloc.DLBackend()
        except binloc.MissingExtraError as error:
            pytest.skip(str(error))
        monkeypatch.setattr(sys, "argv", [script, str(model), str(sound), *options])
        runpy.run_path(str(HARDWARE / script), run_name="__main__")

    return run


@pytest.mark.parametrize(
    ("arguments", "place"),
    [
        ("deploy_gpu.py --device cpu", "TensorFlow, on CPU:0"),
        ("deploy_loihi.py --target sim --delays relays", "Loihi emulator, 1 core, relay neurons"),
    ],
)
def test_a_script_says_where_it_ran_and_what_it_heard(deploy, capsys, arguments, place):
    deploy(*arguments.split())
    printed = capsys.readouterr()
    assert place in printed.err
    assert float(re.search(r"lateral=([^,]+)", printed.out)[1]) == pytest.approx(30, abs=3)


@pytest.mark.parametrize(
    "arguments", ["deploy_gpu.py --device gpu:99", "deploy_loihi.py --chips 0"]
)
def test_a_script_stops_with_one_message(deploy, arguments):
    with pytest.raises(SystemExit, match=r"^error: .*(gpu:99|chips)"):
        deploy(*arguments.split())


def test_the_check_of_a_device_passes_on_the_cpu_and_can_fail(deploy, capsys, monkeypatch):
    options = "deploy_gpu.py", "--check", "--device", "cpu", "--batch-size", "1"
    deploy(*options)
    assert re.search(r"0.00%\n.*\n.* agree with the native", capsys.readouterr().out)
    native = binloc.get_backend("native")

    def swapped_ears(self, network, sounds):
        return native.run_batch(network, [sound[:, ::-1] for sound in sounds])

    monkeypatch.setattr(binloc.DLBackend, "run_batch", swapped_ears)
    with pytest.raises(SystemExit, match="the check failed"):
        deploy(*options)
