"""Which column, link or block makes a track, and which points the tracker disowns."""

import numpy as np
import pytest

from velalign import InputError, read_tracks


def said(tracks, words):
    return any(words in note for note in tracks.notes)


@pytest.mark.parametrize("right", ["spot trace ID", "nucleus id", "Label"])
@pytest.mark.parametrize("wrong", ["object", "cell"])
def test_the_id_is_the_column_with_continuous_paths(crowd, right, wrong):
    expected = read_tracks(crowd).points
    # A segmentation numbers its objects from the top of each image.
    crowd[wrong] = crowd.groupby("frame")["y"].rank().astype(int)
    crowd["ROI trace ID"], crowd["spot id"] = 1, range(len(crowd))
    assert read_tracks(crowd.rename(columns={"track": right})).points.equals(expected)


def test_a_label_that_changes_hands_is_not_the_track(table, is_whole):
    def row(k, i, x, y, **_):
        return f"{i},{k},{(k + i) % 2 + 1},{x},{y}"

    assert is_whole(read_tracks(table("frame,spot trace ID,Label,x,y", row)))
    tracks = read_tracks(table("frame,nucleus ID,Label,x,y", row))
    assert is_whole(tracks)
    assert said(tracks, "those of 'Label' are not")
    alone = table("frame,area,Label,x,y", row)
    assert said(read_tracks(alone), "leap from cell to cell")
    assert not said(read_tracks(alone, track_column="Label"), "leap")


def test_a_sure_heading_stands_although_another_column_joins_its_tracks(crowd):
    pieces = crowd.assign(label=crowd["track"], track=crowd["track"] + 100 * (crowd["frame"] // 3))
    tracks = read_tracks(pieces)
    assert (tracks.sources[0].columns["track"], tracks.n_tracks_read) == ("track", 200)
    assert not said(read_tracks(crowd.rename(columns={"track": "label"})), "leap")


def test_a_column_that_merely_ends_in_id_is_no_track(write):
    rows = (f"{i},{3 * i},{4 * i},{i},{i % 3}" for i in range(12))
    tracks = read_tracks(write("t,x,y,spot id,state id", *rows))
    assert (tracks.n_tracks_read, tracks.mean_speed) == (1, 5)


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "mac_roman"])
def test_trackmate_script_export(table, is_whole, encoding):
    untracked = [f"{20 + i},ø,ø,9,{900 * (i % 2)},0,{i},{i}" for i in range(4)]
    hidden = [f"{30 + i},3,0,9,50,50,{i},{i}" for i in range(4)]
    header = "ID,TRACK_ID,TRACK_VISIBLE,QUALITY,POSITION_X,POSITION_Y,POSITION_T,FRAME"
    tracks = read_tracks(
        table(header, "{n},{k},1,9,{x},{y},{i},{i}", *untracked, *hidden, encoding=encoding)
    )
    assert is_whole(tracks)
    assert [change.count for change in tracks.dropped] == [4, 4]


def test_tracks_hidden_in_mtrackj_are_left_out(write):
    shown = ["Track 7 FF0000 true", "Point 1 0 0 1 1 1", "Point 2 3 4 1 2 1"]
    hidden = ["Track 8 FF0000 false", "Point 1 9 9 1 1 1", "Point 2 9 9 1 2 1"]
    tracks = read_tracks(write("MTrackJ 1.5.1 Data File", *shown, *hidden, "End of MTrackJ"))
    assert (tracks.labels["track_id"].tolist(), tracks.mean_speed) == (["7"], 5)


@pytest.mark.parametrize(
    ("flag", "yes", "no"), [("dummy", "1.0", "0.0"), ("virtual", 1, 0), ("dummy", True, False)]
)
def test_invented_points_leave_a_gap(table, flag, yes, no):
    def row(k, i, x, y, n):
        return f"{k} {i} 103 4 1 {yes}" if n in (2, 3) else f"{k} {i} {x} {y} 1 {no}"

    tracks = read_tracks(table(f"ID t x y parent {flag}", row))
    assert tracks.points["frame"].tolist() == [0, 1, 4, 5, *range(6)]


@pytest.mark.parametrize("none", ["-1", "0", ""])
def test_spots_linked_by_their_parent(table, is_whole, none):
    def row(k, i, x, y, **_):
        return f"{10 * k + i}, {i}, {x}, {y}, {10 * k + i - 1 if i else none}, spot"

    header = "id, timepoint, x, y, parent_id, label"
    tracks = read_tracks(table(header, row))
    assert is_whole(tracks)
    assert tracks.labels["track_id"].tolist() == ["10", "20"]
    daughter = "31, 3, 107, 9, 12, spot", "32, 4, 108, 9, 31, spot"
    paths = read_tracks(table(header, row, *daughter)).points.groupby("track")["x"].agg(list)
    assert paths.tolist()[:3] == [[100, 103, 106], [107, 108], [109, 112, 115]]


def test_unlinked_spots_are_refused(table):
    with pytest.raises(InputError, match="no column of track IDs"):
        read_tracks(table("id,t,x,y", "{n},{i},{x},{y}"))


@pytest.mark.parametrize(
    ("before", "row", "labels"),
    [
        (",,,,,,\ntrack #,{k}.0,,,,,\n,,t,x,y,z,virtual\n", ",,{i},{x},{y},0,0", "12"),
        ("Track,{k},checked twice\nt,x,y\n", "{i},{x},{y}", "12"),
        ("%% Trajectory 1{k}\nframe x y\n", "{i} {x} {y}", ["11", "12"]),
        ("t,x,y\n", "{i},{x},{y}", "12"),
        ("\n", "{i},{x},{y}", "12"),
    ],
    ids=["Icy", "titles", "MOSAIC", "repeated header", "empty lines"],
)
def test_a_block_for_each_track(table, is_whole, before, row, labels):
    def lines(**spot):
        return ("" if spot["i"] else before).format(**spot) + row.format(**spot)

    tracks = read_tracks(table("t,x,y" if before == "\n" else "", lines))
    assert is_whole(tracks)
    assert tracks.labels["track_id"].tolist() == list(labels)


def test_titled_blocks_that_follow_each_other_in_time_are_not_joined(write):
    lines = ["t,x,y", "Cell 1", "0,0,0", "1,3,4", "Cell 2", "2,50,0", "3,53,4"]
    assert read_tracks(write(*lines)).mean_speed == 5


def test_a_jump_is_named_with_the_users_id(crowd):
    crowd["x"] += np.where((crowd["track"] == 7) & (crowd["frame"] >= 12), 400, 0)
    assert said(read_tracks(crowd), "in track 7 at t = 12")


def test_an_id_that_stands_once_holds_for_the_rows_below(table, is_whole):
    def row(k, i, x, y, **_):
        return f"{'' if i else k},{i},{x},{y}"

    assert is_whole(read_tracks(table("track,t,x,y", row)))
