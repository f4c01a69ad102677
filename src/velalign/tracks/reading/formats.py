"""Telling what kind of file this is from its content, since extensions often lie."""

import re
from collections import Counter
from pathlib import Path

import pandas as pd

from velalign.base.errors import InputError
from velalign.base.text import decode
from velalign.tracks.log import Log
from velalign.tracks.reading.advice import with_advice
from velalign.tracks.reading.dataframes import dataframe_sheet, parquet_sheet
from velalign.tracks.reading.delimited import TextSheet
from velalign.tracks.reading.layout import PLAIN
from velalign.tracks.reading.options import Name, Options
from velalign.tracks.reading.paths import SHEET_MARK
from velalign.tracks.reading.sheet import MAX_BYTES, NoPositions, Sheet, quoted, size_limit
from velalign.tracks.reading.spots import Spots
from velalign.tracks.reading.table import read_sheet
from velalign.tracks.reading.trackers import TEXT_FORMATS

_SAVE_AS = "export the tracks as CSV or xlsx"
_UNSUPPORTED = {
    b"\x1f\x8b": "is compressed; unpack it first",
    b"\x89HDF": f"is an HDF5 file; {_SAVE_AS}",
    b"MATLAB ": f"is a MATLAB file; {_SAVE_AS}",
    b"%PDF": f"is a PDF; {_SAVE_AS}",
    (b"II*\0", b"MM\0*", b"\x89PNG"): f"is an image; track its cells, and {_SAVE_AS}",
}
_ZARR_FILES = (".zgroup", ".zattrs", "zarr.json")


def read_file(path: Path, sheet: Name | None, options: Options, log: Log) -> list[Spots]:
    """The spots of a file, or of each sheet of a workbook unless `sheet` chooses one."""
    name = str(path)
    content = _content(path, options)
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return _read_workbook(name, content, sheet, options, log)
    if sheet is not None:
        log.note(name, "this is no workbook, so it has no sheet to choose and is read whole")
    if content.startswith(b"PAR1"):
        return [_read_table(parquet_sheet(name, content), options, log)]
    for signature, advice in _UNSUPPORTED.items():
        if content.startswith(signature):  # type: ignore[arg-type]
            raise InputError(f"{name} {advice}")

    text = decode(content, options.encoding).lstrip("\ufeff")
    start = text[:65_536].lstrip()
    if not start:
        raise InputError(f"{name} is empty; export the tracks again")
    if "\0" in start:
        raise _not_text(name, content)
    for beginning, read in TEXT_FORMATS.items():
        if re.match(beginning, start):
            return [read(name, text)]
    return [_read_table(TextSheet(name, text, options), options, log)]


def read_dataframe(name: str, frame: pd.DataFrame, options: Options, log: Log) -> Spots:
    """The spots of a DataFrame, which is called `name` in messages."""
    return _read_table(dataframe_sheet(name, frame), options, log)


def _read_table(sheet: Sheet, options: Options, log: Log) -> Spots:
    try:
        return read_sheet(sheet, options, log)
    except NoPositions as error:
        raise with_advice(error, options) from None


def _content(path: Path, options: Options) -> bytes:
    try:
        if path.is_dir():
            raise _folder(path, options)
        if not path.exists():
            raise InputError(f"{path} does not exist; check the name and the working folder")
        if not path.is_file():
            raise InputError(f"{path} is not a regular file; save the tracks to one first")
        if path.stat().st_size > MAX_BYTES:
            raise size_limit(str(path))
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}") from None


def _folder(path: Path, options: Options) -> InputError:
    """The refusal of a folder, with a pattern for files in it of which one was seen to read."""
    if any((path / name).exists() for name in _ZARR_FILES):
        return InputError(
            f"{path} is a GEFF or Zarr store, which is not read; export a table with each spot's "
            "track ID, time, x and y, such as TrackMate's table of spots or napari's tracks as CSV"
        )
    files = sorted(each for each in path.iterdir() if each.is_file() and each.suffix)
    refusals = []
    for suffix, _ in Counter(each.suffix for each in files).most_common(5):
        try:
            read_file(next(each for each in files if each.suffix == suffix), None, options, Log())
        except InputError as error:
            refusals.append(error)
            continue
        return InputError(f'{path} is a folder; name the files in it, as in "{path / "*"}{suffix}"')
    if not refusals:
        return InputError(f"{path} is a folder that holds no track files; name the files")
    tables = [error for error in refusals if isinstance(error, NoPositions)]
    return InputError(f"{path} is a folder, and in it {(tables or refusals)[0].reason}")


def _not_text(name: str, content: bytes) -> InputError:
    for encoding in "utf-16-le", "utf-16-be":
        start = content[:1000].decode(encoding, "replace")
        if len(re.findall(r"[\t\n\r -~]", start)) > 0.8 * len(start):
            return InputError(
                f"{name} is UTF-16 without a byte-order mark; give --encoding {encoding}, or "
                "save it as UTF-8"
            )
    return InputError(f"{name} is not text, a workbook or Parquet; {_SAVE_AS}")


def _read_workbook(
    name: str, content: bytes, wanted: Name | None, options: Options, log: Log
) -> list[Spots]:
    from velalign.tracks.reading.workbook import Workbook

    book = Workbook(name, content)
    found: dict[str, Spots] = {}
    skipped: dict[str, NoPositions] = {}
    for sheet in book.worksheets(wanted):
        try:
            spots = read_sheet(sheet, options, log)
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
        raise with_advice(max(skipped.values(), key=lambda error: error.roles_found), options)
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
