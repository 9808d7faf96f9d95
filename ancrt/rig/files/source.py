"""Opening a user's file, with a message for each way in which that goes wrong."""

import stat
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from ancrt import limits
from ancrt.errors import AncrtError, InputError


@contextmanager
def reading(path: str | Path, max_bytes: int = limits.MAX_FILE_BYTES) -> Iterator[BinaryIO]:
    """Open an ordinary file that is neither empty nor longer than `max_bytes`."""
    try:
        status = Path(path).stat()
        if not stat.S_ISREG(status.st_mode):
            kind = "a folder" if stat.S_ISDIR(status.st_mode) else "a pipe or a device"
            raise InputError(f"{path} is {kind}. Give the name of a file.")
        if status.st_size == 0:
            raise InputError(f"{path} is empty. Save or copy it again.")
        if status.st_size > max_bytes:
            raise InputError(
                f"{path} has {status.st_size:,} bytes, over the limit of {max_bytes:,} "
                f"({max_bytes >> 20} MiB). Check that it is the right file, or save a shorter one."
            )
        file = Path(path).open("rb")  # noqa: SIM115
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(
            f"Cannot read {path}: {cause}. Check its name and its permissions."
        ) from error
    with file:
        yield file


@contextmanager
def parsing(path: str | Path, kind: str) -> Iterator[None]:
    """Blame the file for whatever a format's library raises: none lists its exceptions."""
    try:
        yield
    except AncrtError:
        raise
    except Exception as error:
        cause = str(error).rstrip(". ") or type(error).__name__
        raise InputError(
            f"{path} is cut short, damaged or not {kind} ({cause}). Save or copy it again."
        ) from error


def check_size(name: str, values: int) -> None:
    """Refuse an array by the count in its header, before it is unpacked."""
    if values > limits.MAX_ARRAY_VALUES:
        raise InputError(
            f"{name} holds {values:,} values, over the limit of {limits.MAX_ARRAY_VALUES:,}. "
            "Save a shorter part of it."
        )


def describe_shape(shape: tuple[int, ...]) -> str:
    return " × ".join(map(str, shape)) or "a single value"
