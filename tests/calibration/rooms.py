"""A room in plain numpy that stands in for a job, so that procedures run without an engine."""

from types import SimpleNamespace

import numpy as np
from scipy import signal

import ancrt
from ancrt.devices.virtual.room import window_room
from ancrt.realtime.engine.orders import Probe
from ancrt.rig.files.rig_file import revise
from ancrt.session.jobs.calibrate import calibrate
from ancrt.session.jobs.check import check
from ancrt.session.jobs.job import Take
from calibration.dsp.paths import delayed, fit_length, propagate
from calibration.dsp.spectra import decibels

RATE = 16000


def reverberant(seed, shape=(1, 1), seconds=0.4, hertz=(60, 3000), delay_ms=8, rate=RATE):
    """Paths with a direct sound and a tail of this reverberation time. The strongest has norm 1."""
    random, first = np.random.default_rng(seed), round(delay_ms * rate / 1000)
    taps = round(seconds * rate)
    paths = 0.08 * random.standard_normal((*shape, taps)) * 1e-3 ** (np.arange(taps) / taps)
    paths[..., 0] = np.eye(*shape)
    band = signal.butter(2, (hertz[0], min(hertz[1], 0.45 * rate)), "band", fs=rate, output="sos")
    paths = signal.sosfilt(band, np.pad(paths, ((0, 0), (0, 0), (first, 0))))
    return paths / np.linalg.norm(paths, axis=-1).max()


def noise(kind, samples, random, rate=RATE, start=0):
    """Of unit power: "off", a tuple of tones, or a list of a band's two edges."""
    if kind == "off":
        return np.zeros(samples)
    if isinstance(kind, tuple):
        time = (start + np.arange(samples)) / rate
        return sum(np.sin(2 * np.pi * f * time + f) for f in kind) * np.sqrt(2 / len(kind))
    band = signal.butter(4, kind, "band", fs=rate, output="sos")
    sound = signal.sosfilt(band, random.standard_normal(samples + 4000))[4000:]
    return sound / sound.std()


class Room:
    """One reference. Tests change its attributes, also from `before_take`."""

    def __init__(self, secondary=None, noise="off", leak=0.0, latency=32, seed=0, rate=RATE):
        dry = window_room(3 if secondary is None else secondary.shape[1], sample_rate=rate)
        self.secondary = dry.secondary if secondary is None else secondary
        self.nodes = self.secondary.shape[1]
        self.primary = dry.primary[np.arange(len(self.secondary)) % self.nodes]
        self.leakage = leak * np.roll(self.secondary[:1], 9, axis=-1)
        self.noise, self.latency, self.sample_rate = noise, latency, rate
        self.random, self.seconds, self.stages = np.random.default_rng(seed), 0.0, []
        self.stream = SimpleNamespace(device="room", device_rate=rate, sample_rate=rate)
        self.finish_early, self.probe_gain = False, 1.0
        self.loudest, self.latest = (
            0.0,
            SimpleNamespace(inputs={"offset": np.zeros(1 + len(self.secondary))}),
        )
        self.before_take = lambda: None
        self.loudspeaker = self.microphones = lambda sound: sound

    def rig(self, **control):
        rig = revise(ancrt.Rig.default(nodes=self.nodes), control={"model_taps": "auto", **control})
        rig = revise(rig, virtual={"realtime": False})
        spare = range(len(self.secondary) - self.nodes)
        monitors = tuple(ancrt.rig.rig.Monitor(input=100 + index) for index in spare)
        return rig.model_copy(update={"monitors": monitors})

    def calibrate(self, **control):
        return calibrate(self, self.rig(**control))

    def probe(self, calibration, skip=()):
        return check(self, self.rig(), calibration, set(skip))

    def misalignment_db(self, calibration, band=(0, np.inf)):
        """Return the error of the calibration's secondary paths, within a band in Hz."""
        found = np.pad(calibration.secondary, ((0, 0), (0, 0), (calibration.delay, 0)))
        true = np.pad(self.secondary[: self.nodes], ((0, 0), (0, 0), (self.latency, 0)))
        found, true = (np.fft.rfft(fit_length(one, 32768)) for one in (found, true))
        hertz = np.fft.rfftfreq(32768, 1 / self.sample_rate)
        inside = (hertz >= band[0]) & (hertz <= band[1])
        error, whole = (np.sum(np.abs(one[..., inside]) ** 2) for one in (found - true, true))
        return decibels(error / whole)

    def stage(self, text, start=None, end=1.0):
        self.stages.append(text)

    def check(self):
        pass

    def feel_way(self, probe):
        """No guard watches here, so `probe_gain` stays 1."""

    def probe_quietly(self, seconds, samples, first_node=0):
        return self.take(seconds, Probe(samples, first_node)), 1.0

    def take(self, seconds, probe=None):
        self.before_take()
        probe, first_node = (probe.samples, probe.first_node) if probe else (None, 0)
        samples, rate = round(seconds * self.sample_rate), self.sample_rate
        past = self.primary.shape[-1]
        source = noise(self.noise, samples + past, self.random, rate, round(self.seconds * rate))
        heard = np.vstack([0.03 * source, propagate(self.primary, 0.03 * source[None])])[:, past:]
        drives = np.zeros((self.nodes, samples))
        if probe is not None:
            playing = slice(first_node, first_node + len(probe))
            drives[playing] = fit_length(probe, samples)
            leakage = fit_length(self.leakage, self.secondary.shape[-1])
            paths = np.vstack([leakage, self.secondary])[:, playing]
            whole = int(self.latency)
            paths = delayed(paths, self.latency - whole) if self.latency != whole else paths
            heard += propagate(paths, self.loudspeaker(drives[playing]), whole)
        heard = self.microphones(heard + 1e-4 * self.random.standard_normal(heard.shape))
        self.seconds += seconds
        self.loudest = max(self.loudest, heard[1:].std())
        parts = np.split(heard.clip(-1, 1).astype(np.float32), [1, 1 + self.nodes])
        clipped = np.abs(np.vstack([parts[1], parts[0], parts[2]])).max(axis=1) >= 1
        return Take(*parts, drives, False, clipped)
