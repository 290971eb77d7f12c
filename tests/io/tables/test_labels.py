"""The labels table, and through it the reader of tables."""

import unicodedata

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nengo_binloc.errors import BinlocWarning, InputError
from nengo_binloc.io.tables.labels import Label, read_labels

PLAIN = "file,azimuth,elevation\na.wav,-45,0\nsub/é b.wav,22.5,-10\n"
SEMICOLONS = PLAIN.replace(",", ";").replace("22.5", "22,5")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("labels")
    (folder / "sub").mkdir()
    for name in "a.wav", "sub/é b.wav":
        (folder / name).write_text("audio")
    return folder


def read(folder, content):
    (folder / "t.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_labels(folder / "t.csv")


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        *(PLAIN.encode(e) for e in ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]),
        PLAIN.encode("cp1252"),
        *(PLAIN.replace("\n", end) for end in ["\r\n", "\r", "\n\n,,\n", ",\n"]),
        *(PLAIN.replace(",", delimiter) for delimiter in ["\t", " , ", "|"]),
        SEMICOLONS,
        "sep=;\n" + SEMICOLONS,
        "Takes, by file; Monday\n\n" + SEMICOLONS,
        PLAIN.replace("22.5", '"22,5"'),
        PLAIN.replace("file,azimuth,elevation", "FILE,Azimuth (deg),Elevation [°]"),
        PLAIN.replace("elevation\n", "elevation\n,deg,(°)\n# a comment\n"),
        *(
            PLAIN.replace("file,azimuth,elevation", header)
            for header in ["file,az,el", "Filename,Azim.,Elev.", "path,azi_deg,ele in degrees"]
        ),
        *(
            PLAIN.replace("n\n", f"n\n{units}\n")
            for units in [",-,-", "name,deg,deg", "[-],[°],degrees"]
        ),
        PLAIN + "file,azimuth,elevation\n",
        PLAIN.replace("-45", "315").replace("-10", "350"),
        PLAIN.replace("-45,0", "\N{MINUS SIGN}45°,").replace("22.5", "+2.25E1"),
        PLAIN.replace("/", "\\").replace(" ", "\N{NO-BREAK SPACE}"),
        unicodedata.normalize("NFD", PLAIN),
        'note,elevation,azimuth,file\n"one,\ntwo",0,-45,a.wav\n,-10,22.5,sub/é b.wav',
    ],
)
@pytest.mark.filterwarnings("ignore:.*not used")
def test_table_is_read_however_it_was_saved(folder, content):
    expected = [Label(folder / "a.wav", -45, 0), Label(folder / "sub/é b.wav", 22.5, -10)]
    assert read(folder, content) == expected


@pytest.mark.parametrize(
    "content",
    [
        "file,azimuth,elevation\n,rad,rad\na.wav,-0.7854,1.5708",
        "file,az,el\n# name,(radians),[rad]\na.wav,5.4978,1.571",
        "file,azimuth_rad,Elev (rad)\na.wav,-0.7854,1.5708",
        "file,azimuth,elevation\n-,rad,deg\na.wav,-0.7854,90",
        "file,azimuth,elevation (rad)\na.wav,-0.7854 rad,90°",
    ],
)
def test_radians_are_heeded(folder, content):
    (label,) = read(folder, content)
    assert (label.azimuth, label.elevation) == pytest.approx((-45, 90), abs=0.001)


@pytest.mark.parametrize(
    ("header", "unused"),
    [
        ("file,azimuth,height", "'height'"),
        ("file,azimuth,", "number 3"),
        ("file,azimuth,az", "'az'"),
        ("file,azimuth (deg),azimuth (rad)", r"'azimuth \(rad\)'"),
    ],
)
def test_a_column_that_is_not_used_gets_a_warning(folder, header, unused):
    with pytest.warns(BinlocWarning, match=f"not used: {unused}.*file, azimuth, elevation"):
        assert read(folder, f"{header}\na.wav,30,1") == [Label(folder / "a.wav", 30, 0)]


@pytest.mark.filterwarnings("error")
def test_columns_that_are_used_or_empty_get_no_warning(folder):
    assert read(folder, "wav,az,el,note,\na.wav,30,1,,") == [Label(folder / "a.wav", 30, 1)]


def test_elevation_is_optional_and_a_path_may_be_absolute(folder):
    assert read(folder, f"file,azimuth\n{folder}/a.wav,-180") == [Label(folder / "a.wav", 180, 0)]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("Title\n\n" + PLAIN + "b.wav,0,0", "row 6: the file 'b.wav' does not exist"),
        (PLAIN + "sub,0,0", "row 4: .*sub is a folder"),
        (PLAIN + ",0,0", "row 4: the file is missing"),
        (PLAIN + "a.wav", "row 4: the azimuth is missing"),
        *(
            (PLAIN.replace("-45", bad), f"row 2: the azimuth '{bad}' is not a number")
            for bad in ["left", "nan", "1e999", "1_0", "1.2.3"]
        ),
        (PLAIN.replace("-45", "450"), "row 2: the azimuth 450 is out of range"),
        (PLAIN.replace("-10", "100"), "row 3: the elevation 100 is out of range"),
        (PLAIN.replace("22.5", "22,5"), "row 3: it has more cells than the header"),
        (PLAIN.replace("elevation", "azimuth"), "row 1: two columns"),
        (PLAIN.replace("elevation", "elevation (gon)"), "row 1: .* not understood"),
        (PLAIN.replace("elevation", "el [gon]"), "row 1: .* not understood"),
        (PLAIN.replace("elevation", "el,elev"), "row 1: two columns"),
        ("file,az (deg)\n,rad\na.wav,1", "row 2: the azimuth is in rad here, but in deg"),
        ("file,az\nname,gon\na.wav,1", "row 2: the file 'name'"),
        (SEMICOLONS.replace("azimuth", "angle"), "no column named azimuth"),
        ("file,azimuth\n", "no rows"),
        ("", "is empty"),
        (b"PK\x03\x04", "spreadsheet"),
        (PLAIN.encode("utf-16")[:-1], "damaged"),
    ],
)
def test_bad_table_is_refused_with_its_row(folder, content, message):
    with pytest.raises(InputError, match=f"t.csv.*{message}"):
        read(folder, content)


def test_bad_rows_are_reported_together(folder):
    with pytest.raises(InputError, match=r"(?s)row 4.*row 13.*And 2 more"):
        read(folder, PLAIN + "b.wav,0,0\n" * 12)


@settings(derandomize=True, database=None, deadline=None, max_examples=300)
@given(
    st.sampled_from([PLAIN.encode(), SEMICOLONS.encode("utf-16")]),
    st.integers(0, 120),
    st.integers(0, 20),
    st.binary(max_size=8) | st.text('",;\n\r\0-e.9#/', max_size=8).map(str.encode),
)
@pytest.mark.filterwarnings("ignore:.*not used")
def test_damaged_table_gives_labels_or_our_error(folder, whole, start, length, damage):
    try:
        labels = read(folder, whole[:start] + damage + whole[start + length :])
    except InputError:
        return
    assert labels
    for label in labels:
        assert label.path.is_file()
        assert -180 < label.azimuth <= 180
        assert abs(label.elevation) <= 90
