"""The virtual monitors in an assessment: their estimates, and which can be measured too.

Monitors count from 0.
"""

from collections.abc import Sequence

import numpy as np

from ancrt.devices.backends.host import Host
from ancrt.errors import InputError
from ancrt.session.internal import InternalSession
from ancrt.session.jobs.model import problem_of
from ancrt.session.jobs.take import Take
from ancrt.session.jobs.teach import turns_of
from ancrt.session.supervisor.state import Supervision
from ancrt.tools.assessment.result import PERIOD_SECONDS
from calibration.dsp.interference import without_interference
from calibration.dsp.spectra import centered, decibels, power
from calibration.ears.estimator import TAUGHT_SHARE, estimate_record
from calibration.ears.lessons import lesson_size
from calibration.result import EARS_OUTDATED

MOST_UNKNOWN_SHARE = 0.3
"""An estimate is withdrawn if it could not be trusted in more than this share of the periods."""
UNATTENDED_DB = -25.0
"""An input this far under the error microphones, with control off, has no microphone on it."""


def monitors_to_check(session: InternalSession, asked: Sequence[int] | None) -> list[int]:
    """Return the virtual monitors to read: those `asked` for, or else those that can be.

    A microphone that several share is taken to be at the first. A virtual rig puts them there.
    """
    rig, link = session.rig, session.link
    exists = link.latest.inputs["channel"][link.layout.rows.monitors] >= 0
    for index in asked or ():
        if index not in rig.virtual_monitors:
            raise InputError(f"The rig has no virtual monitor {index + 1}. Check the number.")
        if not exists[index]:
            raise InputError(
                f"Monitor {index + 1} is on input {rig.monitors[index].input}, and the device has "
                "no such input. Plug its microphone in, or correct the number."
            )
    wanted = next(iter(turns_of(rig)), []) if asked is None else asked
    chosen = [index for index in wanted if exists[index]]
    if rig.is_virtual and chosen:
        link.process.call(Host.change_room, {"attended": tuple(one + 1 for one in chosen)})
    return chosen


def attended(monitors: Sequence[int], off: Sequence[Take]) -> list[int]:
    """Return those of the monitors that heard the noise in these periods with control off."""
    samples = off[0].errors.shape[1] // 2  # The echo of the switch has gone by then.
    errors = np.mean([one.errors[:, samples:].var(axis=1) for one in off])
    heard = np.mean([one.monitors[:, samples:].var(axis=1) for one in off], axis=0)
    return [one for one in monitors if decibels(heard[one]) - decibels(errors) > UNATTENDED_DB]


def estimated_powers(take: Take, now: Supervision) -> np.ndarray:
    """Estimate the monitors' power with control and without, (2, N), in a period with control on.

    It is NaN where the estimate cannot be trusted. The dashboard's estimator is run on the take,
    as on a busy computer the dashboard's own figures stand still.
    """
    nodes, rate = len(now.rig.nodes), now.calibrated.sample_rate
    powers, problem = np.full((2, len(take.monitors)), np.nan), problem_of(now)
    outdated = any(finding.kind == EARS_OUTDATED for finding in now.calibrated.findings)
    if problem.ears is None or outdated:
        return powers
    inputs = centered(take.inputs)
    if found := now.interference:
        inputs = without_interference(inputs, rate, found.low_hz, found.hum_hz)
    references, microphones = np.split(inputs, [len(take.references)])
    played = problem.sound_of(take.drives)
    noise = microphones - played
    references = np.vstack([references, noise[list(problem.internal)]])
    samples = round(PERIOD_SECONDS * rate)
    noise, unknown, taught_share = estimate_record(
        problem.ears, references[:, -samples:], noise[:, -samples:], rate
    )
    if taught_share >= TAUGHT_SHARE:
        rows, inner = problem.ears.rows, slice(lesson_size(rate), -lesson_size(rate))
        both = np.stack([noise + played[:, -samples:], noise])[:, rows, inner]
        powers[:, rows - nodes] = power(both) + unknown[rows]
    return powers


def estimate_db(powers: np.ndarray) -> float:
    """Return a monitor's change from its `estimated_powers`, (periods, 2), or NaN if withdrawn."""
    known = powers[~np.isnan(powers[:, 0])]
    if len(known) < (1 - MOST_UNKNOWN_SHARE) * len(powers):
        return np.nan
    on_db, off_db = decibels(known.mean(axis=0))
    return float(on_db - off_db)
