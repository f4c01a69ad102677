import json
from argparse import ArgumentParser

import pytest

from velalign.cli import main
from velalign.cli.tracks import add_reading_options, reading_options
from velalign.tracks.reading.options import ReadingOptions


def test_json(write, capsys):
    path = write("track,frame,x,y", "1,0,0,0", "1,1,3,4", ",1,9,9")
    options = ["--pixel-size", "2", "--frame-interval", "5", "--time-unit", "min"]
    main(["tracks", str(path), *options, "--json"])
    summary = json.loads(capsys.readouterr().out)
    expected = {
        "format": "plain table",
        "columns": {"track": "track", "frame": "frame", "x": "x", "y": "y"},
        "length_unit": "µm",
        "time_unit": "min",
        "frame_interval": 5,
        "n_tracks_read": 1,
        "n_points_read": 3,
        "n_points": 2,
        "mean_speed": 2,
        "dropped": [{"source": str(path), "reason": "with no track ID", "count": 1}],
        "split": [],
    }
    assert {key: summary[key] for key in expected} == expected


def test_text_says_when_there_are_no_units(walk, capsys):
    main(["tracks", str(walk(header="track,frame,x,y"))])
    text = capsys.readouterr().out
    assert "5 pixel/frame" in text
    assert "no unit of length is stated" in text


def test_error_names_the_flag(walk, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["tracks", str(walk()), "--x-column", "u"])
    assert capsys.readouterr().err.startswith("error: --x-column: ")


def test_flags_are_the_keywords_of_read_tracks():
    parser = ArgumentParser()
    add_reading_options(parser)
    assert reading_options(parser.parse_args([])) == vars(ReadingOptions())
