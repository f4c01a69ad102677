"""The Parquet layout of a run, which its writer and its readers share. See docs/formats.md."""

import os
import struct
import zlib
from typing import IO

import pyarrow as pa

from velalign.model import Run

FORMAT_VERSION = 4
INTERVALS = "intervals.parquet"
TRAJECTORY = "trajectory.parquet"

# Parquet's own checksums cover neither the footer nor the heads of pages. The seal does. It lies
# between the last page and the footer, where other readers do not look.
_SEAL = struct.Struct("<8sII")  # the mark, and the CRC-32 of all before it and of all after it
_MARK = b"velalign"
_ENDING = struct.Struct("<I4s")  # Parquet's: the length of the footer, and "PAR1"


def schemas(run: Run, version: int = FORMAT_VERSION) -> dict[str, pa.Schema]:
    """The files of a run, and their columns. Only a channel has turnarounds, and so intervals."""
    owner = [("replica", "int32"), ("cell", "int32")]
    clock = [("step", "int64"), ("time", "float64")]
    state = [
        ("x", "float64"),
        ("y", "float64"),
        ("theta", run.precision),
        ("speed", run.precision),
    ]
    lengths = [("steps", "int64"), ("first", "bool"), ("finished", "bool")]
    if run.model.is_typed:  # only then can the two directions differ
        lengths.append(("heading", "int8"))
    if version >= 4:
        state.append(("turns", "int32"))
    if run.model.kinds:
        state.append(("kind", "string"))
    if run.model.has_unequal_radii:
        state.append(("radius", "float64"))
    files = {
        INTERVALS: pa.schema([*owner, *lengths]),
        TRAJECTORY: pa.schema([*owner, *clock, *state]),
    }
    if not run.model.pattern.has_axis:
        del files[INTERVALS]
    return files


def _footer(file: IO[bytes]) -> tuple[int, bytes]:
    """Where the footer starts, and all from there on."""
    size = file.seek(0, os.SEEK_END)
    file.seek(max(0, size - _ENDING.size))
    length, magic = _ENDING.unpack(file.read().rjust(_ENDING.size))
    start = size - _ENDING.size - length
    if magic != b"PAR1" or start < 0:
        raise ValueError("it does not end as a Parquet file does")
    file.seek(start)
    return start, file.read()


def _checksum(file: IO[bytes], length: int) -> int:
    file.seek(0)
    checksum = 0
    for start in range(0, length, 2**20):
        checksum = zlib.crc32(file.read(min(2**20, length - start)), checksum)
    return checksum


def seal(file: IO[bytes]) -> None:
    """Add the checksums to a finished Parquet file."""
    start, footer = _footer(file)
    checksums = _SEAL.pack(_MARK, _checksum(file, start), zlib.crc32(footer))
    file.seek(start)
    file.write(checksums + footer)


def check_seal(file: IO[bytes], data_too: bool) -> bool:
    """Whether the file has a seal. Raises ValueError if it has one that does not match."""
    start, footer = _footer(file)
    start = file.seek(max(0, start - _SEAL.size))
    mark, of_data, of_footer = _SEAL.unpack(file.read(_SEAL.size).ljust(_SEAL.size))
    if mark != _MARK:
        return False
    if zlib.crc32(footer) != of_footer:
        raise ValueError("its footer fails its checksum")
    if data_too and _checksum(file, start) != of_data:
        raise ValueError("its data fail their checksum")
    return True
