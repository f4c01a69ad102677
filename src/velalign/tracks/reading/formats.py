"""Telling what kind of file this is from its content, since extensions often lie."""

import codecs
import io
from pathlib import Path

from velalign.errors import InputError
from velalign.tracks.log import Log
from velalign.tracks.reading.delimited import delimited_sheet
from velalign.tracks.reading.mtrackj import read_mdf
from velalign.tracks.reading.options import Options
from velalign.tracks.reading.sheet import MAX_BYTES, NoPositions, size_limit
from velalign.tracks.reading.spots import Spots
from velalign.tracks.reading.table import read_sheet
from velalign.tracks.reading.trackmate import read_xml

_SAVE_AS = "export the tracks as CSV or xlsx"
_UNSUPPORTED = {
    b"\xd0\xcf\x11\xe0": "is an old or password-protected Excel file; save it as xlsx or CSV",
    b"\x1f\x8b": "is compressed; unpack it first",
    b"\x89HDF": f"is an HDF5 file; {_SAVE_AS}",
    b"MATLAB ": f"is a MATLAB file; {_SAVE_AS}",
    b"%PDF": f"is a PDF; {_SAVE_AS}",
}


def read_file(path: Path, options: Options, log: Log) -> list[Spots]:
    name = str(path)
    content = _content(path)
    if content.startswith(b"PK\x03\x04"):
        return _read_workbook(name, content, options, log)
    if content.startswith(b"PAR1"):
        from velalign.tracks.reading.parquet import parquet_sheet

        return [read_sheet(parquet_sheet(name, content), options, log)]
    for signature, advice in _UNSUPPORTED.items():
        if content.startswith(signature):
            raise InputError(f"{name} {advice}")

    text = io.TextIOWrapper(io.BytesIO(content), _encoding(content), "replace", newline="")
    start = text.read(65_536).lstrip("\ufeff \t\r\n")
    text.seek(0)
    if not start:
        raise InputError(f"{name} is empty; export the tracks again")
    if "\0" in start:
        raise InputError(f"{name} is not text, xlsx or Parquet; {_SAVE_AS}")
    if start.startswith("<"):
        return [read_xml(name, text)]
    if start.casefold().startswith("mtrackj") and "data file" in start[:40].casefold():
        return [read_mdf(name, text)]
    return [read_sheet(delimited_sheet(name, text, options), options, log)]


def _content(path: Path) -> bytes:
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder; name the files in it, as in {path / '*.csv'}")
        if not path.exists():
            raise InputError(f"{path} does not exist; check the name and the working folder")
        if not path.is_file():
            raise InputError(f"{path} is not a regular file; save the tracks to one first")
        if path.stat().st_size > MAX_BYTES:
            raise size_limit(str(path))
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}") from None


def _encoding(content: bytes) -> str:
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    # Without a mark, UTF-16 shows as a zero in every other byte.
    for encoding, high_bytes in ("utf-16-le", content[1:200:2]), ("utf-16-be", content[:200:2]):
        if high_bytes.count(0) > 0.8 * len(high_bytes):
            return encoding
    try:
        content.decode("utf-8")
    except UnicodeDecodeError:
        return "utf-8-sig" if content.startswith(codecs.BOM_UTF8) else "cp1252"
    return "utf-8-sig"


def _read_workbook(name: str, content: bytes, options: Options, log: Log) -> list[Spots]:
    from velalign.tracks.reading.workbook import workbook_sheets

    found: list[Spots] = []
    skipped: dict[str, NoPositions] = {}
    for title, sheet in workbook_sheets(name, content):
        try:
            found.append(read_sheet(sheet, options, log))
        except NoPositions as error:
            skipped[title] = error
    if not found:
        nearest = max(skipped.values(), key=lambda error: error.roles_found, default=None)
        raise nearest or InputError(f"{name} is empty; export the tracks again")
    if skipped:
        log.note(name, f"skipped the sheets that hold no tracks: {', '.join(map(repr, skipped))}")
    return found
