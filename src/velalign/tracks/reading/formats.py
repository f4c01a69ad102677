"""Telling what kind of file this is from its content, since extensions often lie."""

import io
import re
from collections import Counter
from pathlib import Path

from velalign.base.errors import InputError
from velalign.base.text import decode
from velalign.tracks.log import Log
from velalign.tracks.reading.delimited import TextSheet
from velalign.tracks.reading.layout import PLAIN
from velalign.tracks.reading.options import Name, Options
from velalign.tracks.reading.paths import SHEET_MARK
from velalign.tracks.reading.sheet import MAX_BYTES, NoPositions, quoted, size_limit
from velalign.tracks.reading.spots import Spots
from velalign.tracks.reading.table import read_sheet
from velalign.tracks.reading.trackers import TEXT_FORMATS

_SAVE_AS = "export the tracks as CSV or xlsx"
_UNSUPPORTED = {
    b"\x1f\x8b": "is compressed; unpack it first",
    b"\x89HDF": f"is an HDF5 file; {_SAVE_AS}",
    b"MATLAB ": f"is a MATLAB file; {_SAVE_AS}",
    b"%PDF": f"is a PDF; {_SAVE_AS}",
}


def read_file(path: Path, sheet: Name | None, options: Options, log: Log) -> list[Spots]:
    name = str(path)
    content = _content(path)
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return _read_workbook(name, content, sheet, options, log)
    if sheet is not None:
        log.note(name, "this is no workbook, so it has no sheet to choose and is read whole")
    if content.startswith(b"PAR1"):
        from velalign.tracks.reading.arrow import parquet_sheet

        return [read_sheet(parquet_sheet(name, content), options, log)]
    for signature, advice in _UNSUPPORTED.items():
        if content.startswith(signature):
            raise InputError(f"{name} {advice}")

    text = io.StringIO(decode(content, options.encoding), newline="")
    start = text.read(65_536).lstrip("\ufeff \t\r\n")
    text.seek(0)
    if not start:
        raise InputError(f"{name} is empty; export the tracks again")
    if "\0" in start:
        raise InputError(
            f"{name} is not text, a workbook or Parquet; {_SAVE_AS}, or if it is UTF-16 without "
            "a byte-order mark, give --encoding utf-16-le or utf-16-be"
        )
    for beginning, read in TEXT_FORMATS.items():
        if re.match(beginning, start):
            return [read(name, text)]
    return [read_sheet(TextSheet(name, text, options), options, log)]


def _content(path: Path) -> bytes:
    try:
        if path.is_dir():
            kinds = Counter(
                each.suffix for each in path.iterdir() if each.is_file() and each.suffix
            )
            pattern = path / f"*{max(kinds, key=kinds.__getitem__, default='.csv')}"
            raise InputError(f'{path} is a folder; name the files in it, as in "{pattern}"')
        if not path.exists():
            raise InputError(f"{path} does not exist; check the name and the working folder")
        if not path.is_file():
            raise InputError(f"{path} is not a regular file; save the tracks to one first")
        if path.stat().st_size > MAX_BYTES:
            raise size_limit(str(path))
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}") from None


def _read_workbook(
    name: str, content: bytes, wanted: Name | None, options: Options, log: Log
) -> list[Spots]:
    from velalign.tracks.reading.workbook import worksheets

    found: dict[str, Spots] = {}
    skipped: dict[str, NoPositions] = {}
    for sheet in worksheets(name, content, wanted):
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
    if not found:
        nearest = max(skipped.values(), key=lambda error: error.roles_found, default=None)
        raise nearest or InputError(f"{name} is empty; export the tracks again")
    if skipped:
        log.note(name, f"skipped the sheets that hold no tracks: {', '.join(map(quoted, skipped))}")
    if len(found) > 1:
        first = next(iter(found))
        log.note(
            name,
            f'the sheets {", ".join(map(quoted, found))} are pooled; --sheet "{first}" reads one, '
            f'and so does "{name}{SHEET_MARK}{first}"',
        )
    return list(found.values())


def _are_same_spots(one: Spots, other: Spots) -> bool:
    return (
        one.format == other.format != PLAIN.name
        and one.columns["x"] != other.columns["x"]
        and set(one.table["label"]) == set(other.table["label"])
    )
