"""What is to be read from a file, and what the user has settled about it."""

import re
from dataclasses import dataclass, field

from ancrt import limits

_LONGEST_EXPORT = 1 << 22
"""Taps of a path as it is stored, with its lead-in and its tail of noise."""


@dataclass(frozen=True)
class ReadOptions:
    """Each overrides what the file says, or what would be assumed."""

    variable: str | None = None
    """A variable, a family of numbered variables, a column's title or a channel's number."""
    axes: str | None = None
    """The order of the stored axes, such as "mic,speaker,tap"."""
    rate: float | None = None
    """The file's sample rate in Hz."""
    lead_in_ms: float | None = None
    """How much to cut from the start of paths."""


@dataclass(frozen=True)
class Role:
    """One of the things that can be imported."""

    name: str
    what: str
    axes: tuple[str, ...]
    """Of the result. Time is last."""
    longest: int
    words: str
    """A pattern for the words with which people name it."""

    @property
    def is_sound(self) -> bool:
        """Whether it is a recording, and no set of paths."""
        return self.axes[-1] == "sample"

    def is_named_by(self, name: str) -> bool:
        return any(re.fullmatch(self.words, word) for word in words_of(name))


SECONDARY = Role(
    "secondary",
    "secondary paths",
    ("mic", "speaker", "tap"),
    _LONGEST_EXPORT,
    r"secondary.*|sec(paths?)?|s(p|z|w|hat|paths?)?",
)
PRIMARY = Role(
    "primary",
    "primary paths",
    ("mic", "source", "tap"),
    _LONGEST_EXPORT,
    r"primary.*|prim?(paths?)?|p(p|z|w|paths?)?",
)
NOISE = Role(
    "noise",
    "noise",
    ("source", "sample"),
    limits.MAX_ARRAY_VALUES,
    r"noise.*|signal|sound|audio|ref(erence)?|[xy]r?",
)
DISTURBANCE = Role(
    "disturbance",
    "disturbance",
    ("mic", "sample"),
    limits.MAX_ARRAY_VALUES,
    r"dist.*|desired|err(or)?s?|[de]",
)
ROLES = (SECONDARY, PRIMARY, NOISE)


@dataclass(frozen=True)
class Request:
    """One import, and the notes that gather while it runs."""

    role: Role
    options: ReadOptions
    notes: list[str] = field(default_factory=list)

    def flag(self, option: str) -> str:
        return f"--{self.role.name}-{option}"


def in_rig_keys(text: str) -> str:
    """A message in which the rig file's keys stand for the command line's options."""
    return re.sub(
        r"--((?:primary|secondary)-[-a-z]+)",
        lambda option: f"[virtual] {option[1].replace('-', '_')}",
        text,
    )


def words_of(name: str) -> list[str]:
    """The words of `SecondaryPath_6x6` are secondary, path and x."""
    return [word.casefold() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", name)]


def listed(names: list[str], most: int = 8) -> str:
    shown = names if len(names) <= most else [*names[: most - 2], "...", names[-1]]
    return ", ".join(shown)
