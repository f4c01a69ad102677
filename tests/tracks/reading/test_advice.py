"""Advice is tested by following it: the options that a message shows are given to the command."""

import json
import re
import shlex

import pytest

from velalign.cli import main

OPTIONS = re.compile(
    r"""--[a-z-]+ (?:"[^"]+"|[\d.]+\b|rows|column-pairs)(?: --[a-z-]+ [\d.]+\b)*"""
)
TEN_MINUTES = "--frame-interval", "10", "--time-unit", "min"
MANUAL = "Track n°\tSlice n°\tX\tY\tDistance\tVelocity"


@pytest.fixture
def command(capsys):
    def command(*arguments):
        """The summary, or the error."""
        try:
            main(["tracks", *map(str, arguments), "--json"])
        except SystemExit:
            return capsys.readouterr().err
        return json.loads(capsys.readouterr().out)

    return command


@pytest.fixture
def follow(command):
    def follow(*arguments, choice=0):
        """The mean speed after taking the options that the error shows."""
        error = command(*arguments)
        assert isinstance(error, str)
        summary = command(*arguments, *shlex.split(OPTIONS.findall(error)[choice]))
        assert isinstance(summary, dict), summary
        return pytest.approx(summary["mean_speed"])

    return follow


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("", "{k} {i} {x}.0 {y}.0 0.0"),
        ("", "{n},{k},{i},{x},{y}"),
        ("Results of day 2", "{i};cell_{k};{x},0;{y},0"),
        ("0,1,2,3", "{k},{i},{x},{y}"),
        ("Zelle Nr.\tBild\tLage längs\tLage quer", "{k}\t{i}\t{x}\t{y}"),
        ("细胞,时间,横,纵", "{k},{i},{x},{y}"),
        ("track,t,x,y_drift_free", "{k},{i},{x},{y}"),
        ("track_id,t,parent,lineage,y,x,area,roundness", "{k},{i},{y},{x},2{n}7,0.5"),
        ("track,t,x,y", "{n},{k},{i},{x},{y}"),
        ("track,t,x,y,x", "{k},{i},{x},{y},0"),
    ],
)
def test_columns_by_number(table, follow, header, row):
    assert follow(table(header, row)) == 5


def test_a_header_longer_than_its_rows_is_refused_as_such(table, command):
    path = table("track,t,parent,y,x,area", "{k},{i},{y},{x},7")
    assert "6 headings, but its rows have 5 cells" in command(path)


@pytest.mark.parametrize("save", ["to_csv", "to_excel"])
def test_real_paths_without_a_header(crowd, tmp_path, command, follow, save):
    getattr(crowd, save)(tmp_path / "bare.xlsx", header=False)
    crowd.to_csv(tmp_path / "headed.csv")
    assert follow(tmp_path / "bare.xlsx") == command(tmp_path / "headed.csv")["mean_speed"]


@pytest.mark.parametrize("delimiter", "\t,;")
def test_headings_are_quoted_as_they_stand(table, command, delimiter):
    headings = ["no.  of the cell's track", "when (min)", "along stripe [\\u00B5m]", "a" * 60]
    path = table(delimiter.join(headings), delimiter.join(["{k}", "{i}", "{x}", "{y}"]))
    error = command(path)
    assert all(heading in error for heading in headings)
    roles = "track", "time", "x", "y"
    named = [f"--{role}-column={name}" for role, name in zip(roles, headings, strict=True)]
    assert command(path, *named)["mean_speed"] == 5


def test_two_ids_that_both_give_paths(table, follow):
    path = table("track id,t,x,y,TID", lambda k, i, x, y, n: f"{k},{i},{x},{y},{n // 3}")
    assert follow(path) == 5


def test_a_row_for_each_cell(write, follow):
    rows = (" ".join(str(k + 5 * i * (-1) ** k) for i in range(20)) for k in (7, 20, 5))
    assert follow(write(*rows)) == 5


def test_inches_become_pixels_again(table, command, follow):
    path = table("track,t,x (inch),y (inch)", lambda k, i, x, y, n: f"{k},{i},{x / 72},{y / 72}")
    assert follow(path, "--pixel-size", 2) == 10
    advised = OPTIONS.search(command(path)["notes"][0])[0].split()
    summary = command(path, *advised)
    assert (summary["mean_speed"], summary["length_unit"]) == (pytest.approx(5), "pixel")


def test_slices_that_count_channels(table, command, follow):
    def saved(velocity):
        return table(MANUAL, lambda k, i, x, y, n: f"{k}\t{2 * i + 1}\t{x}\t{y}\t5\t{velocity}")

    assert command(saved(0.5))["mean_speed"] == 5
    assert command(saved(0.5), *TEN_MINUTES)["mean_speed"] == 0.5
    assert command(saved(5 / 600), *TEN_MINUTES)["mean_speed"] == 0.5
    assert command(saved(0.25), *TEN_MINUTES)["mean_speed"] == 0.25  # every other frame was used
    assert follow(saved(2.5), *TEN_MINUTES, choice=0) == 0.25
    assert follow(saved(2.5), *TEN_MINUTES, choice=1) == 0.5


def test_frames_overrule_wrong_times(table, follow):
    path = table("track,t [s],Frame no,x,y", lambda k, i, x, y, n: f"{k},{7 * i},{i},{x},{y}")
    assert follow(path, *TEN_MINUTES) == 0.5


def test_a_folder(walk, tmp_path, command):
    walk(name="a.txt"), walk(name="b.txt")
    pattern = re.search('"(.*)"', command(tmp_path))[1]
    assert command(pattern)["n_tracks"] == 2
