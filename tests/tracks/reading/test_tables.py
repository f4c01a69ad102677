"""However a plain table is saved, it gives the clean result or a message with the cause."""

import gzip
import zipfile

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from velalign import InputError, read_tracks
from velalign.inputs import workbook
from velalign.tracks.reading import formats

HEADER = ["track", "t [h]", "x [µm]", "y [µm]"]
ROWS = [[k, i / 4, 990.5 + 7 * i * k, k - 1.125 * i] for k in (1, 2, 10) for i in (0, 1, 2, 4)]
CLEAN = pd.DataFrame(ROWS, columns=HEADER)


def assert_clean(tracks):
    assert (tracks.length_unit, tracks.time_unit, tracks.frame_interval) == ("µm", "h", 0.25)
    assert tracks.points[["t", "x", "y"]].to_numpy().tolist() == [row[1:] for row in ROWS]
    assert tracks.points["frame"].tolist() == [0, 1, 2, 4] * 3
    assert tracks.points["track"].tolist() == [0] * 4 + [1] * 4 + [2] * 4
    assert (tracks.n_tracks_read, tracks.n_points_read) == (3, 12)


@pytest.mark.slow
@settings(max_examples=40)
@given(
    rows=st.permutations(ROWS),
    order=st.permutations(range(4)),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "latin-1", "utf-16", "utf-16-le", "utf-32"]),
    marks=st.sampled_from([",.", ";,", ";.", "\t.", "\t,", "|.", " ."]),
    newline=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    title=st.sampled_from([[], ["Tracks, day 2; x and y"], ["# exported", ""]]),
)
def test_how_a_table_is_saved_changes_nothing(
    tmp_path_factory, rows, order, encoding, marks, newline, title
):
    delimiter, decimal = marks
    lines = [
        delimiter.join(str(row[place]).replace(".", decimal) for place in order)
        for row in [HEADER, *rows]
    ]
    path = tmp_path_factory.mktemp("saved") / "tracks.txt"
    path.write_bytes(newline.join(title + lines).encode(encoding))
    # Nothing in a file says that it is UTF-16 without a mark, so the error asks for the option.
    assert_clean(read_tracks(path, encoding=encoding if encoding == "utf-16-le" else None))


@settings(max_examples=60)
@given(place=st.integers(0, 250), damage=st.text('0123456789,.;"\n-e #:\0０', max_size=6))
def test_damage_gives_valid_tracks_or_one_line(tmp_path_factory, place, damage):
    text = CLEAN.to_csv(index=False)
    path = tmp_path_factory.mktemp("damaged") / "tracks.csv"
    path.write_text(text[:place] + damage + text[place + 1 :], encoding="utf-8")
    try:
        points = read_tracks(path).points
    except InputError as error:
        assert "\n" not in str(error)
    else:
        assert points.notna().all().all()
        assert (points.groupby("track")[["frame", "t"]].diff().dropna() > 0).all().all()


@pytest.mark.parametrize("save", ["to_excel", "to_parquet"])
def test_binary_tables(tmp_path, save):
    path = tmp_path / ("tracks.xlsx" if save == "to_excel" else "tracks.parquet")
    getattr(CLEAN, save)(path)
    assert_clean(read_tracks(path))
    path.write_bytes(path.read_bytes()[:-40])
    with pytest.raises(InputError, match="damaged"):
        read_tracks(path)


@pytest.mark.parametrize(
    "header",
    [
        "Cell ID,Time (hours),X position (microns),Y position (microns)",
        "track_id,time_h,centroid_x_um,centroid_y_um",
        "particle,t/h,x in µm,y in µm",
        "TRACK,T [H],X [ΜM],Y [ΜM]",
        "track,Hours,x [Âµm],y [Âµm]",
        "track,t,x,y\n,h,um,um",
        '"track","t\n(h)","x\n(um)","y\n(um)"',
    ],
)
def test_headings(walk, header):
    tracks = read_tracks(walk(header=header))
    assert (tracks.length_unit, tracks.time_unit, tracks.mean_speed) == ("µm", "h", 5)


@pytest.mark.parametrize("axis", ["x", "y", "position"])
def test_one_space_column(write, axis):
    tracks = read_tracks(write(f"track,t,{axis} [um]", "1,0,2", "1,1,5"))
    assert tracks.points[["x", "y"]].to_numpy().tolist() == [[2, 0], [5, 0]]
    assert any("only space column" in note for note in tracks.notes)


def test_named_columns(write):
    path = write("dish,wer,wann,x,y,x_fit,y_fit", "a,1,0,0,0,0,0", "a,1,1,9,9,3,4", "b,1,0,0,0,0,0")
    tracks = read_tracks(path, track_column="dish,wer", frame_column="Wann", x_column="x_fit")
    assert (tracks.mean_speed, tracks.n_tracks_read) == (5, 2)
    with pytest.raises(InputError, match="no column 'who'; it has 'dish'") as error:
        read_tracks(path, track_column="who")
    assert error.value.option == "track_column"


def test_headings_in_another_script_can_be_named(walk):
    path = walk(header="клетка,время [h],x,y")
    assert read_tracks(path, track_column="Клетка", time_column="время").mean_speed == 5


def test_row_names_without_a_heading(write):
    assert read_tracks(write("track,t,x,y", "1,7,0,0,0", "2,7,1,3,4")).mean_speed == 5


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (("1,234.5", "987"), [1234.5, 987]),
        (("1.234,5", "987"), [1234.5, 987]),
        (("1 234,5", "−2"), [1234.5, -2]),
        (("475.464", "1.250"), [475.464, 1.25]),
        (("1,234", "0,500"), [1.234, 0.5]),
    ],
)
def test_numbers(write, cells, values):
    tracks = read_tracks(write("track\tt\tx", f"1\t0\t{cells[0]}", f"1\t1\t{cells[1]}"))
    assert tracks.points["x"].tolist() == values


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ([], "is empty"),
        (["track,t,x,y"], "header but no rows"),
        (["1,0,0,0", "1,1,3,4"], "no header"),
        (["track,length,mean_speed", "1,20,3"], "no column for x or y or time"),
        (["track,t,x,y", "1,0,0,0", "1,1,about 3,4"], "line 3: 'about 3' in column 'x'"),
        (["track,t,x,y", "1,0,0,0", "1,1,３,4"], "line 3: '３'"),
        (["track,t,x,y", "1,0,0,0", "1,1,3,5,4,5"], "line 3: has 6 cells"),
        (["track,t,x,y", "1,0,0,5,0,5", "1,1,3,5,4,5"], "decimal commas"),
        (["track,t,x,y", "1,0,0,0", '1,1,"3,4', "1,2,6,8"], "line 3.*quotation"),
        (["track\tt\tx", "1\t0\t1,234", "1\t1\t987"], "line 2: '1,234'.*thousands"),
        (["track;t;x", "1;0;1,5", "1;1;2.5"], "line 3: '2.5'.*mixes"),
        (["id,t,x,x", "1,0,0,1", "1,1,2,3"], r"'x' \(--x-column 3\) or 'x' \(--x-column 4"),
        (["track,t,x,y_drift_free", "1,0,0,0", "1,1,3,4"], "--y-column"),
        (["track,t,Δx,Δy", "1,0,0,0", "1,1,3,4"], "no column for x or y"),
        (["track;t;x;v", "1;0;1.665;0,5", "1;1;1.668;3"], "line 2: '1.665'.*thousands"),
        (["track;t;x", "1;0;998", "1;1;1.002"], "line 3: '1.002'.*thousands"),
        (["track,t,x", "1,0,0", "1,1,1", "1,2,2", "1,1e12,3"], "astray"),
        (["frame,x,y", "0,0,0", "0,5,5", "1,1,1"], "no column of track IDs"),
        (["track,t,x [um]", "1,0,0", "1,1,1", "track,t,x [mm]", "2,0,0"], "line 4: a second table"),
        (["track,t,x [furlong]", "1,0,0", "1,1,1"], "'furlong'"),
        (["track,t,x,y", "1,0,,0", "1,1,,4"], "2 points with a missing or infinite position"),
        (["track,t,x", "1,0,0", "2,1,1"], "no track with points at two times"),
    ],
)
@pytest.mark.filterwarnings("error")
def test_refusal(write, lines, cause):
    with pytest.raises(InputError, match=cause) as error:
        read_tracks(write(*lines))
    assert "tracks.csv" in str(error.value)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (bytes(range(256)), "not text"),
        (gzip.compress(b"track,t,x"), "compressed"),
        (b"\xd0\xcf\x11\xe0", "damaged"),
    ],
    ids=["binary", "gzip", "xls"],
)
def test_other_kinds_of_file(tmp_path, content, cause):
    (tmp_path / "tracks.csv").write_bytes(content)
    with pytest.raises(InputError, match=cause):
        read_tracks(tmp_path / "tracks.csv")


def test_paths(tmp_path):
    for paths, cause in [
        (tmp_path, "folder"),
        (tmp_path / "a", "not exist"),
        ([], "no track files"),
        (3, "path"),
    ]:
        with pytest.raises(InputError, match=cause):
            read_tracks(paths)


def test_size_limit_applies_to_the_unpacked_size(walk, tmp_path, monkeypatch):
    with zipfile.ZipFile(tmp_path / "bomb.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", " " * 20_000)
    monkeypatch.setattr(workbook, "MAX_BYTES", 10_000)
    with pytest.raises(InputError, match="over the limit"):
        read_tracks(tmp_path / "bomb.xlsx")
    monkeypatch.setattr(formats, "MAX_BYTES", 10)
    with pytest.raises(InputError, match="over the limit"):
        read_tracks(walk())
