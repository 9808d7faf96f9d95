"""Who does the work: the center points that the nodes were given, or their own adaptation.

Both sets of filters are tried on the same last second of the noise, through the calibrated paths.
M counts the K error microphones and then the monitors.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ancrt.devices.backends.host import Host
from ancrt.session.jobs.job import unbroken
from ancrt.session.jobs.take import Take
from ancrt.session.jobs.train import echo_seconds, heard_in, margin_seconds, with_noise
from ancrt.session.supervisor.link import Link
from ancrt.session.supervisor.state import Supervision
from calibration.dsp.spectra import decibels, power
from calibration.ears.estimator import TAUGHT_SHARE

JUDGED_SECONDS, LEAST_SECONDS = 1.0, 0.25
ATTEMPTS = 3


@dataclass(frozen=True, eq=False)
class Contributions:
    """Each is (M,), in dB, where negative is quieter. NaN is a virtual monitor's unknown level."""

    center_db: np.ndarray
    """What the center points give, as the nodes were given them, against control off."""
    adaptation_db: np.ndarray
    """What the nodes' present filters add to that, their own center updates included."""

    def mean_added_db(self, rows: Sequence[int]) -> float:
        return float(self.adaptation_db[list(rows)].mean())


def contributions(now: Supervision, link: Link) -> Contributions | None:
    """Return the split for the latest second, or None if too little has been heard for it."""
    rate, filters = link.stream.sample_rate, _filters(link, now.rig.node_references)
    # The filters and the room have to fill with the noise before their sound can be judged.
    filling_seconds = now.taps / rate + echo_seconds(now)
    take = _latest(link, margin_seconds(now) + filling_seconds + JUDGED_SECONDS)
    least_seconds = margin_seconds(now) + filling_seconds + LEAST_SECONDS
    if filters is None or take.errors.shape[1] < least_seconds * rate:
        return None
    heard = heard_in(take, now, link.latest.clock)
    problem, judged = with_noise(now, heard), round(filling_seconds * rate)
    unknown = 0.0 if heard.unknown_powers is None else heard.unknown_powers

    def level_db(sound: np.ndarray) -> np.ndarray:
        return decibels(power(sound[:, judged:]) + unknown)

    filters[:, list(now.silenced)] = 0
    given_db, present_db = (level_db(problem.residual(problem.outputs(one))) for one in filters)
    levels_db = np.array([given_db - level_db(problem.disturbance), present_db - given_db])
    if heard.taught_share < TAUGHT_SHARE:
        levels_db[:, [len(now.rig.nodes) + index for index in now.rig.virtual_monitors]] = np.nan
    return Contributions(*levels_db)


def _filters(link: Link, node_references: tuple[int, ...]) -> np.ndarray | None:
    """Return the given center points and the present filters, (2, K, references, taps).

    They take two requests, between which a new center point must not have come.
    """
    call = link.process.call
    for _ in range(ATTEMPTS):
        own = call(Host.given, urgent=True)[0]
        present, given = call(Host.all_filters, urgent=True)
        if np.array_equal(own, call(Host.given, urgent=True)[0]) and np.isfinite(present).all():
            given[range(len(own)), node_references] = own
            return np.array([given, present])
    return None


def _latest(link: Link, seconds: float) -> Take:
    """Return up to this much of the latest signals, without a gap, and without hum or rumble."""
    kept = unbroken(link.recent)
    signals = np.hstack([one.cleaned for one in kept])
    samples = round(seconds * link.stream.sample_rate)
    return Take.of(signals[:, -samples:], kept[0], kept[-1], link.layout.rows)
