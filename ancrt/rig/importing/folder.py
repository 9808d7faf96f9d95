"""A folder with a file for each path, loudspeaker or noise source."""

from dataclasses import replace
from pathlib import Path

from ancrt import limits
from ancrt.errors import InputError
from ancrt.rig.files.source import check_size
from ancrt.rig.importing.choice import by_role
from ancrt.rig.importing.contents import Stored
from ancrt.rig.importing.families import assemble, group
from ancrt.rig.importing.formats.detect import SUFFIXES
from ancrt.rig.importing.request import Request, listed
from ancrt.rig.importing.single_file import read_file

_MOST_FILES = limits.MAX_NODES * limits.MAX_SOURCES
_ORIGINALS = (".lvm", ".tdms", ".uff", ".unv", ".caf")


def read_folder(folder: Path, request: Request) -> Stored:
    """Read the files of a folder that hold what is wanted, and join them into one array."""
    names = _choose_files(folder, request)
    if len(names) == 1:
        return read_file(folder / names[0], request)
    if len(names) > _MOST_FILES:
        raise InputError(
            f"{folder} has {len(names)} files, over the limit of {_MOST_FILES}. "
            "Give a folder with the files of one rig."
        )
    parts: dict[str, Stored] = {}
    values = 0
    for name in names:
        # The notes on the first file stand for all.
        parts[name] = read_file(folder / name, replace(request, notes=[]) if parts else request)
        values += parts[name].values.size
        check_size(str(folder), values)
    return assemble(parts, str(folder), request)


def _choose_files(folder: Path, request: Request) -> list[str]:
    try:
        names = sorted(
            path.name
            for path in folder.iterdir()
            if path.suffix.casefold() in SUFFIXES and path.name[0] not in ".~" and path.is_file()
        )
    except OSError as error:
        raise InputError(
            f"Cannot read {folder}: {error.strerror}. Check its permissions."
        ) from error
    if not names:
        raise InputError(
            f"{folder} has no .mat, .npy, .npz, SOFA, sound or text files. Give the folder that "
            f"holds the {request.role.what}."
        )
    families = group(names)
    labels = list(families) if len(families) == 1 else by_role(list(families), request)
    if len(labels) > 1:
        labels = [label for label in labels if len(families[label]) > 1] or labels
    if len(labels) > 1:
        # A recorder's own files often lie beside their exports.
        labels = [label for label in labels if not label.casefold().endswith(_ORIGINALS)] or labels
    if len(labels) != 1:
        raise InputError(
            f"Cannot tell which files of {folder} hold the {request.role.what}: it has "
            f"{listed(list(families))}. Give one file, or a folder with one numbered set."
        )
    if others := [label for label in families if label != labels[0]]:
        request.notes.append(f"Passed over {listed(others)} in the folder.")
    return families[labels[0]]
