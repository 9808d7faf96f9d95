"""Rooms that are harder than the virtual rig's own."""

import numpy as np
from scipy import signal

from ancrt.devices.virtual.room import Room


def ringing_room(nodes, reverberation_seconds, rate, seed):
    """Every path is a direct arrival, and a random tail that holds more energy than it does."""
    random, taps = np.random.default_rng(seed), round(0.8 * reverberation_seconds * rate)
    band = signal.butter(2, (40, 0.3 * rate), "band", fs=rate, output="sos")

    def paths(emitters, arrival_seconds):
        decay = 10 ** (-3 * np.arange(taps) / (reverberation_seconds * rate))
        tails = 10 / np.sqrt(rate) * decay * random.standard_normal((nodes, emitters, taps))
        tails[..., 0] += np.eye(nodes) + 0.3 if emitters == nodes else 1
        late = np.pad(tails, [(0, 0), (0, 0), (round(arrival_seconds * rate), 0)])
        result = signal.sosfilt(band, late)
        return result / np.linalg.norm(result, axis=-1).max()

    return Room(paths(1, 0.03), paths(nodes, 0.004))
