"""What measured paths say is wrong with a rig, in plain words."""

import numpy as np
from scipy import optimize

from calibration.identify import Column
from calibration.levels import same_signals
from calibration.result import Finding
from calibration.spectra import decibels

WEAK_DB = -35.0
"""Against the median loudspeaker or microphone. Below it, what arrives is electrical crosstalk."""
QUIET_SNR_DB = 20.0
SHORT_MODEL = 0.02
SERIOUS_DRIFT_PPM = 0.5
"""Half a sample a minute at 16 kHz, which turns 500 Hz by 90° in a quarter of an hour."""
CROSS_WIRED_DB = 2.0
SAME_PATHS = 1e-4
"""The paths to two microphones differ by more than this share of their energy."""


def judge(columns: dict[int, Column], secondary: np.ndarray, routing: np.ndarray) -> list[Finding]:
    """`columns` has the loudspeakers that were just measured, by index."""
    nodes = len(secondary)
    energy = np.square(secondary).sum(axis=-1)
    speakers_db, microphones_db = decibels(energy.sum(axis=0)), decibels(energy.sum(axis=1))
    findings, heard = [], {}
    for k, column in columns.items():
        if column.real[:nodes].any() and speakers_db[k] > np.median(speakers_db) + WEAK_DB:
            heard[k] = column
            findings += _judge_speaker(k, column, secondary.shape[-1])
        else:
            message = (
                f"No microphone hears node {k + 1}'s loudspeaker, on output {routing[k, 2]}. It "
                "seems unplugged: check its cable and amplifier. If it did sound, raise its volume "
                "or probe_level, and check that the round trip is under 100 ms."
            )
            findings.append(Finding("unplugged", "failure", k + 1, message))
    for m in range(nodes if len(heard) == nodes else 0):
        deaf = not any(column.real[m] for column in heard.values())
        if deaf or microphones_db[m] < np.median(microphones_db) + WEAK_DB:
            message = (
                f"Node {m + 1}'s error microphone, on input {routing[m, 1]}, hears no loudspeaker. "
                "Check its cable, its phantom power and its gain."
            )
            findings.append(Finding("deaf", "failure", m + 1, message))
    if all(finding.severity != "failure" for finding in findings):
        findings += same_signals(secondary.reshape(nodes, -1), routing, SAME_PATHS)
    if all(finding.severity != "failure" for finding in findings):
        findings += _cross_wiring(secondary)
    return findings + _drift(list(heard.values()))


def _judge_speaker(k: int, column: Column, taps: int) -> list[Finding]:
    findings = []
    error_db = float(decibels(column.uncertainty.mean() / np.square(column.paths).sum()))
    if column.snr_db[k] < QUIET_SNR_DB:
        message = (
            f"Node {k + 1} was measured with the noise on: its probe is {column.snr_db[k]:.0f} dB "
            f"against the background, and its paths are good to about {error_db:.0f} dB. That "
            "works, at lower quality. For the best result, turn the noise off or raise "
            "probe_level, and calibrate again."
        )
        findings.append(Finding("noise", "warning", k + 1, message))
    if column.missed > SHORT_MODEL:
        wanted = 1 << max(taps, column.taps_needed - 1).bit_length()
        message = (
            f"The model is too short for the room: {100 * column.missed:.0f}% of the sound of node "
            f"{k + 1}'s loudspeaker falls outside its {taps} taps. Set model_taps = "
            f"{min(wanted, 4096)}, and calibrate again."
        )
        findings.append(
            Finding("short", "failure" if column.missed > 0.5 else "warning", k + 1, message)
        )
    return findings


def _cross_wiring(secondary: np.ndarray) -> list[Finding]:
    """A loudspeaker is nearest to its own microphone: it arrives there first, and strongest.

    The best one-to-one pairing does not depend on any channel's gain.
    """
    energy = np.square(secondary)
    strength_db = decibels(energy.sum(axis=-1))
    onset = np.argmax(energy >= 0.25 * energy.max(axis=-1, keepdims=True), axis=-1)
    microphones, speakers = optimize.linear_sum_assignment(strength_db - onset, maximize=True)
    moved = microphones != speakers
    if not moved.any():
        return []
    gain_db, later = (
        (table[microphones, speakers] - np.diagonal(table))[moved].mean()
        for table in (strength_db, onset)
    )
    if gain_db - later < CROSS_WIRED_DB or gain_db < 0:
        return []
    return [
        Finding(
            "cross-wired",
            "warning",
            int(k) + 1,
            f"Node {k + 1} seems cross-wired: its loudspeaker is nearest to the error microphone "
            f"of node {m + 1}. Swap the cables or the channel numbers, and calibrate again.",
        )
        for m, k in zip(microphones[moved], speakers[moved], strict=True)
    ]


def drift_ppm(columns: list[Column]) -> tuple[float, float]:
    """How fast the round trip changes, and the standard error of that."""
    values = np.array([column.drift_ppm for column in columns])
    stated = np.median([column.drift_error_ppm for column in columns])
    spread = 1.5 * np.median(np.abs(values - np.median(values)))
    return float(np.median(values)), float(max(stated, spread) / np.sqrt(len(values)))


def _drift(columns: list[Column]) -> list[Finding]:
    ppm, error = drift_ppm(columns) if columns else (0.0, 0.0)
    if abs(ppm) < max(SERIOUS_DRIFT_PPM, 6 * error):
        return []
    message = (
        f"The input and output clocks drift apart by {abs(ppm):.1f} ppm, so the round trip moves "
        f"by 1 ms every {1000 / abs(ppm):.0f} s and control cannot stay stable. Use one device for "
        "both, or lock their clocks with a word clock or ADAT."
    )
    return [Finding("drift", "failure", None, message)]
