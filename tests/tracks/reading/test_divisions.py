"""Each way in which a file shows a division marks the same points, and nothing else does."""

from pathlib import Path

import pandas as pd
import pytest

from velalign import read_tracks

# Cell 1 divides into 2 and 3. Cell 4 is lost, and found again as 5. Cell 6 only comes into view.
LIVES = {1: range(4), 2: range(4, 8), 3: range(4, 9), 4: range(4), 5: range(4, 8), 6: range(4, 8)}
MOTHERS = {2: 1, 3: 1, 5: 4}
TABLE = pd.DataFrame(
    [(cell, 5.0 * i, 10 * cell + i) for cell, life in LIVES.items() for i in life],
    columns=["track", "t [min]", "x"],
)
MOTHER = TABLE["track"].map(MOTHERS)
LINEAGE = MOTHER.fillna(TABLE["track"])


def marked(tracks):
    points = tracks.points.merge(tracks.divisions)
    return points[["t", "x"]].to_numpy().tolist()


@pytest.mark.parametrize(
    "column",
    [
        {"parent": LINEAGE},
        {"parent_track_id": MOTHER.fillna(-1)},
        {"parentTrackId": MOTHER.where(TABLE["t [min]"] == 20).fillna(0)},
        {"lineage": LINEAGE},
    ],
    ids=["btrack", "ultrack", "ilastik", "lineage"],
)
def test_a_column_of_mothers_or_lineages(column):
    table = TABLE.assign(**column).sample(frac=1, random_state=0)
    assert marked(read_tracks(table)) == [[15, 13], [20, 24], [20, 34]]
    assert marked(read_tracks(table, time_unit="h")) == [[1 / 4, 13], [1 / 3, 24], [1 / 3, 34]]


def test_a_mother_that_keeps_her_id():
    table = TABLE.assign(parent=TABLE["track"].map({6: 1}), track=TABLE["track"].replace(2, 1))
    assert marked(read_tracks(table)) == [[20, 64]]


def test_daughters_that_share_their_mothers_id():
    assert marked(read_tracks(TABLE.assign(track=TABLE["track"].replace([2, 3], 1)))) == [[15, 13]]


def test_the_spot_before_is_no_mother():
    spots = TABLE.assign(parent=range(len(TABLE)))
    assert read_tracks(spots).divisions.empty


def test_mastodons_branches():
    tracks = read_tracks(Path(__file__).with_name("cases") / "mastodon_branches.csv")
    assert tracks.divisions["t"].value_counts().to_dict() == {7: 1, 8: 2, 15: 2, 16: 4}


def test_a_track_that_is_a_family_beside_a_cells_own_id():
    table = TABLE.rename(columns={"track": "cell id"}).assign(track=1)
    family = table[(table["cell id"] < 4) & (table["t [min]"] >= 10)]
    assert marked(read_tracks(family)) == [[15, 13], [20, 24], [20, 34]]
