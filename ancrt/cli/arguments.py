"""The arguments that several commands have in common, and the checks on where they write."""

import os
from collections.abc import Mapping
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Annotated

import typer

from ancrt.errors import InputError
from ancrt.rig.files.atomic import check_writable

RESULTS = ("summary.csv", "anse.csv", "spectra.csv", "sweep.csv", "monitors.csv")
FIGURES = ("anse.png", "spectra.png", "sweep.png", "ears.png")

Json = Annotated[bool, typer.Option("--json", help="Print the result as one line of JSON.")]
RigFile = Annotated[Path, typer.Argument(help="The rig file.")]
CalibrationFile = Annotated[Path, typer.Option(help="A file from `ancrt calibrate`.")]


def check_output(path: Path, *inputs: object) -> None:
    """Refuse a file that cannot be written, or that is one of the command's `inputs`.

    An input that names no file, such as None or the noise "machine", is passed over.
    """
    check_writable(path)
    for name in inputs:
        with suppress(OSError, ValueError):
            if isinstance(name, str | Path) and path.samefile(name):
                raise InputError(f"{path} is an input of this command. Write to another name.")


def check_distinct(outputs: Mapping[str, Path | None]) -> None:
    """Refuse two options that would write the same file."""
    options: dict[Path, str] = {}
    for option, path in outputs.items():
        if path and (first := options.setdefault(path.resolve(), option)) != option:
            raise InputError(f"{first} and {option} both name {path}. Give each its own file.")


def choose_folder(
    asked: Path | None, name: str, force: bool, files: tuple[str, ...] = RESULTS + FIGURES
) -> Path:
    """Return `asked`, or the first free one of `name`, `name-2` and so on. Nothing is made yet.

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
