"""Filtering tracks by duration and by net displacement."""

import pandas as pd
import pytest

from velalign import InputError, read_tracks

# In frames of 10 min: one runs for an hour, one for 20 min, and one goes there and back.
PATHS = {"long": [0, 1, 2, 3, 4, 5, 6], "brief": [0, 3, 6], "back": [0, 1, 2, 3, 2, 1, 0]}
TABLE = pd.DataFrame(
    [(cell, i / 6, 9 + x) for cell, path in PATHS.items() for i, x in enumerate(path, start=7)],
    columns=["track", "t [h]", "x [um]"],
)


@pytest.mark.parametrize(
    ("limits", "kept", "said"),
    [
        ({"min_duration": 1}, {"long", "back"}, "1 of 3 tracks, those with a duration under 1 h"),
        ({"min_displacement": 6}, {"long", "brief"}, "1 of 3 tracks, those with a displacement"),
        ({"min_duration": 1, "min_displacement": 1}, {"long"}, "1 of 2 tracks"),
        ({"min_duration": 0}, set(PATHS), "0 of 3 tracks"),
    ],
)
def test_which_tracks_remain(limits, kept, said):
    for tracks in read_tracks(TABLE).filtered(**limits), read_tracks(TABLE, **limits):
        paths = tracks.points.groupby("track")["x"].agg(lambda x: list(x - 9))
        assert paths.index.tolist() == list(range(len(kept)))
        assert dict(zip(tracks.labels["track_id"], paths, strict=True)) == {
            cell: PATHS[cell] for cell in kept
        }
        assert said in tracks.notes[-1]
        assert len(tracks.points) + sum(change.count for change in tracks.dropped) == len(TABLE)


def test_limits_are_in_the_units_of_the_results():
    assert len(read_tracks(TABLE, time_unit="min", min_duration=30).labels) == 2


@pytest.mark.parametrize(
    ("limits", "cause"),
    [
        ({"min_duration": 30}, "min_duration: no track .* 30 h; the largest is 1 h"),
        ({"min_displacement": -1}, "min_displacement: must be 0 or more"),
    ],
)
def test_refusal(limits, cause):
    with pytest.raises(InputError, match=cause):
        read_tracks(TABLE, **limits)


def test_divisions_follow_their_tracks():
    spots = [(1, 0, 0, 0), (2, 1, 1, 1), (3, 2, 2, 2), (4, 2, 2, 0), (5, 3, 3, 3), (6, 4, 3, -1)]
    spots += [(7, 5, 4, 4)]
    tracks = read_tracks(pd.DataFrame(spots, columns=["id", "parent", "t", "x"]))
    assert tracks.divisions.to_numpy().tolist() == [[0, 1], [1, 2], [2, 2]]
    longest = tracks.filtered(min_duration=2)
    assert longest.points["x"].tolist() == [2, 3, 4]
    assert longest.divisions.to_numpy().tolist() == [[0, 2]]
    assert read_tracks(TABLE).divisions.empty
