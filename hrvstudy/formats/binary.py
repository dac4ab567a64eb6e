"""Plain reads of fixed-size frames. No file stays open or mapped, so memory does not grow."""

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import IO

import numpy as np
from numpy.typing import NDArray

from hrvstudy.formats.recording import FormatError
from hrvstudy.formats.store import Reader
from hrvstudy.physio.signal import FloatArray

Bytes = NDArray[np.uint8]
_BLOCK_BYTES = 4 << 20


def frame_reader(
    path: Path, offset: int, frame_bytes: int, per_frame: int, decode: Callable[[Bytes], NDArray[np.number]],
    gain: float = 1.0, zero: float = 0.0, invalid: int | None = None,
) -> Reader:  # fmt: skip
    """`decode` picks `per_frame` counts from each row of bytes. A value is (count - zero) * gain."""
    frames_a_block = max(_BLOCK_BYTES // frame_bytes, 1)

    def read(start: int, stop: int) -> FloatArray:
        values, done = np.empty(stop - start), 0
        first, after = start // per_frame, -(-stop // per_frame)
        try:
            with path.open("rb") as file:
                file.seek(offset + first * frame_bytes)
                for frame in range(first, after, frames_a_block):
                    block = np.zeros((min(frames_a_block, after - frame), frame_bytes), np.uint8)
                    if file.readinto(block.data) <= block.size - frame_bytes:
                        raise FormatError("The file has become shorter since it was opened. Copy it again.")
                    counts = decode(block).reshape(-1)[max(start - frame * per_frame, 0) :][
                        : len(values) - done
                    ]
                    part = values[done : done + len(counts)]
                    part[:] = counts
                    if invalid is not None:
                        part[counts == invalid] = np.nan
                    done += len(counts)
        except OSError as error:
            raise FormatError(f"The file can no longer be read: {error.strerror}.") from None
        values -= zero
        values *= gain
        return values

    return read


def picker(first_byte: int, count: int, dtype: str) -> Callable[[Bytes], NDArray[np.number]]:
    """Decodes `count` integers from each frame. "<i3" is the 24-bit type that NumPy lacks."""
    size = int(dtype[-1])

    def decode(block: Bytes) -> NDArray[np.number]:
        part = block[:, first_byte : first_byte + size * count]
        if size != 3:
            return part.view(dtype)
        padded = np.zeros((len(block) * count, 4), np.uint8)
        padded[:, 1:] = part.reshape(-1, 3)
        return padded.view("<i4") >> 8

    return decode


def inflating(file: IO[bytes]) -> Callable[[int], bytes]:
    """Takes a number of bytes at a time from the zlib stream that starts where the file stands."""
    inflater = zlib.decompressobj()

    def take(count: int) -> bytes:
        data = b""
        while len(data) < count and not inflater.eof:
            packed = inflater.unconsumed_tail or file.read(1 << 16)
            piece = inflater.decompress(packed, count - len(data))
            if not packed and not piece:
                break
            data += piece
        return data

    return take
