"""The folder of an export: its licence, and what exporting again replaces."""

import json
from pathlib import Path

import pytest

import nengo_binloc as binloc


@pytest.fixture(scope="module")
def tiny(mics):
    return binloc.Localizer(mics, "spacemap-tiny")


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


def test_the_command_replaces_its_own_files_and_no_others(command):
    words = "export", "--to", "c", "--head", "mics:0.1", "-o"
    assert (
        command(*words, "out").exit_code == command(*words, "out", "--window", 0.4).exit_code == 0
    )
    about = json.loads(Path("out/export.json").read_text())
    assert (about["model"], about["window"], about["hop"]) == ("spacemap-small", 0.4, 0.2)
    Path("Makefile").write_text("mine")
    assert "Makefile exists, and is not from an export" in command(*words, ".").stderr
    assert Path("Makefile").read_text() == "mine"
    assert not Path("binloc.c").exists()


def test_every_file_names_its_licence_and_the_data_keep_their_credits(tiny, kemar, tmp_path):
    tiny.export(tmp_path, "c")
    code = [tmp_path / "Makefile", *tmp_path.glob("*.[ch]")]
    assert len(code) == 9
    assert all("SPDX-License-Identifier: MIT-0" in x.read_text().splitlines()[0] for x in code)
    assert (tmp_path / "LICENSE.binloc").read_text().startswith("MIT No Attribution")
    assert "Gardner" not in (tmp_path / "NOTICE.binloc").read_text()
    binloc.Localizer(kemar, "spacemap-tiny").export(tmp_path, "c")
    assert all(x in (tmp_path / "NOTICE.binloc").read_text() for x in ("Gardner", "LibriSpeech"))


def test_an_edited_makefile_is_kept_and_an_edited_library_is_refused(tiny, tmp_path):
    tiny.export(tmp_path, "c")
    (tmp_path / "Makefile").write_text("mine")
    for window in (0.4, 0.6):
        with pytest.warns(binloc.BinlocWarning, match="Makefile was kept"):
            tiny.export(tmp_path, "c", window=window)
    assert (tmp_path / "Makefile").read_text() == "mine"
    assert "BINLOC_HOP 4800" in (tmp_path / "binloc.h").read_text()
    (tmp_path / "binloc.c").write_text("mine too")
    before = contents(tmp_path)
    with pytest.raises(binloc.OutputError, match=r"binloc\.c has been edited"):
        tiny.export(tmp_path, "c")
    assert contents(tmp_path) == before


@pytest.mark.filterwarnings("error::nengo_binloc.BinlocWarning")
def test_c_and_nir_may_share_a_folder(tiny, tmp_path):
    pytest.importorskip("nir")
    tiny.export(tmp_path, "c")
    tiny.export(tmp_path, "nir")
    tiny.export(tmp_path, "c", window=0.4)
    tiny.export(tmp_path, "nir", dt=1e-4)
    assert "BINLOC_HOP 3200" in (tmp_path / "binloc.h").read_text()


@pytest.mark.filterwarnings("error::nengo_binloc.BinlocWarning")
@pytest.mark.parametrize("replaced", [0, 1, 5])
@pytest.mark.parametrize("earlier", [False, True])
def test_an_interrupted_export_can_be_repeated(tiny, tmp_path, monkeypatch, earlier, replaced):
    def replace(path, target, done=iter(range(99)), usual=Path.replace):  # noqa: B008
        if next(done) >= replaced:
            raise KeyboardInterrupt
        return usual(path, target)

    if earlier:
        tiny.export(tmp_path / "a", "c", window=0.6)
    with monkeypatch.context() as patched:
        patched.setattr(Path, "replace", replace)
        with pytest.raises(KeyboardInterrupt):
            tiny.export(tmp_path / "a", "c", window=0.4)
    for name in "ab":
        tiny.export(tmp_path / name, "c")
        (tmp_path / name / "export.json").unlink()
    assert contents(tmp_path / "a") == contents(tmp_path / "b")


def test_an_export_without_checksums_gets_a_new_library_and_keeps_the_rest(tiny, tmp_path):
    names = ["Makefile", "binloc.c"]
    (tmp_path / "export.json").write_text(
        json.dumps({"format": "nengo_binloc export", "files": names})
    )
    for name in names:
        (tmp_path / name).write_text("old")
    with pytest.warns(binloc.BinlocWarning, match="Makefile was kept"):
        tiny.export(tmp_path, "c")
    assert [(tmp_path / name).read_text() == "old" for name in names] == [True, False]
