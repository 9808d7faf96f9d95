"""Files that are whole after every addition, so that a crash or a full disk leaves them readable.

The WAV header is written here because soundfile offers no way to keep it up to date, to become
RF64 only when needed, or to tell a full disk from other errors.
"""

import os
import struct
from pathlib import Path

import numpy as np

_LARGEST_SIZE = 0xFFFFFFFF
_IEEE_FLOAT = 3


class GrowingFile:
    """An unbuffered file of records. Its methods raise OSError."""

    def __init__(self, path: Path) -> None:
        self._file = path.open("wb", buffering=0)
        self.size = 0

    def append(self, data: bytes, record_bytes: int = 0) -> None:
        """Add `data`, which is one record unless `record_bytes` says otherwise.

        After a failure the file ends with a whole record.
        """
        self._file.seek(self.size)
        written, view = 0, memoryview(data)
        try:
            while written < len(data):
                written += self._file.write(view[written:])
        except OSError:
            written -= written % (record_bytes or len(data))
            self._file.truncate(self.size + written)
            raise
        finally:
            self.size += written

    def replace_start(self, data: bytes) -> None:
        self._file.seek(0)
        self._file.write(data)

    def close(self) -> None:
        with self._file:
            os.fsync(self._file.fileno())


class GrowingWav:
    """A float32 WAV file, which turns into RF64 (EBU Tech 3306) when it passes 4 GiB."""

    def __init__(self, file: GrowingFile, sample_rate: int, channels: int, comment: str) -> None:
        self._file = file
        self._frame_bytes = 4 * channels
        byte_rate = sample_rate * self._frame_bytes
        layout = (_IEEE_FLOAT, channels, sample_rate, byte_rate, self._frame_bytes, 32, 0)
        self._format = _chunk(b"fmt ", struct.pack("<HHIIHHH", *layout))
        text = comment.encode(errors="replace") + b"\0"
        self._comment = _chunk(b"LIST", b"INFO" + _chunk(b"ICMT", text))
        self._start = len(self._header(0, 0))
        file.append(self._header(0, self._start))

    @property
    def frames(self) -> int:
        return (self._file.size - self._start) // self._frame_bytes

    def append(self, frames: np.ndarray) -> None:
        """Add `frames`, (samples, channels). The header never promises more than is there."""
        try:
            self._file.append(frames.astype("<f4", copy=False).tobytes(), self._frame_bytes)
        finally:
            self._file.replace_start(self._header(self.frames, self._file.size))

    def _header(self, frames: int, file_bytes: int) -> bytes:
        riff_bytes, data_bytes = max(file_bytes - 8, 0), frames * self._frame_bytes
        sizes = struct.pack("<QQQI", riff_bytes, data_bytes, frames, 0)
        if riff_bytes < _LARGEST_SIZE:
            form, room = b"RIFF", _chunk(b"JUNK", bytes(len(sizes)))
        else:
            form, room = b"RF64", _chunk(b"ds64", sizes)
            riff_bytes = data_bytes = frames = _LARGEST_SIZE
        return b"".join(
            (
                struct.pack("<4sI4s", form, riff_bytes, b"WAVE"),
                room,
                self._format,
                _chunk(b"fact", struct.pack("<I", frames)),
                self._comment,
                struct.pack("<4sI", b"data", data_bytes),
            )
        )


def _chunk(name: bytes, body: bytes) -> bytes:
    body += bytes(len(body) % 2)
    return struct.pack("<4sI", name, len(body)) + body
