"""Each tracker's format, in small files with the same quirks."""

from pathlib import Path

import openpyxl
import pandas as pd
import pytest

from velalign import InputError, read_tracks

CASES = Path(__file__).with_name("cases")

# Each file holds two steps of length 5: (lines, format, length unit, time unit, interval).
EXPORTS = {
    "trackmate 7": (
        [
            "LABEL,ID,TRACK_ID,QUALITY,POSITION_X,POSITION_Y,POSITION_Z,POSITION_T,FRAME",
            "Label,Spot ID,Track ID,Quality,X,Y,Z,T,Frame",
            "Label,Spot ID,Track ID,Quality,X,Y,Z,T,Frame",
            ",,,(quality),(micron),(micron),(micron),(sec),",
            *(f"ID{i},{i},0,1,{3 * i},{4 * i},0,{600 * i},{i}" for i in (2, 0, 1)),
            "ID9,9,,1,50,50,0,0,0",
        ],
        ("TrackMate spots", "µm", "s", 600),
    ),
    "trackmate 3": (
        [
            " ,Label,ID,TRACK_ID,QUALITY,POSITION_X,POSITION_Y,POSITION_Z,POSITION_T,FRAME",
            *(f"{i + 1},ID{i},{i},0,1,{3 * i},{4 * i},0,{i},{i}" for i in range(3)),
            "4,ID9,9,None,1,50,50,0,0,0",
        ],
        ("TrackMate spots", "pixel", "frame", 1),
    ),
    "trackmate tracks": (
        [
            '<Tracks spaceUnits="µm" frameInterval="10.0" timeUnits="min"><particle>',
            *(f'<detection t="{i}" x="{3 * i}" y="{4 * i}" z="0"/>' for i in range(3)),
            "</particle></Tracks>",
        ],
        ("TrackMate tracks XML", "µm", "min", 10),
    ),
    "manual tracking": (
        [
            " \tTrack n°\tSlice n°\tX\tY\tDistance\tVelocity\tPixel Value",
            *(f"{i + 1}\t1\t{i + 1}\t{3 * i}\t{4 * i}\t-1\t-1\t90" for i in range(3)),
        ],
        ("ImageJ Manual Tracking", "pixel", "frame", 1),
    ),
    "mtrackj points": (
        [
            "Nr,TID,PID,x [micron],y [micron],t [min],I [val],D2P [micron]",
            *(f"{i + 1},1,{i + 1},{3 * i},{4 * i},{5 * i},7,NA" for i in range(3)),
        ],
        ("MTrackJ points", "µm", "min", 5),
    ),
    "mtrackj data file": (
        [
            *("MTrackJ 1.5.1 Data File", "Assembly 1", "Cluster 1", "Track 1 FF0000 true"),
            *("Point 1 0 0 1 1 1", "Point 2 3 4 1 2 1", "Cluster 2", "Track 1"),
            *("Point 1 50 50 1 1 1", "Point 2 53 54 1 2 1", "End of MTrackJ Data File"),
        ],
        ("MTrackJ data file", "pixel", "frame", 1),
    ),
    **{
        f"imaris {time} {track}": (
            [
                *("", "Position", " ==================== "),
                f"Position X,Position Y,Position Z,Unit,Category,Collection,{time},{track},ID,",
                *(
                    f"{3 * i},{4 * i},{i},um,Spot,Position,{step * i},1000000001,{i},"
                    for i in (1, 2, 3)
                ),
            ],
            ("Imaris", "µm", unit, step),
        )
        for time, track, unit, step in [
            ("Time", "TrackID", "frame", 1),
            ("Time Index", "Parent", "frame", 1),
            ("Time [s]", "TrackID", "s", 30),
            ("Birth [s]", "TrackID", "s", 30),
        ]
    },
    "cellprofiler with two header rows": (
        [
            "Image,Cells,Cells,Nuclei,Nuclei,Nuclei",
            "ImageNumber,Location_Center_X,Location_Center_Y,Location_Center_X,Location_Center_Y,"
            "TrackObjects_Label_50",
            *(f"{i + 1},0,0,{3 * i},{4 * i},1" for i in range(3)),
        ],
        ("CellProfiler", "pixel", "frame", 1),
    ),
    "trackpy": (
        ["frame,y,x,mass,frame,particle", *(f"{i},{4 * i},{3 * i},9,{i},0" for i in range(3))],
        ("trackpy", "pixel", "frame", 1),
    ),
    "btrack": (
        [
            "ID t x y z parent root generation",
            *(f"1 {i} {3 * i} {4 * i} 0 1 1 0" for i in range(3)),
        ],
        ("btrack/napari", "pixel", "frame", 1),
    ),
}


@pytest.mark.parametrize("case", [str, str.upper, str.lower])
@pytest.mark.parametrize("export", EXPORTS)
def test_export(write, export, case):
    lines, expected = EXPORTS[export]
    tracks = read_tracks(write(*(lines if lines[0].startswith("<") else map(case, lines))))
    understood = tracks.length_unit, tracks.time_unit, tracks.frame_interval
    assert (tracks.sources[0].format, *understood) == expected
    assert tracks.mean_speed == pytest.approx(5 / tracks.frame_interval)


def model_xml(edges, shown=(0,)):
    """Spot 10f + k is in frame f, at x = f and y = k."""
    ids = sorted({spot for track in edges for edge in track for spot in edge} | {99})
    return [
        '<TrackMate><Model spatialunits="micron" timeunits="min"><AllSpots>',
        *(
            f'<Spot ID="{i}" FRAME="{i // 10}" POSITION_T="{i // 10 * 5}" POSITION_X="{i // 10}" '
            f'POSITION_Y="{i % 10}"/>'
            for i in ids
        ),
        "</AllSpots><AllTracks>",
        *(
            f'<Track TRACK_ID="{number}">'
            + "".join(f'<Edge SPOT_SOURCE_ID="{a}" SPOT_TARGET_ID="{b}"/>' for a, b in track)
            + "</Track>"
            for number, track in enumerate(edges)
        ),
        "</AllTracks><FilteredTracks>",
        *(f'<TrackID TRACK_ID="{number}"/>' for number in shown),
        "</FilteredTracks></Model></TrackMate>",
    ]


def test_model_follows_links_through_a_division_and_a_merge(write):
    lineage = [(10, 0), (10, 21), (10, 22), (21, 31), (22, 32), (31, 40), (32, 40), (40, 50)]
    tracks = read_tracks(write(*model_xml([lineage, [(5, 15)]])))
    assert tracks.points.groupby("track")["y"].agg(list).tolist() == [
        [0, 0],
        [1, 1],
        [2, 2],
        [0, 0],
    ]
    assert (tracks.n_tracks_read, tracks.n_points_read) == (2, 11)
    assert [change.count for change in tracks.dropped] == [1, 2]  # unlinked, and filtered out
    assert [change.count for change in tracks.split] == [1]


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        (['<!DOCTYPE a [<!ENTITY e "1">]><Tracks>&e;</Tracks>'], "entities"),
        (['<Tracks><particle><detection t="0" x="1" y="1"/>'], "cut short"),
        (['<Tracks><particle><detection t="0" x="a" y="1"/></particle></Tracks>'], "x is 'a'"),
        (["<html></html>"], "not TrackMate's"),
        (model_xml([]), "holds no tracks"),
        (model_xml([[(0, 10)]], shown=()), "filters hide"),
        (["MTrackJ 1.5.1 Data File", "Track 1", "Point 1 0 0 1 1 1"], "cut short"),
        (["MTrackJ 1.5.1 Data File", "Track 1", "Point 1 0"], "line 3"),
        (["ID,QUALITY,POSITION_X,POSITION_Y,FRAME", "1,1,0,0,0", "2,1,1,1,1"], "track IDs"),
        (["ImageNumber,TrackObjects_Label,TrackObjects_TrajectoryX", "1,1,0"], "Location_Center_X"),
    ],
)
def test_refusal(write, lines, cause):
    with pytest.raises(InputError, match=cause):
        read_tracks(write(*lines))


def test_cellprofiler_daughters_and_reused_labels_are_other_cells(write):
    header = (
        "ImageNumber,ObjectNumber,Location_Center_X,Location_Center_Y,TrackObjects_Label_50,"
        "TrackObjects_ParentImageNumber_50,TrackObjects_ParentObjectNumber_50"
    )
    mother = ["1,1,0,0,1,0,0", "2,1,1,0,1,1,1"]
    daughters = ["3,1,2,5,1,2,1", "3,2,2,9,1,2,1", "4,1,3,9,1,3,2", "4,2,3,5,1,3,1"]
    next_movie = ["5,1,80,80,1,0,0", "6,1,81,80,1,5,1"]
    tracks = read_tracks(write(header, *mother, *daughters, *next_movie))
    assert tracks.points.groupby("track")["field"].first().tolist() == [0, 0, 0, 1]
    assert (tracks.mean_speed, tracks.n_tracks_read) == (1, 2)


def test_imaris_workbook_is_read_from_its_position_sheet_alone(tmp_path):
    book = openpyxl.Workbook()
    for title, names in {
        "Speed": ["Value"],
        "Position X": ["Position X"],
        "Position": ["Position X", "Position Y"],
        "Displacement": ["Displacement X", "Displacement Y"],
    }.items():
        sheet = book.create_sheet(title)
        sheet.append([title])
        sheet.append([*names, "Unit", "Category", "Time", "TrackID", "ID"])
        for i in range(3):
            sheet.append([*[3 * i, 4 * i][: len(names)], "um", "Spot", i + 1, 10**9, i])
    book.save(tmp_path / "all.xlsx")
    tracks = read_tracks(tmp_path / "all.xlsx")
    assert (tracks.n_points_read, tracks.mean_speed) == (3, 5)
    assert "'Speed', 'Position X', 'Displacement'" in tracks.notes[0]


@pytest.mark.parametrize(
    ("tracker", "header", "row"),
    [
        ("plain table", "number of track\ttime index\tcell row\tcell col", "{k}\t{i}\t{y}\t{x}"),
        (
            "plain table",
            "ID of track\ttime index\tRow\tCol\tlength of track",
            "{k}\t{i}\t{y}\t{x}\t6",
        ),
        ("plain table", "Row,Column,cell,t,x,y", "2,3,{k},{i},{x},{y}"),
        ("trackpy", "frame,particle,y,x,frame,particle", "{i},{k},{y},{x},{i},{k}.0"),
        ("MTrackJ points", "TID,PID,x [pixel],y [pixel],t [sec]", "{k},{i},{x},{y},0"),
        ("napari points", "index,axis-0,axis-1,axis-2,track_id", "{n}.0,{i}.0,{y},{x},{k}.0"),
        ("napari points", "index,axis-0,axis-1,axis-2,axis-3,particle", "{n},{i},7,{y},{x},{k}"),
        ("napari points", "index,axis-0,axis-1,frame,label", "{n},{y},{x},{i},{k}"),
        ("napari points", "index,vertex-index,axis-0,axis-1,axis-2", "{k},{i},{i},{y},{x}"),
        (
            "Imaris",
            "Position X Reference Frame,Position Y Reference Frame,Unit,Category,ReferenceFrame,"
            "Time,TrackID,ID,",
            "{x},{y},um,Spot,Reference Frame 1,{i},100000000{k},{n},",
        ),
        (
            "Mastodon",
            "Label,ID,Spot frame,Spot position,Spot position,Spot position,Spot track ID\n"
            ",,,X,Y,Z,\n,,,(µm),(µm),(µm),",
            "{n},{n},{i},{x},{y},0,{k}",
        ),
        (
            "ilastik",
            "frame,labelimageId,trackId,lineageId,Center_of_the_object_0,Center_of_the_object_1",
            "{i},{k},{k},{k},{x},{y}",
        ),
    ],
)
def test_other_headings(table, is_whole, tracker, header, row):
    tracks = read_tracks(table(header, row))
    assert is_whole(tracks)
    assert tracks.sources[0].format == tracker
    assert any("counts points and not frames" in note for note in tracks.notes) == ("PID" in header)


def test_a_wells_row_and_column_are_no_position(table):
    with pytest.raises(InputError, match="'Column' stays the same"):
        read_tracks(table("Row,Column,cell,t,along,across", "2,{k},{k},{i},{x},{y}"))


@pytest.mark.parametrize(
    ("name", "n_tracks", "n_points", "speed"),
    [
        ("mastodon_branches.csv", 13, 200, 4),
        ("harmony_track_point.txt", 5, 125, 0.02),
        ("ilastik_integer_centres.csv", 10, 600, 0.7),
        ("trackmate_tracks_division.xml", 1, 40, 0.2),
    ],
)
def test_exports_whose_obvious_columns_mislead(name, n_tracks, n_points, speed):
    tracks = read_tracks(CASES / name)
    assert (len(tracks.labels), len(tracks.points)) == (n_tracks, n_points)
    assert tracks.mean_speed == pytest.approx(speed, rel=2e-3)


def test_trackmates_divided_track_is_named():
    tracks = read_tracks(CASES / "trackmate_tracks_division.xml")
    assert "dropped 40 points in tracks that divide or merge (0)" in tracks.notes[0]
    assert tracks.labels["track_id"].tolist() == ["1"]


def test_ilastik_mergers_stay_within_a_pixel():
    table = pd.read_csv(CASES / "ilastik_integer_centres.csv")
    exact = read_tracks(table).points
    is_merged = table["frame"].between(20, 24) & (table["trackId"] < 4)
    table.loc[is_merged, ["Object_Center_0", "Object_Center_1", "mergerLabelId"]] = 0, 0, 2
    assert 0 < (read_tracks(table).points - exact).abs().max().max() <= 0.5
