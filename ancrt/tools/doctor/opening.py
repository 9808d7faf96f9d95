"""Opening the card once, and watching it under the rig's computing load."""

from dataclasses import dataclass, replace

import numpy as np

from ancrt.devices.backends.info import Stream
from ancrt.realtime.engine.orders import Probe
from ancrt.rig.files.calibration_file import calibration_from_paths
from ancrt.rig.rig import Rig
from ancrt.session.internal import InternalSession
from ancrt.session.jobs.check import probe_level, routing_of
from ancrt.session.jobs.job import Job
from ancrt.session.jobs.take import dropouts
from ancrt.session.supervisor.link import Progress
from ancrt.session.supervisor.phases import State
from calibration.dsp.probe import white_noise
from calibration.measure.round_trip import Echo, find_echo
from calibration.result import Calibration

PROBE_SECONDS = 0.6
LONGEST_DELAY_SECONDS = 0.3
"""This is more than control can work with, so that a slow host API is heard and called slow."""
STEP_SECONDS = 0.25
ROOM_TAPS = 2048
"""The length of a furnished room's paths, which is assumed until the rig is calibrated."""


@dataclass(frozen=True)
class Opening:
    stream: Stream
    block_frames: int
    """How many frames the driver gave to a callback."""
    seconds: float
    """For how long the load ran."""
    dropouts: int
    worst_callback_seconds: float
    load: float
    """The callback's share of a core."""
    echoes: tuple[Echo, ...]
    """The echoes of the probes before and after the load, where they were heard."""


def try_opening(
    rig: Rig, calibration: Calibration | None, seconds: float, progress: Progress
) -> Opening:
    """Open the card and run the rig's law in silence for a time, or until a dropout.

    Before and after that, a burst of noise from the first node's loudspeaker times the round trip.
    Dropouts are those that the driver flags, and those that only the clock shows.
    """
    session = InternalSession(rig)
    try:
        session.open(progress)
        with session.job(State.CALIBRATING, progress) as job:
            rate = job.sample_rate
            session.rehearse(job, calibration or made_up_calibration(rig, rate))
            job.take(STEP_SECONDS)  # The first callbacks touch memory, and fill the buffers.
            before, first = dropouts(job.latest), _time_round_trip(job, rig)
            elapsed = worst = load = 0.0
            while elapsed < seconds and (elapsed < 1 or dropouts(job.latest) == before):
                job.take(STEP_SECONDS)
                elapsed += STEP_SECONDS
                card = job.latest.engine["card"]
                worst = max(worst, float(card["longest_callback_seconds"]))
                load = max(load, float(card["load"]))
            last = _time_round_trip(job, rig)
            lost = dropouts(job.latest) - before
        echoes = tuple(echo for echo in (first, last) if echo)
        frames = int(card["block_frames"])
        return Opening(session.stream, frames, elapsed, lost, worst, load, echoes)
    finally:
        session.close()


def made_up_taps(rig: Rig) -> int:
    """Return the length of the paths that stand in for those of a rig with no calibration."""
    return ROOM_TAPS if rig.control.model_taps == "auto" else rig.control.model_taps


def made_up_calibration(rig: Rig, sample_rate: float) -> Calibration:
    """Return paths that cost as much to compute with as a real room's would, leakage included."""
    taps = made_up_taps(rig)
    nodes, rows = len(rig.nodes), len(rig.nodes) + len(rig.reference_microphones)
    decay = np.exp(-4 * np.arange(taps) / taps) / np.sqrt(taps)
    paths = np.random.default_rng(0).standard_normal((rows, nodes, taps)) * decay
    plain = calibration_from_paths(paths[:nodes], sample_rate, delay=32)
    # The leakage is next to nothing, as it is taken out of the references that are recorded.
    return replace(plain, leakage=1e-6 * paths[nodes:], routing=routing_of(rig))


def _time_round_trip(job: Job, rig: Rig) -> Echo | None:
    rate = job.sample_rate
    probe = white_noise(1, PROBE_SECONDS, rate, probe_level(rig) / 2, np.random.default_rng())
    take = job.take(PROBE_SECONDS + LONGEST_DELAY_SECONDS, Probe(probe))
    return find_echo(probe[0], take.errors[0], round(LONGEST_DELAY_SECONDS * rate))
