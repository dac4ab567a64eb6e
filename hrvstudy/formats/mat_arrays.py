"""The plain arrays of a MATLAB file (levels 4 and 5), streamed into stores so that size does not matter."""

import math
import struct
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import IO

import numpy as np

from hrvstudy.formats import limits
from hrvstudy.formats.binary import inflating
from hrvstudy.formats.store import Store

_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_LEVEL_4_TYPES = ("f8", "f4", "i4", "i2", "u2", "u1")
_MATRIX, _COMPRESSED, _UTF8 = 14, 15, 16
_CELL, _STRUCT, _CHAR = 1, 2, 4
_PIECE_BYTES = 1 << 22
_MAX_SMALL_BYTES = 1 << 20


@dataclass(frozen=True)
class Array:
    """Numbers in MATLAB's order: down each column in turn."""

    shape: tuple[int, ...]
    store: Store


Variables = dict[str, Array | list[str]]


class _Source:
    def __init__(self, take: Callable[[int], bytes], order: str) -> None:
        self._take, self.order, self.position = take, order, 0

    def read(self, count: int) -> bytes:
        data = self._take(count) if count else b""
        self.position += len(data)
        return data

    def skip_to(self, position: int) -> None:
        while self.position < position:
            if not self.read(min(position - self.position, _PIECE_BYTES)):
                raise EOFError

    def tag(self) -> tuple[int, int, int]:
        """An element's type and size, and where the next one starts."""
        (word,) = struct.unpack(self.order + "I", self.read(4))
        if word >> 16:
            return word & 0xFFFF, word >> 16, self.position + 4
        (size,) = struct.unpack(self.order + "I", self.read(4))
        return word, size, self.position + -(-size // 8) * 8

    def small(self) -> tuple[int, bytes]:
        kind, size, after = self.tag()
        data = self.read(min(size, _MAX_SMALL_BYTES))
        self.skip_to(after)
        return kind, data


def is_level_4(head: bytes) -> bool:
    if len(head) < 22:
        return False
    kind, rows, columns, imaginary, name_bytes = struct.unpack_from("<5i", head)
    named = 1 < name_bytes <= 64 and head[20 : 19 + name_bytes].decode("latin-1").isidentifier()
    return 0 <= kind < 60 and kind % 10 < 2 and min(rows, columns) >= 0 and imaginary == 0 and named


def load(path: Path) -> tuple[Variables, bool]:
    """The variables, with a struct's fields as variables of their own, and whether the file was whole."""
    found: Variables = {}
    size = path.stat().st_size
    with path.open("rb") as file:
        head = file.read(128)
        try:
            if is_level_4(head):
                _level_4(file, size, found)
            else:
                _level_5(file, size, "<" if head[126:] == b"IM" else ">", found)
        except (EOFError, struct.error):
            return found, False
    return found, True


def _level_4(file: IO[bytes], size: int, found: Variables) -> None:
    file.seek(0)
    source = _Source(file.read, "<")
    while source.position < size:
        kind, rows, columns, _, name_bytes = struct.unpack("<5I", source.read(20))
        name = source.read(min(name_bytes, 64)).rstrip(b"\0").decode("latin-1")
        dtype = np.dtype("<" + _LEVEL_4_TYPES[kind // 10])
        _numbers(source, name, (rows, columns), dtype, found)
        if kind % 10:
            del found[name]


def _level_5(file: IO[bytes], size: int, order: str, found: Variables) -> None:
    unpacked = 0
    while (start := file.tell()) < size:
        kind, length = struct.unpack(order + "II", file.read(8))
        source, inner = _Source(file.read, order), length
        if kind == _COMPRESSED:
            source = _Source(inflating(file), order)
            kind, inner, _ = source.tag()
            unpacked += inner
            limits.check_unpacked(unpacked, size)
        if kind == _MATRIX and inner:
            _matrix(source, "", found, 0)
        file.seek(start + 8 + length)


def _matrix(source: _Source, name: str, found: Variables, depth: int) -> None:
    flags = struct.unpack(source.order + "I", source.small()[1][:4])[0]
    kind, is_complex = flags & 0xFF, flags & 0x800
    if kind > 15 or depth > 3:
        return  # objects, such as tables and strings
    shape = tuple(np.frombuffer(source.small()[1], source.order + "u4").tolist())
    name = source.small()[1].decode("latin-1") or name
    if kind >= 6 and not is_complex:
        _numbers(source, name, shape, np.dtype(source.order + _TYPES[source.tag()[0]]), found)
    elif kind == _CHAR:
        stored, data = source.small()
        wide = "utf-16-le" if source.order == "<" else "utf-16-be"
        letters = data.decode("utf-8" if stored in (_UTF8, 1, 2) else wide, "replace")
        found[name] = [letters[row :: shape[0]].strip() for row in range(min(shape[0], limits.MAX_CHANNELS))]
    elif kind == _STRUCT and math.prod(shape) == 1:
        (width,) = struct.unpack(source.order + "I", source.small()[1])
        names = source.small()[1].decode("latin-1")
        for at in range(0, len(names), width):
            field = names[at : at + width].split("\0")[0]
            _member(source, f"{name}.{field}", found, depth)
    elif kind == _CELL and math.prod(shape) <= limits.MAX_CHANNELS:
        items: Variables = {}
        for at in range(math.prod(shape)):
            _member(source, str(at), items, depth)
        found[name] = [" ".join(item) for item in items.values() if isinstance(item, list)]


def _member(source: _Source, name: str, found: Variables, depth: int) -> None:
    _, size, after = source.tag()
    if size:
        _matrix(source, name, found, depth + 1)
    source.skip_to(after)


def _numbers(source: _Source, name: str, shape: tuple[int, ...], dtype: np.dtype, found: Variables) -> None:
    limits.check_count(len(found), limits.MAX_CHANNELS // 2, "variables")
    store, left = Store(1 << 19), math.prod(shape) * dtype.itemsize
    found[name] = Array(shape, store)
    while left:
        wanted = min(left, _PIECE_BYTES)
        data = source.read(wanted)
        store.append(np.frombuffer(data, dtype, len(data) // dtype.itemsize).astype(np.float64))
        if len(data) < wanted:
            raise EOFError
        left -= wanted
