"""Files as other people saved them, which are not ours to distribute."""

from pathlib import Path

import pytest

from velalign import InputError, read_tracks

EXPORTS = Path(__file__).resolve().parents[4] / "shared" / "tracks"
pytestmark = pytest.mark.skipif(not EXPORTS.is_dir(), reason=f"no real exports in {EXPORTS}")


@pytest.mark.parametrize(
    ("name", "n_tracks", "n_points", "speed"),
    [
        ("msc_DF2_14p_C.csv", 118, 11_446, 8.930),
        ("msc_DF2_14p_F0001_manualtracking.csv", 8, 776, 4.154),
        ("msc_DF2_14p_F0002_manualtracking.csv", 7, 679, 3.975),
        ("mistriotis_mtrackj_points.csv", 10, 418, 0.7573),
        ("essen_tracks_ctr.csv", 151, 17_944, 3.516),
        ("trackmate7_spots.csv", 461, 4_523, None),
        ("trackmate7_FakeTracks_Tracks.xml", 4, 152, None),
        ("trackmate_full_FakeTracks.xml", 7, 107, None),
        ("imaris_behav3d_Position.csv", 321, 29_535, 2.363),
        ("btrack_napari_tracks.csv", 409, 52_678, 2.302),
    ],
)
def test_counts_and_speed(name, n_tracks, n_points, speed):
    tracks = read_tracks(EXPORTS / name)
    assert (tracks.n_tracks_read, tracks.n_points_read) == (n_tracks, n_points)
    assert len(tracks.points) + sum(change.count for change in tracks.dropped) == n_points
    if speed:
        assert float(f"{tracks.mean_speed:.4g}") == speed


@pytest.mark.parametrize("name", ["cellprofiler_spots.csv", "msc_alltracks_summary.csv"])
def test_tables_without_positions_are_refused(name):
    with pytest.raises(InputError, match="no column for x or y"):
        read_tracks(EXPORTS / name)


def test_a_row_for_each_cell():
    tracks = read_tracks(
        EXPORTS / "two_state_rows.txt", layout="rows", frame_interval=1 / 6, time_unit="h"
    )
    assert (tracks.n_tracks_read, round(tracks.mean_speed, 2)) == (149, 20.83)
