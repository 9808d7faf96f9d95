"""Writing a file so that an interruption leaves the old one whole."""

import os
import shutil
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import BinaryIO

from ancrt.errors import InputError

PATIENCE_SECONDS = 0.5
"""How long to wait for a file that is held open.

Windows cannot replace such a file, and virus scanners open new ones for a moment.
"""
_HELD = "it is open in another program, or is protected"


@contextmanager
def replacing(path: str | Path) -> Iterator[BinaryIO]:
    """Open a binary file that takes the place of `path` once the block has ended without error."""
    target = Path(path).resolve()
    draft = target.with_name(f".{uuid.uuid4().hex}.part")
    try:
        with draft.open("x+b") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if target.is_file():
            shutil.copymode(target, draft)
        _replace(draft, target)
    except OSError as error:
        raise cannot_write(path, error) from error
    finally:
        with suppress(OSError):
            draft.unlink()


def write_bytes(path: str | Path, content: bytes) -> None:
    """Replace the file at `path` by one with this content, as `replacing` does."""
    with replacing(path) as file:
        file.write(content)


def make_folder(folder: str | Path) -> Path:
    """Make a folder and its parents where they are missing, and return it."""
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"Cannot make the folder {folder}: {error.strerror or error}. Choose another."
        ) from error
    return Path(folder)


def check_writable(path: str | Path) -> None:
    """Refuse a destination before the work whose result would be lost."""
    target = Path(path).resolve()
    if target.is_dir():
        raise InputError(f"{path} is a folder. Give the name of a file.")
    if not target.parent.is_dir() or not os.access(target.parent, os.W_OK):
        raise InputError(f"Cannot write {path}. Choose a folder that exists and is writable.")
    if target.is_file():
        try:
            target.replace(target)  # This changes nothing, and fails where replacing it would.
        except OSError as error:
            raise cannot_write(path, error) from error


def cannot_write(path: str | Path, error: OSError) -> InputError:
    """Return the error to show for a failure to write, with the remedy that fits it."""
    if isinstance(error, PermissionError) and _is_file_in_writable_folder(Path(path)):
        return InputError(f"Cannot write {path}: {_HELD}. Close it there, or choose another name.")
    return InputError(
        f"Cannot write {path}: {error.strerror or error}. "
        "Choose a folder that exists, is writable and has room."
    )


def _is_file_in_writable_folder(path: Path) -> bool:
    with suppress(OSError):
        return path.is_file() and os.access(path.parent, os.W_OK)
    return False


def _replace(draft: Path, target: Path) -> None:
    """Move the draft to `target`. If that is held, keep the draft beside it and say so."""
    deadline = time.monotonic() + PATIENCE_SECONDS
    while True:
        try:
            draft.replace(target)
            return
        except PermissionError:
            if not target.is_file():
                raise
            if time.monotonic() > deadline:
                break
            time.sleep(0.05)
    names = (target.with_stem(f"{target.stem}-{number}") for number in count(2))
    kept = draft.rename(next(name for name in names if not os.path.lexists(name)))
    raise InputError(
        f"Cannot replace {target}: {_HELD}. The new file was saved as {kept.name} beside it. "
        "Close the old one there before you save again."
    )
