"""Endless noises. Each gives (sources, samples) at a time, and knows its RMS."""

import math
from collections.abc import Sequence
from typing import Protocol

import numpy as np
from scipy import fft

from ancrt.errors import InputError

KINDS = ("machine", "tones", "band", "off")
PAPER_TONES_HZ = (300.0, 400.0, 500.0, 600.0, 700.0)
PAPER_BAND_HZ = (200.0, 600.0)


class Noise(Protocol):
    rms: float

    def read(self, samples: int) -> np.ndarray: ...


class Tones:
    """Sines of amplitude √½. The first source's start at phase zero, the others' at random."""

    def __init__(self, hertz: Sequence[float], sample_rate: float, sources: int, seed: int) -> None:
        self._radians = 2 * np.pi * np.array(hertz) / sample_rate
        self._phases = np.random.default_rng(seed).uniform(0, 2 * np.pi, (sources, len(hertz)))
        self._phases[0] = 0
        self._waves = np.zeros((2 * len(hertz), 0), np.float32)
        self.rms = math.sqrt(len(hertz)) / 2

    def read(self, samples: int) -> np.ndarray:
        if samples > self._waves.shape[1]:
            angles = np.outer(self._radians, np.arange(samples))
            self._waves = np.vstack([np.sin(angles), np.cos(angles)]).astype(np.float32)
        mix = math.sqrt(0.5) * np.hstack([np.cos(self._phases), np.sin(self._phases)])
        self._phases = (self._phases + samples * self._radians) % (2 * np.pi)
        return mix.astype(np.float32) @ self._waves[:, :samples]


class Band:
    """Unit white noise through a 16 ms Hamming-windowed band-pass filter."""

    def __init__(
        self, low: float, high: float, sample_rate: float, sources: int, seed: int
    ) -> None:
        taps = round(0.016 * sample_rate)
        time = (np.arange(taps) - (taps - 1) / 2) / sample_rate
        ideal = high * np.sinc(2 * high * time) - low * np.sinc(2 * low * time)
        self._filter = ideal * np.hamming(taps)
        self._filter /= abs(self._filter @ np.exp(1j * np.pi * (low + high) * time))
        self._random = np.random.default_rng(seed)
        self._past = self._random.standard_normal((taps, sources), np.float32)
        self.rms = float(np.linalg.norm(self._filter))

    def read(self, samples: int) -> np.ndarray:
        taps, sources = self._past.shape
        white = np.vstack(
            [self._past, self._random.standard_normal((samples, sources), np.float32)]
        )
        self._past = white[-taps:]
        size = fft.next_fast_len(len(white), real=True)
        spectrum = fft.rfft(white.T, size) * fft.rfft(self._filter.astype(np.float32), size)
        return fft.irfft(spectrum, size)[:, taps : taps + samples]


class Machine:
    """Like a compressor: harmonics of a shaft whose speed wanders, over a broadband rumble."""

    SHAFT_HZ = 48.5
    HARMONICS = np.arange(2, 17)

    def __init__(self, sample_rate: float, sources: int, seed: int) -> None:
        self._rate, self._position = sample_rate, 0
        self._rumble = Band(120, 900, sample_rate, sources, seed)
        shape = np.random.default_rng(7)  # The machine is the same whatever the seed.
        sizes = shape.uniform(0.4, 1, len(self.HARMONICS)) / (1 + ((self.HARMONICS - 8) / 5) ** 2)
        self._sizes = (sizes * math.sqrt(2 * 0.9) / np.linalg.norm(sizes)).astype(np.float32)
        self._offsets = shape.uniform(0, 2 * np.pi, len(self.HARMONICS))
        self._speeds = self.SHAFT_HZ * (1 + 0.013 * np.arange(sources))[:, None]
        self._start = np.random.default_rng(seed).uniform(0, 100)
        self.rms = 0.1

    def read(self, samples: int) -> np.ndarray:
        time = self._start + (self._position + np.arange(samples)) / self._rate
        self._position += samples
        turns = self._speeds * time + 0.05 * np.sin(1.3 * time) + 0.1 * np.sin(0.37 * time)
        angle = (2 * np.pi * (turns % 1)).astype(np.float32)
        sound = self._rumble.read(samples) * np.float32(math.sqrt(0.1) / self._rumble.rms)
        for number, size, offset in zip(self.HARMONICS, self._sizes, self._offsets, strict=True):
            sound += size * np.sin(np.float32(number) * angle + np.float32(offset))
        return np.float32(self.rms) * sound


class Harmonics:
    """A transformer or a fan: harmonics whose pitch wanders, over a broadband floor."""

    rms = 1.0
    SWAYS_HZ = np.array([0.043, 0.11, 0.17])

    def __init__(
        self,
        hertz: float,
        orders: Sequence[int],
        wander: float,
        floor_db: float,
        sample_rate: float,
        seed: int,
    ) -> None:
        """`wander` is the most by which the pitch strays, as a share of it."""
        random, self._rate = np.random.default_rng([seed, 4]), sample_rate
        self._hertz, self._orders, self._wander = hertz, np.array(orders), wander
        sizes = random.uniform(0.5, 1, len(orders)) / np.sqrt(self._orders)
        self._sizes = sizes * math.sqrt(2) / np.linalg.norm(sizes)
        self._offsets, self._sway_offsets = random.random(len(orders)), random.random(3)
        self._floor = Band(70, min(650, 0.45 * sample_rate), sample_rate, 1, seed)
        self._floor_gain = 10 ** (floor_db / 20) / self._floor.rms
        self._turns, self._position = 0.0, 0

    def read(self, samples: int) -> np.ndarray:
        tones = self._tones(self._time(samples))
        return (tones + self._floor_gain * self._floor.read(samples)).astype(np.float32)

    def gain_through(self, paths: np.ndarray) -> float:
        """Return the RMS at which (microphones, taps) would let the tones be heard."""
        cycles = np.outer(np.arange(paths.shape[-1]), self._orders * self._hertz / self._rate)
        powers = np.abs(paths @ np.exp(-2j * np.pi * cycles) * self._sizes) ** 2 / 2
        return math.sqrt(powers.sum(axis=1).mean())

    def _time(self, samples: int) -> np.ndarray:
        self._position += samples
        return np.arange(self._position - samples, self._position) / self._rate

    def _tones(self, time: np.ndarray) -> np.ndarray:
        sway = _sines(np.outer(time, self.SWAYS_HZ) + self._sway_offsets).mean(axis=1)
        turns = self._turns + np.cumsum(self._hertz * (1 + self._wander * sway)) / self._rate
        self._turns = turns[-1] % 1
        return _sines(np.outer(turns, self._orders) + self._offsets) @ self._sizes


class Voice(Harmonics):
    """Syllables of a gliding pitch, about four in a second."""

    SWAYS_HZ = np.array([0.7, 1.9, 3.1])

    def __init__(self, sample_rate: float, seed: int) -> None:
        orders = range(1, min(13, int(sample_rate / 400)))
        super().__init__(125, orders, 0.25, -40, sample_rate, seed + 2)

    def read(self, samples: int) -> np.ndarray:
        time = self._time(samples)
        syllables = _sines(np.outer(time, (2.3, 3.7, 4.9))).sum(axis=1).clip(0) / math.sqrt(0.75)
        return (syllables * self._tones(time)).astype(np.float32)[None]


class Snorer(Harmonics):
    """A rough rattle with breath in it, for a third of the time."""

    SWAYS_HZ = np.array([0.23, 0.61, 1.7])
    BREATH_SECONDS = 3.9

    def __init__(self, sample_rate: float, seed: int) -> None:
        super().__init__(66, range(1, 10), 0.3, -12, sample_rate, seed + 3)

    def read(self, samples: int) -> np.ndarray:
        sound = super().read(samples)
        breaths = np.arange(self._position - samples, self._position) / self._rate
        within = (3 * (breaths / self.BREATH_SECONDS % 1)).clip(max=1)
        return (np.sqrt(2) * _sines(within / 2) * sound).astype(np.float32)


class Radio:
    """Plucked notes of a pentatonic scale, in a slow low voice and a quick high one."""

    rms = 1.0
    STEPS = np.array([0, 2, 4, 7, 9, 12])
    VOICES = ((73.4, 0.9), (220.0, 0.3))
    """Each voice's lowest pitch in Hz, and the length of its notes in seconds."""
    ORDERS = np.arange(1, 5)

    def __init__(self, sample_rate: float, seed: int) -> None:
        self._rate, self._position = sample_rate, 0
        self._pitches = 2 ** (np.random.default_rng([seed, 5]).choice(self.STEPS, 499) / 12)

    def read(self, samples: int) -> np.ndarray:
        self._position += samples
        time = np.arange(self._position - samples, self._position) / self._rate
        sound = np.zeros(samples)
        for lowest_hz, seconds in self.VOICES:
            note, age = np.divmod(time, seconds)
            turns = lowest_hz * self._pitches.take(note.astype(int), mode="wrap") * age
            envelope = np.minimum(age / 0.01, 1) * np.sqrt(1 - age / seconds)
            sound += envelope * (_sines(np.outer(turns, self.ORDERS)) @ (1.2 / self.ORDERS))
        return sound.astype(np.float32)[None]

    def gain_through(self, paths: np.ndarray) -> float:
        """Return the RMS at which (microphones, taps) would let the notes be heard."""
        hertz = np.outer([low for low, _ in self.VOICES], 2 ** (self.STEPS / 12))[..., None]
        cycles = np.multiply.outer(np.arange(paths.shape[-1]), hertz * self.ORDERS / self._rate)
        powers = np.abs(np.tensordot(paths, np.exp(-2j * np.pi * cycles), 1)) ** 2
        return math.sqrt(np.average(powers, -1, self.ORDERS**-2.0).mean())


def _sines(turns: np.ndarray) -> np.ndarray:
    return np.sin((2 * np.pi * (turns % 1)).astype(np.float32))


class Recording:
    """A loop of (channels, samples). Sources beyond the channels play it from other starts."""

    def __init__(self, values: np.ndarray, sources: int, start: int = 0) -> None:
        self._values, self._position = values, start
        channels, length = values.shape
        rounds = math.ceil(sources / channels)
        self.fresh_samples = length // rounds
        """How many can be read before any is played a second time."""
        self._starts = [(s % channels, s // channels * length // rounds) for s in range(sources)]
        used = values[:sources]
        self.rms = math.sqrt(np.einsum("cn,cn->", used, used, dtype=float) / used.size)

    def read(self, samples: int) -> np.ndarray:
        span, length = self._position + np.arange(samples), self._values.shape[1]
        self._position = (self._position + samples) % length
        rows = [self._values[row, (span + start) % length] for row, start in self._starts]
        return np.array(rows, np.float32)


def is_generated(description: str) -> bool:
    """Say whether a description names a generated noise, and not a file."""
    return description.partition(":")[0].strip().lower() in KINDS


def make_noise(noise: str | np.ndarray, sample_rate: float, sources: int, seed: int) -> Noise:
    """Make a noise from an array, (channels, samples), or from a description.

    That is `machine`, `tones[:F,F,...]`, `band[:LOW-HIGH]` or `off`, with frequencies in Hz.
    """
    if isinstance(noise, np.ndarray):
        return Recording(noise, sources)
    kind, _, detail = (part.strip() for part in noise.lower().partition(":"))
    if kind == "tones":
        hertz = _frequencies(noise, detail, ",", sample_rate) if detail else PAPER_TONES_HZ
        return Tones(hertz, sample_rate, sources, seed)
    if kind == "band":
        edges = _frequencies(noise, detail, "-", sample_rate) if detail else PAPER_BAND_HZ
        if len(edges) != 2 or edges[0] >= edges[1]:
            raise InputError(
                f"The noise {noise!r} needs a low and a high edge, as in band:200-600."
            )
        return Band(edges[0], edges[1], sample_rate, sources, seed)
    if kind == "machine" and not detail:
        return Machine(sample_rate, sources, seed)
    if kind == "off" and not detail:
        return Recording(np.zeros((1, 1), np.float32), sources)
    raise InputError(
        f"There is no noise {noise!r}. Use machine, tones:300,400, band:200-600, off, or a file."
    )


def _frequencies(noise: str, text: str, separator: str, sample_rate: float) -> tuple[float, ...]:
    try:
        hertz = tuple(float(part) for part in text.split(separator))
    except ValueError:
        hertz = ()
    if not 0 < len(hertz) <= 256 or not all(0 < value < sample_rate / 2 for value in hertz):
        raise InputError(
            f"Cannot read the noise {noise!r}. Give frequencies between 0 and "
            f"{sample_rate / 2:g} Hz, as in tones:300,400 or band:200-600."
        )
    return hertz
