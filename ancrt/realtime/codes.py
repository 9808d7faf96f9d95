"""The numbers that cross between Python and the callback. Importing this compiles nothing."""

from enum import IntEnum


class Command(IntEnum):
    """What Python tells the callback. `ancrt.realtime.engine.commands` carries each one out."""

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
    FOLLOW = 13
    HEAR_VIRTUAL = 14
    PARDON = 15
    """Clear the guard's account and the nodes' caution. Only the user asks for this."""
    CAUTION = 16
    """Double the nodes' caution."""
    EXCUSE = 17
    """Nearly clear the account, as the cause of a trip has been mended."""
    TRIAL = 18
    ACCUSE = 19
    """Begin a trial, because control plays far more than the noise calls for."""
    REJECT = 20
    """Trip, because the filters do harm where the guard has no microphone."""


class Notice(IntEnum):
    """What the callback reports, with a clock, a node (−1 for the rig) and a value."""

    PERIOD = 1
    """A node's period has ended. The notice has its RNL and its best level, in dB."""
    CENTER_UPDATE = 2
    """A node has taken its control filter as its center point."""
    ROLLBACK = 3
    """A drifting node has gone back to its last good center point, and raised α."""
    CREEP = 4
    """A slowly drifting node has raised α, and kept its center point."""
    REARM = 5
    """The noise or the room has changed, so a node has forgotten what it found by boosting."""
    RETREAT = 6
    """The rig does no good, so a node has scaled its center point down and raised α."""
    PROBE_STARTED = 7
    LOUDER = 8
    """The guard has ended the run, because control made the microphones louder."""
    DEAD_ERROR = 9
    """The guard has ended the run, because a node's error microphone is dead."""
    OVERFLOW = 10
    """The run has ended, because a node's output was not finite."""
    LEASE_ENDED = 11
    """The run has ended, because the supervisor did not renew the lease."""
    CUT = 12
    """A trial has begun. The value is the level against the baseline."""
    PICK = 13
    """A node has gone to another entry of its library: the value, from 1, or 0 for none."""
    REJECTED = 14
    """The run has ended, because the supervisor found that its filters do not suit the noise."""


class Phase(IntEnum):
    """What the guard is doing."""

    WATCHING = 0
    TRYING = 1
    """The loudspeakers are silent for a trial."""
    RETURNING = 2
    """Control is coming back after a trial."""


GIVES_UP_AT = 5.0
"""After a trip, control stays off if the guard's account of harm has reached this."""
AUTO = -1.0
"""As a value of μ or α, this leaves the choice to the tuner."""
