"""Numbered names, of files, variables or columns, whose arrays together make one."""

import re
from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from ancrt.errors import InputError
from ancrt.rig.files.source import check_size, describe_shape
from ancrt.rig.importing.axes import AXIS_WORDS, time_axis_of
from ancrt.rig.importing.contents import Stored
from ancrt.rig.importing.request import Request, listed, words_of

_NUMBER = re.compile(r"[0-9]+")


class FamilyLayout(NamedTuple):
    """How the members of a family fit together."""

    names: list[str]
    """The members in the order of their numbers."""
    shape: tuple[int, ...]
    """How many values each of the one or two numbers in the names takes."""
    mic_first: bool | None
    """Whether the first number counts microphones, or None if the names do not say."""


def group(names: Sequence[str]) -> dict[str, list[str]]:
    """Gather the names that differ only in their numbers, under a label such as `S#`."""
    families: dict[str, list[str]] = {}
    for name in names:
        families.setdefault(_NUMBER.sub("#", name).casefold(), []).append(name)
    return {
        members[0] if len(members) == 1 else _NUMBER.sub("#", members[0]): members
        for members in families.values()
    }


def lay_out(names: Sequence[str]) -> FamilyLayout | None:
    """Work out from their numbers how the members of a family fit together.

    None if a member is missing, or is there twice.
    """
    numbers = [_NUMBER.findall(name) for name in names]
    varying = [k for k, column in enumerate(zip(*numbers, strict=True)) if len(set(column)) > 1]
    if not 1 <= len(varying) <= 2:
        return None
    readings = [[tuple(int(row[k]) for k in varying) for row in numbers]]
    # A number of two digits may also be two numbers, as in S12.
    if len(varying) == 1 and all(len(row[varying[0]]) == 2 for row in numbers):
        readings.append([tuple(map(int, row[varying[0]])) for row in numbers])
    word = "".join(words_of(_NUMBER.split(names[0])[varying[0]])[-1:])
    mic_first = AXIS_WORDS[word] == "mic" if word in AXIS_WORDS else None
    for indices in readings:
        shape = tuple(max(axis) - min(axis) + 1 for axis in zip(*indices, strict=True))
        spans = [range(min(axis), max(axis) + 1) for axis in zip(*indices, strict=True)]
        if np.prod(shape, dtype=float) == len(names) and set(indices) == set(product(*spans)):
            in_order = [name for _, name in sorted(zip(indices, names, strict=True))]
            return FamilyLayout(in_order, shape, mic_first)
    return None


def assemble(parts: dict[str, Stored], origin: str, request: Request) -> Stored:
    """Join a family's members into one array.

    Each holds a single path, or all those of a loudspeaker.
    """
    layout = lay_out(list(parts))
    if layout is None:
        raise InputError(
            f"The numbering of {listed(sorted(parts))} in {origin} has a gap or a repeat. Number "
            "them 1, 2, 3 and so on, or by microphone and loudspeaker as in S11, S12, S21, S22; "
            f"or choose a single file, or a variable with {request.flag('variable')}."
        )
    names, shape, mic_first = layout
    rates = {part.rate for part in parts.values() if part.rate}
    if len(rates) > 1 and request.options.rate is None:
        raise InputError(
            f"{listed(names)} in {origin} have different sample rates, from {min(rates):g} to "
            f"{max(rates):g} Hz. Convert them to one, or choose one of them."
        )
    blocks = [_rows(parts[name], f"{name} in {origin}") for name in names]
    zeros = [parts[name].zero or 0 for name in names]
    if request.options.lead_in_ms is None and not request.role.is_sound:
        # Each file has a lead-in of its own, so they are lined up at their time zero.
        blocks = [
            np.pad(block, ((0, 0), (max(zeros) - zero, 0)))
            for block, zero in zip(blocks, zeros, strict=True)
        ]
    rows = len(blocks[0])
    for name, block in zip(names, blocks, strict=True):
        if len(block) != rows or (rows > 1 and len(shape) > 1):
            raise InputError(
                f"{name} in {origin} holds {len(block)} signal(s). Give each one path, or give "
                "each the paths from one loudspeaker or source to all the microphones."
            )
    request.notes.append(f"Joined {len(names)} arrays in the order {listed(names)}.")
    values = _stacked(blocks, origin, request)
    if request.role.is_sound:
        values = values.reshape(-1, values.shape[-1])
    elif rows == 1:
        values = values.reshape(*shape, -1)
    if mic_first is None:
        mic_first = rows == 1
    zero = max(zeros) if any(part.zero is not None for part in parts.values()) else None
    return Stored(values, max(rates, default=None), values.ndim - 1, mic_first, zero=zero)


def _rows(part: Stored, origin: str) -> np.ndarray:
    """Return one member of a family as (signals, samples)."""
    if sum(length > 1 for length in part.values.shape) > 2:
        raise InputError(
            f"{origin} is {describe_shape(part.values.shape)}, which is a whole set of paths. "
            "Choose it alone."
        )
    values = np.moveaxis(part.values, time_axis_of(part), -1)
    return values.reshape(-1, values.shape[-1])


def _stacked(blocks: list[np.ndarray], origin: str, request: Request) -> np.ndarray:
    """Stack blocks as (members, signals, samples).

    Sounds are cut to one length, and paths padded.
    """
    lengths = {block.shape[1] for block in blocks}
    length = min(lengths) if request.role.is_sound else max(lengths)
    if len(lengths) > 1:
        change = "cut" if request.role.is_sound else "padded with zeros"
        request.notes.append(f"Their lengths differ, so they were {change} to {length} samples.")
    check_size(origin, len(blocks) * len(blocks[0]) * length)
    dtype = np.result_type(*{block.dtype for block in blocks})
    values = np.zeros((len(blocks), len(blocks[0]), length), dtype)
    for target, block in zip(values, blocks, strict=True):
        target[:, : block.shape[1]] = block[:, :length]
    return values
