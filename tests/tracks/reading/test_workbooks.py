import itertools
import zipfile
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

from velalign import InputError, read_tracks
from velalign.tracks.reading.paths import expand

CASES = Path(__file__).with_name("cases")


@pytest.fixture
def book(tmp_path):
    """Cells move 1 a frame on the first sheet, 2 on the second and 3 on the third."""
    with pd.ExcelWriter(path := tmp_path / "book.xlsx") as writer:
        for speed, title in enumerate(["control", "Drug 5 µM", "1"], start=1):
            cells = pd.DataFrame({"track": 1, "t": range(3), "x": [0, speed, 2 * speed]})
            cells.to_excel(writer, sheet_name=title, index=False, startrow=2, startcol=1)
    return path


@pytest.mark.parametrize(("sheet", "speed"), [("control", 1), ("drug 5 µm", 2), (2, 2), ("1", 3)])
def test_one_sheet_by_name_or_number(book, sheet, speed):
    assert read_tracks(book, sheet=sheet).mean_speed == speed
    assert read_tracks(f"{book.parent}/*.xlsx::{sheet}").mean_speed == speed
    assert expand([f"{book}::{sheet}"]) == [book]


def test_pooled_sheets_are_named_with_the_way_to_choose(book):
    (note,) = (note for note in read_tracks(book).notes if "are pooled" in note)
    assert read_tracks(note.split('"')[-2]).mean_speed == 1
    assert read_tracks([f"{book}::control", f"{book}::Drug 5 µM"]).mean_speed == 1.5
    with pytest.raises(InputError, match="no sheet 'ctrl'; it has 'control', 'Drug 5 µM', '1'"):
        read_tracks(book, sheet="ctrl")


def test_columns_are_counted_from_column_a(book):
    assert read_tracks(book, sheet="1", track_column=2, time_column=3, x_column=4).mean_speed == 3


def test_icy_saves_blocks_as_xls(is_whole):
    tracks = read_tracks(Path(__file__).with_name("icy.xls"))
    assert is_whole(tracks)
    assert tracks.sources[0].format == "Icy"


@pytest.mark.parametrize("shown", ["mm:ss.0", "h:mm", "[h]:mm:ss"])
def test_a_time_keeps_its_value_however_the_cell_shows_it(tmp_path, shown):
    book = openpyxl.Workbook()
    book.active.append(["time", "x"])
    for i in range(10):
        book.active.append([i / 4, 1.665 * i])
        book.active.cell(i + 2, 1).number_format = shown
    book.save(tmp_path / "times.xlsx")
    tracks = read_tracks(tmp_path / "times.xlsx", time_unit="h")
    assert tracks.points["t"].tolist() == pytest.approx(range(0, 60, 6))


def test_imaris_spots_count_once_whatever_their_reference_frames(tmp_path):
    spots = pd.DataFrame({"X": [0, 3], "Y": [0, 4], "Unit": "um", "Category": "Spot"})
    spots = spots.assign(Time=[1, 2], TrackID=10**9)
    plain = spots.rename(columns={axis: f"Position {axis}" for axis in "XY"})
    moved = spots.rename(columns={axis: f"Position {axis} Reference Frame" for axis in "XY"})
    both = pd.concat([moved.assign(ReferenceFrame=name) for name in "AB"], ignore_index=True)
    both.iloc[2:, 0] += 50
    assert read_tracks(both).points["x"].tolist() == [0, 3]
    with pd.ExcelWriter(tmp_path / "all.xlsx") as writer:
        plain.to_excel(writer, sheet_name="Position")
        both.to_excel(writer, sheet_name="Position Reference Frame")
    assert read_tracks(tmp_path / "all.xlsx").n_points_read == 2


def test_a_stray_cell_does_not_exhaust_the_memory(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1000000"] = 1
    book.save(tmp_path / "far.xlsx")
    with pytest.raises(InputError, match="far outside"):
        read_tracks(tmp_path / "far.xlsx")


@pytest.mark.parametrize(
    ("name", "interval"), [("hidden_sheet", 1), ("merged_ids", 1), ("elapsed_1904", 7200)]
)
def test_workbooks_as_people_keep_them(name, interval):
    tracks = read_tracks(CASES / f"{name}.xlsx")
    assert (len(tracks.labels), len(tracks.points), tracks.frame_interval) == (2, 60, interval)
    assert tracks.mean_speed == pytest.approx(5 / interval)


def test_a_hidden_sheet_is_named_and_can_be_chosen():
    assert "hidden sheets 'old'" in read_tracks(CASES / "hidden_sheet.xlsx").notes[0]
    assert "'old'" in read_tracks(CASES / "hidden_sheet.xlsx", sheet="old").sources[0].name


def test_a_merged_well_holds_for_its_rows(tmp_path):
    table = pd.DataFrame({"well": list("AAABBB"), "t": [0, 1, 2] * 2, "track": 1, "x": range(6)})
    table.set_index(["well", "t"]).to_excel(tmp_path / "wells.xlsx")
    tracks = read_tracks(tmp_path / "wells.xlsx")
    assert tracks.points["field"].tolist() == [0, 0, 0, 1, 1, 1]


@pytest.mark.parametrize("stored", [b"<v />", b"<v>0</v>"], ids=["openpyxl", "XlsxWriter"])
def test_formulas_without_results_are_named(tmp_path, stored):
    path = tmp_path / "book.xlsx"
    with (
        zipfile.ZipFile(CASES / "uncached_formulas.xlsx") as old,
        zipfile.ZipFile(path, "w") as new,
    ):
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b"<v />", stored))
    with pytest.raises(InputError, match="row 2: column 3 holds formulas"):
        read_tracks(path)


def test_merged_ids_in_an_ods_file(tmp_path, is_whole):
    def cell(value, more=""):
        attributes = f'office:value-type="float" office:value="{value}" {more}'
        if isinstance(value, str):
            attributes = f'office:value-type="string" {more}'
        return f"<table:table-cell {attributes}><text:p>{value}</text:p></table:table-cell>"

    blank = '<table:table-cell table:number-columns-repeated="2"/>'
    rows = [blank + "".join(map(cell, ["well", "track", "frame", "x", "y"]))]
    for k, i in itertools.product((1, 2), range(6)):
        well = track = "<table:covered-table-cell/>"
        if not i:
            track = cell(k, 'table:number-rows-spanned="6"')
        if (k, i) == (1, 0):
            well = cell("A1", 'table:number-rows-spanned="12"')
        rows.append(
            blank + well + track + "".join(map(cell, [5 - i, 100 * k + 15 - 3 * i, 20 - 4 * i]))
        )
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    above = f'<table:table-row table:number-rows-repeated="3">{blank}</table:table-row>'
    body = above + "".join(f"<table:table-row>{row}</table:table-row>" for row in rows)
    with zipfile.ZipFile(tmp_path / "merged.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body><office:spreadsheet>"
            f'<table:table table:name="cells">{body}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    assert is_whole(read_tracks(tmp_path / "merged.ods"))
