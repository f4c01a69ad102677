"""What is dropped or split, and which rows count as the same cell."""

import pandas as pd
import pytest

from velalign import InputError, read_tracks

HEADER = "track,frame,x,y"


def paths_of(tracks):
    return tracks.points.groupby("track")["x"].agg(list).tolist()


def test_every_dropped_point_has_a_reason(write):
    good = ["1,0,0,0", "1,1,1,0", "1,4,4,0"]
    bad = [",0,9,9", "-1,1,9,9", "1,,9,9", "1,2,NaN,0", "1,3,3,Inf", "1,1,1,0", "2,0,9,9"]
    tracks = read_tracks(write(HEADER, *good, *bad))
    assert {change.reason: change.count for change in tracks.dropped} == {
        "with no track ID": 2,
        "with a missing or infinite time": 1,
        "with a missing or infinite position": 2,
        "that repeat another row": 1,
        "in tracks of a single point": 1,
    }
    assert tracks.points["frame"].tolist() == [0, 1, 4]
    assert (tracks.n_tracks_read, tracks.n_points_read, tracks.mean_speed) == (2, 10, 1)


def test_no_step_crosses_a_division(write):
    rows = ["1,0,0,0", "1,1,1,0", "1,2,2,0", "1,2,50,0", "1,3,51,0", "1,4,52,0"]
    tracks = read_tracks(write(HEADER, *rows))
    assert paths_of(tracks) == [[0, 1], [51, 52]]
    assert [change.count for change in tracks.split] == [1]


def test_ids_are_text(write):
    ids = ["1.1", "1.10", "01", "1", "9007199254740992", "9007199254740993", "cell A"]
    tracks = read_tracks(
        write(HEADER, *(f"{i},{t},{t},0" for i in ids for t in (0, 1)), "1.0,2,2,0")
    )
    assert (tracks.n_tracks_read, len(tracks.points)) == (7, 15)


def test_same_id_in_other_files_and_sheets_is_another_cell(walk, tmp_path):
    with pd.ExcelWriter(tmp_path / "two.xlsx") as book:
        for title in "ab":
            pd.read_csv(walk()).to_excel(book, sheet_name=title, index=False)
    tracks = read_tracks([walk(), tmp_path / "two.xlsx"])
    assert tracks.points[["track", "field"]].drop_duplicates().to_numpy().tolist() == [
        [0, 0],
        [1, 1],
        [2, 2],
    ]
    assert sum("count twice" in note for note in tracks.notes) == 2


def test_same_file_twice_is_read_once(walk):
    path = walk()
    tracks = read_tracks([path, path.parent / ".." / path.parent.name / path.name])
    assert tracks.n_points_read == 3
    assert "more than once" in tracks.notes[0]


def test_movies_in_one_table(write):
    first, second = ["1,0,0,0", "1,1,1,0"], ["1,0,50,0", "1,1,51,0"]
    labelled = [f"{row},A1" for row in first] + [f"{row},B1" for row in second]
    for lines in [f"{HEADER},Well", *labelled], [HEADER, *first, HEADER, *second]:
        tracks = read_tracks(write(*lines))
        assert paths_of(tracks) == [[0, 1], [50, 51]]
        assert tracks.points["field"].tolist() == [0, 0, 1, 1]
    with pytest.raises(InputError, match="several movies"):
        read_tracks(write(HEADER, *first, *second))


def test_a_header_repeated_within_a_track_changes_nothing(write):
    tracks = read_tracks(write(HEADER, "1,0,0,0", HEADER, "1,1,1,0", "Total,1,1,0"))
    assert paths_of(tracks) == [[0, 1]]
    assert any("skipped 2 rows of text" in note for note in tracks.notes)


def test_a_file_name_for_each_frame_is_no_movie(write):
    tracks = read_tracks(write(f"{HEADER},filename", *(f"1,{i},{i},0,{i}.tif" for i in range(4))))
    assert paths_of(tracks) == [[0, 1, 2, 3]]


def test_a_file_for_each_cell(write, tmp_path):
    for k in range(12):
        write("frame,x", *(f"{i},{k + i}" for i in range(3 if k else 1)), name=f"cell{k}.csv")
    tracks = read_tracks(tmp_path / "*.csv")
    assert tracks.points.groupby("track")["x"].first().tolist() == list(range(1, 12))
    assert "cell1.csv and 10 more: time is in frames" in "".join(tracks.notes)
    assert "cell0.csv: skipped" in tracks.notes[-1]
    assert len(tracks.notes) == 5
