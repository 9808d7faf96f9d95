"""What the inputs show with the loudspeakers silent."""

from dataclasses import dataclass

import numpy as np

from calibration.result import Finding
from calibration.spectra import decibels, power

CLIPPING = 0.98
LEAST_HEADROOM_DB = 6.0
SAME_SIGNAL = 1e-8
"""Two microphones always differ by more than this share of their power."""


@dataclass(frozen=True)
class Levels:
    """In dB of full scale, for the K error microphones and then the J references."""

    noise_floor_db: np.ndarray
    headroom_db: np.ndarray
    findings: tuple[Finding, ...]


def check_levels(microphones: np.ndarray, routing: np.ndarray, peaks: np.ndarray) -> Levels:
    """`microphones` is (K + J, samples), `peaks` their largest values, `routing` (K, 3)."""
    nodes = len(routing)
    channels = [*routing[:, 1], *dict.fromkeys(routing[:, 0])]
    centered = microphones - microphones.mean(axis=1, keepdims=True, dtype=float)
    levels, headroom_db = power(centered), -decibels(np.square(peaks))
    findings = []
    if not levels.any():
        findings.append(
            Finding(
                "silence",
                "failure",
                None,
                "Every input is digitally silent. On macOS, allow the microphone for this program "
                "or its terminal in System Settings, Privacy & Security. Elsewhere, check that "
                "the inputs are not muted and that this is the right device.",
            )
        )
    for row, channel in enumerate(channels if levels.any() else ()):
        node = row + 1 if row < nodes else int(np.argmax(routing[:, 0] == channel)) + 1
        name = (
            f"Input {channel}, node {node}'s {'error microphone' if row < nodes else 'reference'},"
        )
        if levels[row] == 0:
            remedy = "is digitally silent. Check the channel number, its cable and its mute switch."
            findings.append(Finding("silence", "failure", node, f"{name} {remedy}"))
        elif peaks[row] >= CLIPPING:
            remedy = "is clipping. Turn its preamplifier down."
            findings.append(Finding("clipping", "failure", node, f"{name} {remedy}"))
        elif headroom_db[row] < LEAST_HEADROOM_DB:
            remedy = f"has only {headroom_db[row]:.0f} dB of headroom. Turn its preamplifier down."
            findings.append(Finding("headroom", "warning", node, f"{name} {remedy}"))
    return Levels(
        decibels(levels),
        headroom_db,
        (*findings, *same_signals(centered[:nodes], routing, SAME_SIGNAL)),
    )


def same_signals(errors: np.ndarray, routing: np.ndarray, tolerance: float) -> list[Finding]:
    """Names the rows of `errors` that repeat an earlier one, at any gain."""
    gram = errors @ errors.T
    energy = np.diagonal(gram)
    same = (gram**2 > (1 - tolerance) * np.outer(energy, energy)) & (gram != 0)
    return [
        Finding(
            "duplicate",
            "failure",
            int(second) + 1,
            f"Inputs {routing[first, 1]} and {routing[second, 1]}, the error microphones of nodes "
            f"{first + 1} and {second + 1}, carry the same signal. Set the device to multichannel "
            "rather than mono in the system's sound settings, and check its routing mixer.",
        )
        for first, second in np.argwhere(np.triu(same, 1))
        if not same[:first, second].any()
    ]
