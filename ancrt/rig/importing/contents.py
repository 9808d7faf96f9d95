"""What a file holds, whatever its format."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np


@dataclass(frozen=True)
class Variable:
    """A numeric array whose shape is known before it is loaded."""

    name: str
    """The name is empty in a format that holds one array."""
    shape: tuple[int, ...]
    load: Callable[[], np.ndarray]
    titles: tuple[str, ...] = ()
    """The titles of its columns, if it is a table."""
    time_axis: int | None = None
    """The axis of time, where the format fixes it."""
    made_of: tuple[str, ...] = ()
    """The names of the numerator and the denominator, if it is their impulse response."""
    units: tuple[str, ...] = ()
    """The units of its columns, where the file states them."""
    interval: float | None = None
    """The seconds between samples, from a header. Headers round it, so a time axis overrules it."""
    zero: int | None = None
    """The sample at which time is zero, from a header."""

    @classmethod
    def of(cls, name: str, values: np.ndarray, titles: tuple[str, ...] = ()) -> Self:
        return cls(name, values.shape, lambda: values, titles)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def is_vector(self) -> bool:
        return self.size == max(self.shape, default=1)


@dataclass(frozen=True)
class Contents:
    """An open file. Its variables load only while it is open."""

    kind: str
    variables: list[Variable]
    rate: float | None = None
    """The sample rate in Hz that the header states."""
    notes: tuple[str, ...] = ()
    mentions_decibels: bool = False
    """Whether the text around the numbers speaks of levels."""
    segments: int = 1
    """How many recordings were joined end to end in each variable."""


@dataclass(frozen=True, eq=False)
class Stored:
    """The wanted array, with its axes as they were stored."""

    values: np.ndarray
    rate: float | None = None
    time_axis: int | None = None
    mic_first: bool = True
    """Whether the microphone is thought to come before the loudspeaker or source."""
    settled: bool = False
    """Whether the axes are known to be in the role's order already."""
    zero: int | None = None
    """The sample at which time is zero, where the file says so."""
    axes: str | None = None
    """The order of the axes, in the words of the option, where the format fixes it."""
