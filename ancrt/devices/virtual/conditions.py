"""What can be changed in a virtual room while it runs."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Conditions:
    """What can be changed while it runs. Nodes count from 1."""

    noise: str | np.ndarray
    level_db: float
    latency: float
    """The round trip, in samples at the control rate."""
    feedback: float
    flipped: tuple[int, ...] = ()
    unplugged: tuple[int, ...] = ()
    gains: tuple[float, ...] = ()
    """The first loudspeakers' gains, against those that they have in the room."""
    dead: tuple[int, ...] = ()
    """Error microphones that give zeros. The monitors come after them; 0 is the last reference."""
    drift_ppm: float = 0.0
    scene: str | None = None
    """One of the room's scenes. At the window without one, each reference sits at a source."""
    attended: tuple[int, ...] = ()
    """Where monitors share an input, its microphone stands at these."""
    distortion: float = 0.0
    """About the loudspeakers' harmonic distortion, for a 100 Hz tone with a peak of 0.1."""
    nudged: tuple[int, ...] = ()
    """At the seat, loudspeakers that have been pushed away and turned down."""
    absent: tuple[int, ...] = ()
    """Peers that have been stopped, with their groups. They count on from the rig's own nodes."""
    visitor: bool = False
    """At the seat, somebody has sat down and opened the window behind it."""
