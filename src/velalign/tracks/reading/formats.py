"""Telling what kind of file this is from its content, since extensions often lie."""

import os
import re
from collections import Counter
from functools import partial
from pathlib import Path

import pandas as pd

from velalign.base.errors import InputError
from velalign.inputs import tables
from velalign.inputs.delimited import TextSheet
from velalign.inputs.sheets import (
    MAX_BYTES,
    Name,
    dataframe_sheet,
    parquet_sheet,
    quoted,
)
from velalign.tracks.log import Log
from velalign.tracks.reading.headings import header_score
from velalign.tracks.reading.layout import PLAIN, NoPositions, Spots
from velalign.tracks.reading.options import ReadingOptions
from velalign.tracks.reading.paths import SHEET_MARK
from velalign.tracks.reading.table import read_sheet
from velalign.tracks.reading.tracker_files import TEXT_FORMATS

_SUFFIXES = (".csv", ".tsv", ".txt", ".xml", ".mdf", ".xlsx", ".xls", ".ods", ".parquet")
_ZARR_FILES = (".zgroup", ".zattrs", "zarr.json")


def read_file(path: Path, sheet: Name | None, options: ReadingOptions, log: Log) -> list[Spots]:
    """The spots of a file, or of each sheet of a workbook unless `sheet` chooses one."""
    name = str(path)
    if os.path.isdir(path):  # noqa: PTH112 (Path's raises for a name that is too long)
        raise _folder(path)
    content = tables.file_content(path, MAX_BYTES)
    if content.startswith(tables.WORKBOOK):
        return _read_workbook(name, content, sheet, options, log)
    if sheet is not None:
        log.note(name, "this is no workbook, so it has no sheet to choose and is read whole")
    if content.startswith(tables.PARQUET):
        return [read_sheet(parquet_sheet(name, content), options, log)]
    text = tables.text_of(name, content, options.encoding)
    start = text[:65_536].lstrip()
    for beginning, read in TEXT_FORMATS.items():
        if re.match(beginning, start):
            return [read(name, text)]
    return [read_sheet(TextSheet(name, text, partial(header_score, options)), options, log)]


def read_dataframe(name: str, frame: pd.DataFrame, options: ReadingOptions, log: Log) -> Spots:
    """The spots of a DataFrame, which is called `name` in messages."""
    return read_sheet(dataframe_sheet(name, frame), options, log)


def _folder(path: Path) -> InputError:
    """The refusal of a folder, with a pattern for the files in it that may hold tracks."""
    if any((path / name).exists() for name in _ZARR_FILES):
        return InputError(
            f"{path} is a GEFF or Zarr store, which is not read; export a table with each spot's "
            "track ID, time, x and y, such as TrackMate's table of spots or napari's tracks as CSV"
        )
    suffixes = Counter(each.suffix for each in sorted(path.iterdir()) if each.is_file())
    for suffix, _ in suffixes.most_common():
        if suffix.lower() in _SUFFIXES:
            pattern = f"{path / '*'}{suffix}"
            return InputError(f'{path} is a folder; name the files in it, as in "{pattern}"')
    return InputError(f"{path} is a folder that holds no track files; name the files")


def _read_workbook(
    name: str, content: bytes, wanted: Name | None, options: ReadingOptions, log: Log
) -> list[Spots]:
    from velalign.inputs.workbook import Workbook

    book = Workbook(name, content)
    is_among_others = wanted is None and len(book.titles) > 1
    found: dict[str, Spots] = {}
    skipped: dict[str, NoPositions] = {}
    for sheet in book.worksheets(wanted):
        try:
            spots = read_sheet(sheet, options, log)
            if is_among_others and pd.Series(spots.table["track"]).dropna().is_unique:
                raise NoPositions(f"{sheet.name} has no track with two points; check its columns")
        except NoPositions as error:
            skipped[sheet.title] = error
            continue
        if any(_are_same_spots(spots, other) for other in found.values()):
            log.note(
                sheet.name, "skipped, as it holds an earlier sheet's spots in other coordinates"
            )
        else:
            found[sheet.title] = spots

    if wanted is None and book.hidden:
        hidden = f"the hidden sheets {_listed(book.hidden)}, which --sheet can choose"
        if not found:
            raise InputError(f"{name} shows no sheet of tracks, but has {hidden}")
        log.note(name, f"skipped {hidden}")
    if not found and not skipped:
        raise InputError(f"{name} is empty; export the tracks again")
    if not found:
        raise max(skipped.values(), key=lambda error: error.roles_found)
    if skipped:
        log.note(name, f"skipped the sheets that hold no tracks: {_listed(list(skipped))}")
    if len(found) > 1:
        first = next(iter(found))
        log.note(
            name,
            f'the sheets {_listed(list(found))} are pooled; --sheet "{first}" reads one, '
            f'and so does "{name}{SHEET_MARK}{first}"',
        )
    return list(found.values())


def _listed(titles: list[str]) -> str:
    return ", ".join(map(quoted, titles))


def _are_same_spots(one: Spots, other: Spots) -> bool:
    return (
        one.format == other.format != PLAIN.name
        and one.columns["x"] != other.columns["x"]
        and set(one.table["label"]) == set(other.table["label"])
    )
