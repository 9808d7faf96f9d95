"""The units that files write after their values, in titles and in headers."""

import re

from ancrt.rig.importing.request import words_of

POWERS = {"": 0, "p": -12, "n": -9, "u": -6, "µ": -6, "μ": -6, "m": -3, "k": 3, "M": 6, "G": 9}
"""The power of ten that each prefix stands for."""
DECIBELS = re.compile(
    r"(?<![A-Za-z])(?:(?i:db(?:[acz]|fs|[vum]|spl)?|de[cz]ibels?|leq)"
    r"|L_?[ACZ](?:[FSIE]?(?i:eq|max|min|peak|pk)|[FSE]))(?![A-Za-z])"
)
"""A word for a level: dB in its forms, or a level meter's symbol such as LAeq."""

_PREFIXED = re.compile(rf"([{''.join(POWERS)}]?)(|Pa.*|V.*|[mN]/[sm].*|[ANgsm]|sec|Hz|bar)")
_OTHER_UNITS = ("%", "counts", "LSB", "EU", "FS", "psi", "in/s", "pa", "v", "volt", "volts")
_SECONDS = {
    word: seconds
    for seconds, words in {
        1e-9: "ns nsec nanoseconds",
        1e-6: "us usec microseconds",
        1e-3: "ms msec milliseconds",
        1.0: "s sec secs second seconds",
        60.0: "min minutes",
    }.items()
    for word in words.split()
}


def without_prefix(unit: str) -> tuple[str, int]:
    """Return a unit's base and power of ten: V and -3 for mV. An unknown unit is its own base."""
    unit = unit.strip("[]()")
    if unit == "%":
        return "", -2
    found = _PREFIXED.fullmatch(unit)
    return (found[2], POWERS[found[1]]) if found else (unit, 0)


def is_known(unit: str) -> bool:
    unit = unit.strip("[]()")
    return bool(_PREFIXED.fullmatch(unit) or DECIBELS.match(unit)) or unit in _OTHER_UNITS


def seconds_in(label: str) -> float | None:
    """Return the length in seconds of the unit of time that a label such as `t (ms)` names."""
    words = words_of(re.sub("[µμ]", "u", re.sub("(?<=[mnuµμ])S\\b", "s", label)))
    return next((_SECONDS[word] for word in reversed(words) if word in _SECONDS), None)
