"""What is to be read from a file, and what the user has settled about it."""

import re
from dataclasses import dataclass, field

from ancrt import limits

_LONGEST_EXPORT = 1 << 22
"""The most taps that a stored path may have, with its lead-in and its tail of noise."""


@dataclass(frozen=True)
class ReadOptions:
    """How to read a file. Each option overrides what the file says, or what would be assumed."""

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
    """What messages call it."""
    axes: tuple[str, ...]
    """The names of the result's axes. Time is last."""
    longest: int
    """The greatest length that a stored axis may have."""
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
        """Return the command line's name for one of this role's options, such as --noise-rate."""
        return f"--{self.role.name}-{option}"


def in_rig_keys(text: str) -> str:
    """Return a message with the rig file's keys in place of the command line's options."""
    return re.sub(
        r"--((?:primary|secondary)-[-a-z]+)",
        lambda option: f"[virtual] {option[1].replace('-', '_')}",
        text,
    )


def words_of(name: str) -> list[str]:
    """Split a name into lower-case words: `SecondaryPath_6x6` gives secondary, path and x."""
    return [word.casefold() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", name)]


def listed(names: list[str], most: int = 8) -> str:
    """Join names with commas, leaving out the middle of a long list."""
    shown = names if len(names) <= most else [*names[: most - 2], "...", names[-1]]
    return ", ".join(shown)
