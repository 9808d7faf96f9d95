"""Decoding text, however an editor or a spreadsheet saved it."""

import codecs
import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ancrt import limits
from ancrt.errors import InputError
from ancrt.rig.files.source import reading

UNREADABLE = "\ufffd"
"""This stands for a letter of a legacy code page, as a file does not say which page it uses."""

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


@contextmanager
def open_text(
    path: str | Path, max_bytes: int = limits.MAX_FILE_BYTES
) -> Iterator[io.TextIOWrapper]:
    """Open a file as text, without a byte-order mark and with every line ending in a line feed."""
    with reading(path, max_bytes) as file:
        head = file.read(4096)
        encoding = _encoding(head)
        if "\0" in head.decode(encoding, "replace"):
            raise InputError(
                f"{path} is not text. Check that it is the right file, or save it as UTF-8 text."
            )
        file.seek(0)
        with io.TextIOWrapper(file, encoding, errors="replace") as text:
            yield text


def read_text(path: str | Path, max_bytes: int = limits.MAX_FILE_BYTES) -> str:
    """Return the whole text of a file, decoded as in `open_text`."""
    with open_text(path, max_bytes) as text:
        # Each tool that does not know the mark keeps it and may add its own.
        return text.read().lstrip("\ufeff")


def _encoding(head: bytes) -> str:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    # Keys and numbers are ASCII, so unmarked UTF-16 has a zero in most of its high bytes.
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8-sig"
