"""Where a command's folder of results goes."""

import os
from itertools import count
from pathlib import Path

from ancrt.errors import InputError

RESULTS = ("summary.csv", "anse.csv", "spectra.csv", "sweep.csv", "monitors.csv")
FIGURES = ("anse.png", "spectra.png", "sweep.png")


def choose_folder(
    asked: Path | None, name: str, force: bool, files: tuple[str, ...] = RESULTS + FIGURES
) -> Path:
    """`asked`, or the first of `name`, `name-2` and so on that is free. Nothing is made yet.

    Without `force`, a folder that has one of `files` is refused.
    """
    names = (Path(name if number == 1 else f"{name}-{number}") for number in count(1))
    folder = asked or next(path for path in names if not os.path.lexists(path))
    existing = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not (existing.is_dir() and os.access(existing, os.R_OK | os.W_OK | os.X_OK)):
        raise InputError(f"Cannot write to {folder}. Give -o a folder that is writable.")
    if existing is folder and not force:
        patterns = (f"{depth}{file}" for depth in ("", "*-*/") for file in files)
        if earlier := next((path for one in patterns for path in folder.glob(one)), None):
            raise InputError(f"{earlier} exists already. Choose another folder, or give --force.")
    return folder
