"""The numbers that cross between Python and the callback. Importing this compiles nothing."""

from enum import IntEnum


class Command(IntEnum):
    START = 1
    STOP = 2
    MU = 3
    ALPHA = 4
    PERIOD = 5
    MUTE = 6
    FREEZE = 7
    BYPASS = 8
    RECENTER = 9
    PROBE = 10
    END_PROBE = 11
    GENERATION = 12


class Notice(IntEnum):
    PERIOD = 1
    CENTER_UPDATE = 2
    ROLLBACK = 3
    REARM = 4
    RETREAT = 5
    PROBE_STARTED = 6
    STARTED = 7
    LOUDER = 8
    DEAD_ERROR = 9
    OVERFLOW = 10
    CREEP = 11
    LEASE_ENDED = 12


AUTO = -1.0
"""As a value of μ or α."""
