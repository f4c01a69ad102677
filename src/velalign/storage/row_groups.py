"""Joining Parquet files of one row group each into one file, without encoding them again.

So row groups can be encoded on any thread, and outlive a job that is killed. pyarrow cannot do
this, though it needs only a new footer: the old ones' entries, with their offsets moved. A footer
is a Thrift struct in the compact protocol, whose fields parquet.thrift numbers.
"""

import io
from collections.abc import Iterable
from typing import IO, Any

MAGIC = b"PAR1"

# Thrift's types. A boolean field has no value: its type is 1 or 2.
_BYTE = 3
_INTEGERS = (4, 5, 6)
_BINARY = 8
_LIST = 9
_STRUCT = 12
Fields = dict[int, list[Any]]  # the type and the value of each

_FILE_ROWS = 3
_FILE_ROW_GROUPS = 4
_GROUP_COLUMNS = 1
_GROUP_OFFSET = 5
_GROUP_ORDINAL = 7
_COLUMN_OFFSET = 2
_COLUMN_DETAILS = 3
_PAGE_OFFSETS = (9, 11)  # in the details: of the data, and of the dictionary


def _read_varint(source: IO[bytes]) -> int:
    number = shift = 0
    while (byte := source.read(1)[0]) >= 128:
        number |= (byte - 128) << shift
        shift += 7
    return number | byte << shift


def _varint(number: int) -> bytes:
    digits = bytearray()
    while number >= 128:
        digits.append(128 + number % 128)
        number >>= 7
    return bytes([*digits, number])


def _read(source: IO[bytes], kind: int) -> Any:
    if kind < _BYTE:
        return None
    if kind in _INTEGERS:
        zigzag = _read_varint(source)
        return (zigzag >> 1) ^ -(zigzag & 1)
    if kind == _BINARY:
        return source.read(_read_varint(source))
    if kind == _LIST:
        count, item_kind = divmod(source.read(1)[0], 16)
        if count == 15:
            count = _read_varint(source)
        return item_kind, [_read(source, item_kind) for _ in range(count)]
    if kind == _STRUCT:
        fields: Fields = {}
        number = 0
        while head := source.read(1)[0]:
            increase, field_kind = divmod(head, 16)
            number = number + increase if increase else _read(source, _INTEGERS[0])
            fields[number] = [field_kind, _read(source, field_kind)]
        return fields
    assert kind == _BYTE, f"a run's footer has no Thrift type {kind}"
    return source.read(1)


def _encoded(value: Any, kind: int) -> bytes:
    """The inverse of `_read`. A struct may be given as bytes that are encoded already."""
    if kind < _BYTE:
        return b""
    if kind in _INTEGERS:
        return _varint((value << 1) ^ (value >> 63))
    if kind == _BINARY:
        return _varint(len(value)) + value
    if kind == _LIST:
        item_kind, items = value
        head = bytes([16 * min(len(items), 15) + item_kind])
        if len(items) >= 15:
            head += _varint(len(items))
        return head + b"".join(_encoded(item, item_kind) for item in items)
    if isinstance(value, bytes):
        return value
    parts = []
    previous = 0
    for number, (field_kind, field) in value.items():
        if 0 < number - previous < 16:
            parts.append(bytes([16 * (number - previous) + field_kind]))
        else:
            parts.append(bytes([field_kind]) + _encoded(number, _INTEGERS[0]))
        parts.append(_encoded(field, field_kind))
        previous = number
    return b"".join(parts) + b"\0"


def _pages_and_footer(file: bytes) -> tuple[memoryview, Fields]:
    start = len(file) - 8 - int.from_bytes(file[-8:-4], "little")
    return memoryview(file)[len(MAGIC) : start], _read(io.BytesIO(file[start:]), _STRUCT)


def _move(row_group: Fields, distance: int) -> None:
    offsets = [row_group.get(_GROUP_OFFSET)]
    for column in row_group[_GROUP_COLUMNS][1][1]:
        offsets.append(column.get(_COLUMN_OFFSET))
        offsets += map(column[_COLUMN_DETAILS][1].get, _PAGE_OFFSETS)
    for offset in offsets:
        if offset and offset[1]:  # 0 stands for none
            offset[1] += distance


def join(empty: bytes, parts: Iterable[bytes], out: IO[bytes]) -> None:
    """Write the file that has the schema and metadata of `empty`, and the rows of all `parts`."""
    footer = _pages_and_footer(empty)[1]
    row_groups: list[bytes] = []
    out.write(MAGIC)
    for part in parts:
        pages, own_footer = _pages_and_footer(part)
        (row_group,) = own_footer[_FILE_ROW_GROUPS][1][1]
        _move(row_group, out.tell() - len(MAGIC))
        row_group.pop(_GROUP_ORDINAL, None)  # it serves only encryption
        row_groups.append(_encoded(row_group, _STRUCT))
        footer[_FILE_ROWS][1] += own_footer[_FILE_ROWS][1]
        out.write(pages)
    footer[_FILE_ROW_GROUPS][1] = _STRUCT, row_groups
    ending = _encoded(footer, _STRUCT)
    out.write(ending + len(ending).to_bytes(4, "little") + MAGIC)
