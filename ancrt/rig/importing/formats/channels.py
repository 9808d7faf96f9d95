"""What the formats of measuring systems share: channels that each have a name and a time step."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from types import ModuleType

import numpy as np

from ancrt.errors import InputError
from ancrt.rig.importing.contents import Contents, Variable


@dataclass(frozen=True)
class Channel:
    name: str
    length: int
    load: Callable[[], np.ndarray]
    interval: float | None
    """The time between samples in seconds."""
    start: float = 0.0
    """The time of the first sample in seconds."""
    unit: str = ""
    group: str = ""


def library(module: str, path: Path, kind: str) -> ModuleType:
    """Import one of the optional libraries, or say how to install it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise InputError(
            f"{path} is {kind}, and reading it needs the library {module}, of ancrt's extra "
            f"`instruments`. Run `pip install {module}` where ancrt is installed, or export the "
            "signal as WAV or CSV."
        ) from error


def gather(kind: str, channels: list[Channel], path: Path) -> Contents:
    """Return channels that were recorded together as one table, and others as a variable each.

    `channels` are all those of the file that are signals in time.
    """
    if not channels:
        raise InputError(
            f"{path} ({kind}) holds no signal in time, and a spectrum or a frequency response "
            "cannot be used. Export the recording or the impulse response."
        )
    names = _distinct([channel.name for channel in channels])
    if len({(one.group, one.length, one.interval, _zero(one)) for one in channels}) == 1:
        return Contents(kind, [_table("", channels, tuple(names))])
    if len({channel.group for channel in channels}) > 1:
        names = _distinct([f"{channel.group}.{channel.name}" for channel in channels])
    variables = [_table(name, [one], (name,)) for name, one in zip(names, channels, strict=True)]
    return Contents(kind, variables)


def _table(name: str, channels: list[Channel], titles: tuple[str, ...]) -> Variable:
    first = channels[0]
    return Variable(
        name,
        (first.length, len(channels)),
        lambda: np.column_stack([channel.load() for channel in channels]),
        titles,
        units=tuple(channel.unit for channel in channels),
        interval=first.interval,
        zero=_zero(first),
    )


def _zero(channel: Channel) -> int | None:
    """Return the sample at which time is zero, if the channel begins before that."""
    zero = round(-channel.start / channel.interval) if channel.interval else 0
    return zero if 0 < zero < channel.length else None


def _distinct(names: list[str]) -> list[str]:
    """Number the names that are empty or repeated, by their position."""
    counts = Counter(names)
    return [
        name if name and counts[name] == 1 else f"{name or 'channel'} {position}"
        for position, name in enumerate(names, 1)
    ]
