import numpy as np
import pytest

from velalign import InputError, read_tracks
from velalign.tracks.reading.units import LENGTH, TIME

FRAMES = np.delete(np.arange(60), [7, 20, 21, 43])
JITTER = np.random.default_rng(1).uniform(-1, 1, len(FRAMES))


@pytest.mark.parametrize(
    "hours",
    [
        FRAMES / 6,
        (FRAMES / 6).round(2),
        (FRAMES / 6).round(1),
        (FRAMES + 0.05 * JITTER) / 6,
        (FRAMES + 0.2 * JITTER) / 6,
        400_000 + FRAMES / 6,
    ],
    ids=["exact", "rounded", "coarsely rounded", "jittered", "very jittered", "late start"],
)
def test_frames_behind_time_stamps(walk, hours):
    tracks = read_tracks(walk(hours))
    assert tracks.points["frame"].tolist() == FRAMES.tolist()
    assert tracks.frame_interval == pytest.approx(1 / 6, rel=0.01)


def test_gaps_may_outnumber_single_steps(walk):
    assert read_tracks(walk([0, 2, 4, 5, 7])).points["frame"].tolist() == [0, 2, 4, 5, 7]


def test_a_pause_splits_the_track(walk):
    tracks = read_tracks(walk([*range(0, 300, 10), *range(325, 600, 10)]))
    assert (tracks.frame_interval, tracks.points["track"].nunique()) == (10, 2)


def test_a_change_of_frame_rate_is_refused(walk):
    with pytest.raises(InputError, match="no regular frames"):
        read_tracks(walk([*range(0, 200, 10), *range(200, 500, 15)]))


def test_a_row_counter_called_frame_hides_no_gap(write):
    times = [0, 10, 20, 40, 50]
    tracks = read_tracks(write("track,frame,t,x", *(f"1,{i},{t},0" for i, t in enumerate(times))))
    assert tracks.points["frame"].tolist() == [0, 1, 2, 4, 5]


@pytest.mark.parametrize(
    "times", [("0:50:00", "1:00:00", "1:10:00"), ("2024-01-31 23:50", "2024-02-01 00:00")]
)
def test_clock_times(walk, times):
    tracks = read_tracks(walk(times, "track,time,x,y"))
    assert (tracks.frame_interval, tracks.time_unit) == (600, "s")


MINUTES = {"frame_interval": 10, "time_unit": "min"}


@pytest.mark.parametrize(
    ("column", "times", "options", "expected"),
    [
        ("frame", (1, 2), {}, (1, "frame")),
        ("frame", (1, 2), MINUTES, (10, "min")),
        ("frame", (0, 3, 6), MINUTES, (30, "min")),
        ("t", (0, 1), MINUTES, (10, "min")),
        ("t", range(20), {"frame_interval": 0.25, "time_unit": "h"}, (0.25, "h")),
        ("t", (0, 10), MINUTES, (10, "min")),
        ("t", (0, 10), {"time_unit": "min"}, (10, "min")),
        ("t [sec]", (0, 1), MINUTES, (10, "min")),
        ("t [s]", (0, 600), MINUTES, (10, "min")),
        ("t [min]", (0, 30), {"time_unit": "h"}, (0.5, "h")),
        ("Slice", (0, 0.25), {"time_unit": "h"}, (0.25, "h")),
        ("t [s]", (0, 2), {"frame_column": "t", **MINUTES}, (20, "min")),
    ],
)
def test_time_options(walk, column, times, options, expected):
    tracks = read_tracks(walk(times, f"track,{column},x,y"), **options)
    assert (tracks.frame_interval, tracks.time_unit) == expected
    assert tracks.mean_speed == pytest.approx(5 / expected[0])


@pytest.mark.parametrize(
    ("columns", "options", "expected"),
    [
        ("x,y", {}, (5, "pixel")),
        ("x,y", {"pixel_size": 2}, (10, "µm")),
        ("x,y", {"length_unit": "mm"}, (5, "mm")),
        ("x [um],y [um]", {"pixel_size": 2}, (5, "µm")),
        ("x [mm],y [mm]", {"length_unit": "um"}, (5000, "µm")),
    ],
)
def test_length_options(walk, columns, options, expected):
    tracks = read_tracks(walk(header=f"track,t [h],{columns}"), **options)
    assert (tracks.mean_speed, tracks.length_unit) == expected
    assert len(tracks.notes) == 1


@pytest.mark.parametrize(
    ("header", "options", "at_fault"),
    [
        ("track,frame,x,y", {"frame_interval": 10}, "time_unit"),
        ("track,frame,x,y", {"time_unit": "h"}, "frame_interval"),
        ("track,t [h],x,y", MINUTES, "frame_interval"),
        ("track,t,x [px],y [px]", {"length_unit": "um"}, "pixel_size"),
        ("track,t,x [um],y [um]", {"length_unit": "pixel"}, "length_unit"),
        ("track,t,x,y", {"pixel_size": 0}, "pixel_size"),
        ("track,t,x,y", {"frame_interval": float("nan")}, "frame_interval"),
        ("track,t,x,y", {"time_unit": "m"}, "time_unit"),
        ("track,t,x,y", {"x_column": "x", "y_column": "x"}, "y_column"),
    ],
)
def test_option_at_fault(walk, header, options, at_fault):
    with pytest.raises(InputError) as error:
        read_tracks(walk(header=header), **options)
    assert error.value.option == at_fault


def test_files_come_to_the_units_of_the_first(walk):
    other = walk((0, 60), "track,t [min],x [mm],y [mm]", "other.csv")
    tracks = read_tracks([walk(), other])
    assert tracks.points.iloc[-1][["t", "x", "y"]].tolist() == [1, 3000, 4000]


@pytest.mark.parametrize(
    ("times", "header", "cause"),
    [
        ((0, 1), "track,t [h],x,y", "other.csv is in pixels"),
        ((0, 1), "track,frame,x [um],y [um]", "other.csv is in frames"),
        ((0, 2), "track,t [h],x [um],y [um]", "but 2 in .*other.csv"),
    ],
)
def test_files_that_cannot_be_joined(walk, times, header, cause):
    with pytest.raises(InputError, match=cause):
        read_tracks([walk(), walk(times, header, "other.csv")])


def test_factors():
    assert LENGTH.factor("mm", "µm") == 1000
    assert TIME.factor("h", "min") == 60
    assert LENGTH.factor("pixel", "pixel") == 1
    with pytest.raises(InputError, match="frame_interval"):
        TIME.factor("frame", "h")


@pytest.mark.parametrize("minutes", [10, 25, 70])
@pytest.mark.parametrize("frame", ["Frame #", "area"])
def test_a_clock_that_lost_its_hours_only_counts_frames(table, is_whole, minutes, frame):
    def row(k, i, x, y, n):
        return f"{minutes * i % 60:02}:00.{n % 3},{k},{i + 1},{x},{y}"

    tracks = read_tracks(table(f"Elapsed Time,Object #,{frame},X,Y", row))
    assert is_whole(tracks)
    assert tracks.time_unit == "frame"


def test_a_clock_that_wraps_keeps_its_gaps(walk):
    tracks = read_tracks(walk(["23:30", "23:45", "0:00", "0:30", "0:45"], "track,time,x,y"))
    assert tracks.points["frame"].tolist() == [0, 1, 2, 4, 5]
    with pytest.raises(InputError, match="out of order or off the frames"):
        read_tracks(walk(["00:00.0", "00:00.0", "00:00.0"], "track,time,x,y"))
