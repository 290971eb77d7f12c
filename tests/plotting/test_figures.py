import matplotlib
import pytest

from nengo_binloc.errors import OutputError
from nengo_binloc.plotting.figures import new_figure, plain, save_figure


@pytest.mark.parametrize("name", [r"cost $5_{ and $\x [b].wav", r"a\$b$.wav", "_é 音.wav"])
def test_a_file_name_stays_text_in_a_title_and_a_legend(tmp_path, name):
    figure, axes = new_figure()
    axes.plot([0, 1], label=plain(name))
    axes.legend()
    axes.set_title(plain(name))
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        save_figure(figure, tmp_path / "a.svg")
    assert (tmp_path / "a.svg").read_text(encoding="utf-8").count(f"{name}</text>") == 2


def test_a_name_that_is_not_unicode_is_drawn(tmp_path):
    figure, axes = new_figure()
    axes.set_title(plain("caf\udce9\n.wav"))
    save_figure(figure, tmp_path / "a.PNG")
    assert (tmp_path / "a.PNG").read_bytes().startswith(b"\x89PNG")


def test_a_failed_drawing_keeps_the_earlier_picture(tmp_path):
    (tmp_path / "a.pdf").write_text("earlier")
    figure, axes = new_figure()
    axes.set_title("$_$")
    with pytest.raises(ValueError, match="_"):
        save_figure(figure, tmp_path / "a.pdf")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]


def test_an_unknown_format_is_refused(tmp_path):
    with pytest.raises(OutputError, match=r"\.png"):
        save_figure(new_figure()[0], tmp_path / "a.wav")
