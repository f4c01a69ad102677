"""Tables in which each cell has its own columns or rows, and DataFrames."""

import numpy as np
import pandas as pd
import pytest

from velalign import InputError, read_tracks


def wide(write, header, row):
    rows = (row.format(i=i, a=100 + 3 * i, b=200 + 3 * i, y=4 * i) for i in range(6))
    return write(*filter(None, [header]), *rows)


@pytest.mark.parametrize(
    ("header", "row", "labels"),
    [
        ("t [min],x1,y1,x2,y2", "{i},{a},{y},{b},{y}", ["1", "2"]),
        ("frame,x_A,x_B,y_A,y_B", "{i},{a},{b},{y},{y}", ["a", "b"]),
        ("t,cell 3 x (um),cell 3 y (um),cell 8 x (um),cell 8 y (um)", "{i},{a},{y},{b},{y}", None),
        ("left,,,right,,\nT,X,Y,T,X,Y", "{i},{a},{y},{i},{b},{y}", ["left", "right"]),
        ("time,X,Y,X.1,Y.1", "{i},{a},{y},{b},{y}", ["1", "2"]),
        ("t,x,y,x,y\nmin,um,um,um,um", "{i},{a},{y},{b},{y}", ["1", "2"]),
    ],
)
def test_headings_that_show_a_pair_for_each_cell(write, is_whole, header, row, labels):
    tracks = read_tracks(wide(write, header, row))
    assert is_whole(tracks)
    assert tracks.labels["track_id"].tolist() == (labels or ["cell 3", "cell 8"])


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("t,x,y,x_fit,y_fit", "{i},{a},{y},{b},{y}"),
        ("t,x,y,v_x,v_y", "{i},{a},{y},3,4"),
        ("t,x,y,x0,y0", "{i},{a},{y},100,0"),
        ("t,x,y,x,y", "{i},{a},{y},{a},{y}"),
        ("track,t,x,y,x1,y1,x2,y2", "1,{i},{a},{y},{a},{y},{b},{y}"),
    ],
)
def test_other_coordinates_of_one_cell_are_no_cells(write, header, row):
    assert read_tracks(wide(write, header, row)).n_tracks_read == 1


@pytest.mark.parametrize("layout", ["columns", "column-pairs", "rows", "row-pairs"])
@pytest.mark.parametrize("has_names", [False, True])
@pytest.mark.parametrize("has_times", [False, True])
def test_each_layout_gives_the_long_table(crowd, tmp_path, layout, has_names, has_times):
    # Tracks that start late, end early or have a gap; most of the last one is padding.
    missed = (crowd["frame"] + 1 < crowd["track"] % 4) | (crowd["frame"] > 42 - 2 * crowd["track"])
    crowd = crowd[~missed & ~((crowd["track"] == 2) & (crowd["frame"] == 9))]
    axes = ["x", "y"] if layout.endswith("pairs") else ["x"]
    grid = crowd.pivot(index="frame", columns="track", values=axes).sort_index(axis=1, level=1)
    grid.columns = [f"fish {track}" for _, track in grid.columns]
    grid = grid.reset_index(drop=not has_times)
    by_rows = layout.startswith("row")
    (grid.T if by_rows else grid).to_csv(
        path := tmp_path / "wide.csv",
        header=has_names and not by_rows,
        index=has_names and by_rows,
        na_rep="NaN",
    )
    expected = read_tracks(crowd[["track", "frame", *axes]])
    assert read_tracks(path, layout=layout).points.equals(expected.points)


def test_rows_of_unequal_length_after_their_ids(write):
    path = write("1 10 15 10", "2 50 45", "3 70 75 80 75", "4 9")
    tracks = read_tracks(path, layout="rows")
    assert (tracks.n_points_read, tracks.mean_speed) == (10, 5)


def test_pairs_without_a_clock_need_the_option(write, is_whole):
    path = wide(write, "x1,x2,y1,y2", "{a},{b},{y},{y}")
    with pytest.raises(InputError, match="column-pairs"):
        read_tracks(path)
    assert is_whole(read_tracks(path, layout="column-pairs"))


def test_row_numbers_are_no_cell(write):
    tracks = read_tracks(wide(write, ",t,left,right", "{i},{i},{a},{b}"), layout="columns")
    assert tracks.labels["track_id"].tolist() == ["left", "right"]


def test_an_odd_column_makes_no_pair(write):
    with pytest.raises(InputError, match="--time-column"):
        read_tracks(write("5,1,2", "3,2,2", "9,1,4"), layout="column-pairs")


def test_a_dataframe_reads_as_its_file_does(crowd, tmp_path):
    crowd.to_csv(tmp_path / "crowd.csv")
    expected, before = read_tracks(tmp_path / "crowd.csv").points, crowd.copy()
    for frame in (
        crowd,
        crowd.set_index(["frame", "track"]),
        crowd.set_index("frame", drop=False),  # as trackpy leaves it
        crowd.astype({"track": "category", "frame": "Int64", "x": object}),
        crowd.astype(str).sample(frac=1, random_state=0),
    ):
        assert read_tracks(frame).points.equals(expected)
    assert crowd.equals(before)
    numbers = {"track_column": 1, "frame_column": 2, "x_column": 3, "y_column": np.int64(4)}
    assert read_tracks(pd.DataFrame(crowd.to_numpy()), **numbers).points.equals(expected)
    assert read_tracks([crowd, tmp_path / "crowd.csv"]).points["field"].max() == 1


@pytest.mark.parametrize("start", [pd.Timedelta(0), pd.Timestamp("2024-03-01")])
def test_a_dataframes_own_times(crowd, start):
    crowd["time"] = start + crowd.pop("frame") * pd.Timedelta(hours=1)
    assert read_tracks(crowd, time_unit="min").frame_interval == 60


def test_a_bad_dataframe_is_named(crowd):
    mixed = crowd.astype({"x": object})
    mixed.loc[2, "x"] = "lost"
    with pytest.raises(InputError, match="DataFrame, row 3: 'lost'"):
        read_tracks(mixed)
    for frame in crowd[:0], pd.DataFrame(), crowd[["x"]]:
        with pytest.raises(InputError, match="DataFrame has"):
            read_tracks(frame)


def test_typed_columns_keep_every_digit_and_every_id(tmp_path):
    x = np.random.default_rng(0).uniform(1, 2, 4)
    ids = [2**62, 2**62, 2**62 + 1, 2**62 + 1]
    times = pd.date_range("2024-03-31 01:30", periods=2, freq="h", tz="Europe/Berlin")
    table = pd.DataFrame({"track": ids, "time": times.append(times), "x": x, "label": [[1]] * 4})
    table.to_parquet(tmp_path / "typed.parquet")
    for tracks in read_tracks(table), read_tracks(tmp_path / "typed.parquet"):
        assert tracks.points["x"].tolist() == x.tolist()
        assert tracks.labels["track_id"].tolist() == [str(2**62), str(2**62 + 1)]
        assert tracks.frame_interval == 3600
