"""Scenarios that try the defaults: random rigs, and noises that change. The tests share them."""

from dataclasses import replace

import numpy as np

from ancrt.devices.virtual.noises import make_noise
from ancrt.devices.virtual.room import Room, window_room
from ancrt.simulation.scenario import Scenario

RATE = 16000


def random_rig(seed, seconds=30):
    """2 to 12 nodes, latency up to 16 ms, and a model error of −40 to −8 dB that nobody states.

    Odd seeds are windows of some pitch. Even seeds have random decaying paths, with crosstalk
    from −20 to 0 dB.
    """
    random = np.random.default_rng(seed)
    nodes, latency = int(random.integers(2, 13)), int(random.choice([0, 16, 32, 64, 128, 256]))
    error_db, separate = random.uniform(-40, -8), bool(random.integers(2))

    def paths(emitters, earliest, latest, taps):
        since = np.arange(taps) - random.integers(earliest, latest, (nodes, emitters, 1))
        decay = np.exp(-np.abs(since) / random.uniform(10, 40)) * (since >= 0)
        return random.standard_normal(since.shape) * decay

    if seed % 2:
        room = window_room(nodes, seed=seed, pitch_m=random.uniform(0.1, 0.5))
    else:
        crosstalk = np.where(np.eye(nodes), 1, random.uniform(0.1, 1))[..., None]
        room = Room(paths(1, 30, 60, 400), crosstalk * paths(nodes, 4, 20, 200))
    noise = ("tones", "machine", "band")[seed % 3]
    return Scenario(room, noise, seconds, RATE, latency, 40, seed, separate, None, error_db)


def changing_noises(room, final, before=15, after=45):
    """Scenarios by name, each of which ends on `after` seconds of `final`. "fresh" is only that."""

    def samples(noise, seconds):
        source = make_noise(noise, RATE, 1, 3)
        return source.read(seconds * RATE) * np.float32(0.1 / source.rms)

    same, last = np.split(samples(final, before + after), [before * RATE], axis=1)
    paused = same * (np.arange(same.shape[1]) < (before - 5) * RATE)
    pasts = {
        "fresh": same[:, :0],
        "quiet start": 0 * same,
        "20 dB up": same / 10,
        "20 dB down": same * 10,
        "pause": paused,
        "from tones": samples("tones", before),
    }
    scenario = Scenario(room, last)
    result = {}
    for name, past in pasts.items():
        noise = np.hstack([past, last])
        # The reference's hiss is set against the whole file. It has to be the same in every case.
        snr_db = 40 + 20 * np.log10(noise.std() / last.std())
        seconds = noise.shape[1] // RATE
        result[name] = replace(scenario, noise=noise, seconds=seconds, reference_snr_db=snr_db)
    return result
