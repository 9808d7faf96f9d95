"""Switching control off and on, and listening to both."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime

import numpy as np

from ancrt.devices.backends.info import Stream
from ancrt.errors import AncrtError, Cancelled, RigError
from ancrt.realtime.engine.resampling import power_gain
from ancrt.rig.rig import Rig
from ancrt.session.internal import InternalSession
from ancrt.session.jobs.take import Take
from ancrt.session.supervisor.link import Progress
from ancrt.session.supervisor.phases import RUNNING, State
from ancrt.tools.assessment import ears
from ancrt.tools.assessment.result import CYCLES, PERIOD_SECONDS, SETTLE_SECONDS, Assessment
from calibration.dsp.interference import find_interference
from calibration.measure.on_off import OnOff, measure_on_off
from calibration.result import Calibration
from calibration.wording import numbered

LEAST_PAUSE_SECONDS = 1.0
"""The wait after each switch, in which the fade ends and a living room's echo dies away."""
NOTABLE_ALLOWANCE_DB = 0.5
UNSURE_DB = 2.0
_STEP_SECONDS = 0.25


def assess(
    session: InternalSession,
    progress: Progress,
    rig_name: str = "",
    cycles: int = CYCLES,
    settle_seconds: float = SETTLE_SECONDS,
    checked: Sequence[int] | None = None,
) -> Assessment:
    """Start control unless it runs, let it settle, and measure. Control is left on.

    `checked` are the virtual monitors, from 0, whose microphones have been put back. Left out,
    they are those whose inputs exist and hear the noise.
    """
    checked = ears.monitors_to_check(session, checked)
    if session.state not in RUNNING:
        session.start(progress)
    began, known_faults = datetime.now().astimezone(), len(session.faults)
    calibration = session.calibration
    assert calibration
    pause = pause_seconds(calibration)
    periods: list[Take] = []
    estimates = []
    try:
        session.check_ears(bool(checked))
        session.bypass(False)
        while (seconds := session.status().seconds) < settle_seconds - 1e-6:
            progress("Letting control settle", seconds / settle_seconds)
            _wait(session, min(_STEP_SECONDS, settle_seconds - seconds))
        for index in range(2 * cycles):
            is_off = index % 2 == 1
            while session.state is not State.CONTROLLING:
                _wait(session, _STEP_SECONDS)
            session.bypass(is_off)
            with session.job(State.CONTROLLING, progress) as job:
                job.stage(
                    f"Cycle {index // 2 + 1} of {cycles}: control {'off' if is_off else 'on'}",
                    index / (2 * cycles),
                    (index + 1) / (2 * cycles),
                )
                job.settle()
                periods.append(job.take(pause + PERIOD_SECONDS))
                if not is_off:
                    estimates.append(ears.estimated_powers(periods[-1], job.now))
    finally:
        with suppress(AncrtError):
            session.check_ears(False)
            session.bypass(False)
    _wait(session, 0)

    rig, stream = session.rig, session.stream
    present = ears.attended(checked, periods[1::2])
    monitors = [
        index for index, one in enumerate(rig.monitors) if index in present or not one.virtual
    ]
    measured, notes = _measure(periods, rig, monitors, stream)
    if absent := [index + 1 for index in rig.virtual_monitors if index not in present]:
        notes.append(
            f"No microphone was read at {numbered('virtual monitor', absent)}, so there is only "
            "an estimate. To check it, put a microphone back there, and assess again."
        )
    notes += [f"Fault at {one.time:.0f} s: {one.message}" for one in session.faults[known_faults:]]
    if unweighted := [k for k, node in enumerate(rig.nodes, 1) if not node.weight]:
        notes.append(
            f"With a weight of 0, it may be louder by intent at {numbered('node', unweighted)}."
        )
    silent = [str(k) for k, node in enumerate(session.status().nodes, 1) if node.muted]
    if silent:
        notes.append(f"Node(s) {', '.join(silent)} were muted.")
    if session.status().frozen:
        notes.append("Adaptation was frozen.")
    powers = np.array(estimates)
    return Assessment(
        measured,
        rig,
        rig_name,
        stream,
        calibration.round_trip_ms,
        began,
        tuple(notes),
        {index: ears.estimate_db(powers[..., index]) for index in rig.virtual_monitors},
        frozenset(rig.virtual_monitors) - frozenset(present),
    )


def pause_seconds(calibration: Calibration) -> float:
    """Return how long to wait after a switch. A room rings on, softly, past its model's end."""
    model = calibration.delay + calibration.secondary.shape[-1]
    return max(LEAST_PAUSE_SECONDS, 0.25 + 1.5 * model / calibration.sample_rate)


def _wait(session: InternalSession, seconds: float) -> None:
    """Wait, and raise if control has ended meanwhile."""
    session.wait(seconds)
    if session.state is State.FAULTED:
        cause = session.faults[-1].message if session.faults else ""
        raise RigError(f"A fault ended control, so there is no assessment. {cause}")
    if session.state not in RUNNING:
        raise Cancelled("Stopped.")


def _measure(
    periods: list[Take], rig: Rig, monitors: list[int], stream: Stream
) -> tuple[OnOff, list[str]]:
    """Return the result of periods with control on and off in turn, and notes on what limits it.

    Of the rig's monitors, only these are measured.
    """
    sample_rate = stream.sample_rate
    samples, references = round(PERIOD_SECONDS * sample_rate), len(rig.reference_microphones)
    inputs = [
        np.vstack([one.references, one.errors, one.monitors[monitors]])[:, -samples:]
        for one in periods
    ]
    outside, errors = rig.reference_microphones, [node.error for node in rig.nodes]
    channels = [one.input for one in rig.monitors]
    names = [f"input {one}" for one in (*outside, *errors, *(channels[i] for i in monitors))]
    # Wind comes in gusts, so the period that has the most of it decides.
    interference = max(
        (find_interference(one, references, sample_rate, names) for one in inputs[1::2]),
        key=lambda found: (found.low_hz, sum(map(len, found.hum_hz))),
    )
    measured = measure_on_off(
        inputs[::2],
        inputs[1::2],
        references,
        sample_rate,
        interference.low_hz,
        interference.hum_hz,
        lambda hertz: power_gain(hertz, stream.device_rate, sample_rate),
    )
    notes = [finding.message for finding in interference.findings]
    clipped = np.any([one.clipped for one in periods], axis=0)
    if loud := {*np.array([*errors, *outside, *channels])[clipped].tolist()}:
        notes.append(
            f"Input(s) {', '.join(map(str, sorted(loud)))} clipped, so their levels read too "
            "low. Turn them down, calibrate and measure again."
        )
    if dropouts := sum(one.dropout for one in periods):
        notes.append(f"The sound card reported dropouts in {dropouts} of {len(periods)} periods.")
    if abs(allowance := float(measured.allowance_db.mean())) >= NOTABLE_ALLOWANCE_DB:
        notes.append(
            f"The noise was {abs(allowance):.1f} dB {'louder' if allowance > 0 else 'softer'} "
            "while control was on than while it was off. The levels with control off allow "
            "for that."
        )
    if measured.overall.uncertainty_db.mean() > UNSURE_DB:
        notes.append("The result varies much from cycle to cycle. More cycles would narrow it.")
    return measured, notes
