"""Advice is tested by following it: the options that a message shows are given to the command."""

import json
import re
import shlex
from pathlib import Path

import numpy as np
import pytest

from velalign.cli import main

VALUE = r"""(?:"[^"]+"|[\w.,-]*\w)"""
OPTION = rf"--(?:\w+-column|layout|encoding) {VALUE}|--[a-z-]+ [\d.]+\b"
OPTIONS = re.compile(rf"(?:{OPTION})(?: (?:{OPTION}))*")
CASES = Path(__file__).with_name("cases")
TEN_MINUTES = "--frame-interval", "10", "--time-unit", "min"
MANUAL = "Track n°\tSlice n°\tX\tY\tDistance\tVelocity"


def by_number(numbers):
    roles = "track", "frame", "x", "y"
    return [f"--{role}-column={number}" for role, number in zip(roles, numbers, strict=True)]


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
    ("header", "row", "numbers"),
    [
        ("", "{k} {i} {x}.0 {y}.0 0.0", "1234"),
        ("", "{n},{k},{i},{x},{y}", "2345"),
        ("Results of day 2", "{i};cell_{k};{x},0;{y},0", "2134"),
        ("0,1,2,3", "{k},{i},{x},{y}", "0123"),
        ("Zelle Nr.\tBild\tLage längs\tLage quer", "{k}\t{i}\t{x}\t{y}", "1234"),
        ("细胞,时间,横,纵", "{k},{i},{x},{y}", "1234"),
        ("track,t,x,y_drift_free", "{k},{i},{x},{y}", "1234"),
        ("track_id,t,parent,lineage,y,x,area,roundness", "{k},{i},{y},{x},2{n}7,0.5", "1243"),
        ("track,t,x,y", "{n},{k},{i},{x},{y}", "2345"),
        ("track,t,x,y,x", "{k},{i},{x},{y},0", "1234"),
    ],
)
def test_columns_by_number(table, command, header, row, numbers):
    path = table(header, row)
    assert "-column" in command(path)
    assert command(path, *by_number(numbers))["mean_speed"] == 5


def test_a_header_longer_than_its_rows_is_refused_as_such(table, command):
    path = table("track,t,parent,y,x,area", "{k},{i},{y},{x},7")
    assert "6 headings, but its rows have 5 cells" in command(path)


@pytest.mark.parametrize("save", ["to_csv", "to_excel"])
def test_real_paths_without_a_header(crowd, tmp_path, command, save):
    getattr(crowd, save)(tmp_path / "bare.xlsx", header=False)
    crowd.to_csv(tmp_path / "headed.csv")
    found = command(tmp_path / "bare.xlsx", *by_number("2345"))
    assert found["mean_speed"] == command(tmp_path / "headed.csv")["mean_speed"]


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


def test_a_row_for_each_cell(write, command):
    rows = (" ".join(str(k + 5 * i * (-1) ** k) for i in range(20)) for k in (7, 20, 5))
    path = write(*rows)
    assert "give --layout" in command(path)
    assert command(path, "--layout", "rows")["mean_speed"] == 5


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


def test_a_folder_is_advised_only_files_that_may_hold_tracks(walk, tmp_path, command):
    assert "holds no track files" in command(tmp_path)
    for frame in range(3):
        (tmp_path / f"mask{frame}.tif").write_bytes(b"II*\0\0\0")
    (tmp_path / "res_track.txt").write_bytes((CASES / "res_track.txt").read_bytes())
    assert command(tmp_path).strip().endswith('*.txt"')


@pytest.mark.parametrize("mark", [".zgroup", "zarr.json"])
def test_geff_is_named(tmp_path, command, mark):
    (tmp_path / mark).write_text("{}")
    assert "GEFF or Zarr store, which is not read; export a table" in command(tmp_path)


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be"])
def test_utf16_without_a_mark(table, command, encoding):
    path = table("track,t,x [µm],y [µm]", "{k},{i},{x},{y}", encoding=encoding)
    assert encoding in command(path)
    assert command(path, "--encoding", encoding)["mean_speed"] == 5


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be"])
def test_a_byte_order_mark_overrules_the_stated_order(table, command, encoding):
    path = table("\ufefftrack,t,x [µm],y [µm]", "{k},{i},{x},{y}", encoding=encoding)
    assert command(path, "--encoding", "utf-16")["mean_speed"] == 5


@pytest.mark.parametrize(
    ("name", "advice", "n_tracks", "speed"),
    [
        ("ids_repeat_in_lineages.csv", "--track-column clone,LID,TID", 42, 0.4),
        ("advice_picks_lineage.csv", "--track-column CellName --frame-column ImageID", 9, 4),
    ],
)
def test_an_id_that_names_a_lineage_is_refused(command, name, advice, n_tracks, speed):
    error = command(CASES / name, *advice.split()[2:])
    assert all(f"'{heading}'" in error for heading in advice.split()[1].split(","))
    summary = command(CASES / name, *advice.split())
    assert (summary["n_tracks"], summary["n_points"]) == (n_tracks, summary["n_points_read"])
    assert summary["mean_speed"] == pytest.approx(speed, rel=1e-3)


def test_a_lineage_that_the_user_named_is_refused_too(command):
    error = command(CASES / "advice_picks_lineage.csv", "--track-column", 1, "--frame-column", 3)
    assert "would keep 36 of 108 points" in error


@pytest.mark.parametrize(
    ("spoil", "fix"),
    [
        (lambda t: t.assign(dish=t["track"] % 2, track=(t["track"] + 1) // 2), "dish,track"),
        (lambda t: t.assign(Zelle=t["track"], track=t["track"].clip(upper=15)), "Zelle"),
        (lambda t: t.assign(Zelle=t["track"], track=range(len(t))), "Zelle"),
        (lambda t: t.assign(Zelle=t["track"], track=t["track"].where(t["track"] < 5)), "Zelle"),
        (
            lambda t: t.assign(x_raw=t["x"], x=t["x"].where(t["frame"] < 9)),
            "track --x-column x_raw",
        ),
        (lambda t: t.assign(time=t["frame"].where(t["track"] < 5)), "track --frame-column frame"),
    ],
    ids=["movies", "lineage", "spots", "few IDs", "few positions", "few times"],
)
def test_a_great_loss_is_refused_until_columns_are_named(crowd, tmp_path, command, spoil, fix):
    crowd.to_csv(tmp_path / "clean.csv", index=False)
    spoil(crowd).to_csv(path := tmp_path / "spoilt.csv", index=False)
    assert "--track-column" in command(path)
    summary = command(path, "--track-column", *fix.split())
    assert (summary["n_tracks"], summary["n_points"]) == (20, 600)
    assert summary["mean_speed"] == pytest.approx(command(tmp_path / "clean.csv")["mean_speed"])


def test_a_loss_is_accepted_with_the_id_that_the_user_named(crowd, tmp_path, command):
    crowd.assign(area=7, track=crowd["track"].clip(upper=15)).to_csv(tmp_path / "a.csv")
    assert command(tmp_path / "a.csv", "--track-column", "track")["n_points"] == 420


def test_body_parts_are_not_taken_for_cells(command):
    path = CASES / "pose_parts.csv"
    assert "DeepLabCut" in command(path, "--layout", "column-pairs")
    summary = command(path, "--frame-column", 1, "--x-column", 8, "--y-column", 9)
    assert (summary["n_tracks"], summary["mean_speed"]) == (1, 5)


def test_a_sheet_of_notes_does_not_stop_the_others(command):
    summary = command(CASES / "notes_and_bare_sheets.xlsx", *by_number("2345"))
    assert (summary["n_tracks"], summary["n_points"], summary["mean_speed"]) == (2, 24, 5)


def test_tables_without_positions_are_told_what_to_export(write, table, command):
    edges = "TRACK_ID,SPOT_SOURCE_ID,SPOT_TARGET_ID,EDGE_TIME,EDGE_X_LOCATION,EDGE_Y_LOCATION"
    sizes = np.random.default_rng(2).uniform(1, 9, (40, 6)).round(2) * [1, 10, 100, 1, 10, 100]
    summary = [",".join(map(str, row)) for row in sizes]
    for path, cause in [
        (CASES / "res_track.txt", "export the position of each cell"),
        (table(edges, "{k},{n},1{n},{i}.5,{x},{y}"), "export the table of spots"),
        (write("a,b,c,d,e,f", *summary, name="summary.csv"), "export the position of each cell"),
    ]:
        assert cause in command(path)


def test_another_pair_of_positions_is_named(table, command):
    def row(k, i, x, y, **_):
        return f"{k},{i},{x + 9 * (i % 2)},{y},{x},{y},{3 * i},{4 * i}"

    path = table("track,t,x,y,x smooth,y smooth,x shift,y shift", row)
    (note,) = (note for note in command(path)["notes"] if "'x smooth'" in note)
    assert command(path, *OPTIONS.search(note)[0].split())["mean_speed"] == 5
