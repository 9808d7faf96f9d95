"""Long paths. Their first taps go through `Air`, and the rest by FFT, a block at a time."""

import numpy as np
from scipy import fft

from ancrt.devices.virtual.air import Air

SHORT_TAPS = 1024
"""Paths up to this length are cheap enough as they are."""
_HEAD_TAPS = 256
_GROWTH = 8


class Tail:
    """The taps of (microphones, emitters, taps) from `head` on.

    Those depend only on what was emitted `head` samples ago or earlier. So `hear` can be asked
    for up to `known_samples` before `emit` gives them, which lets a loop close through it.
    """

    def __init__(self, paths: np.ndarray, most_delay: int = 0) -> None:
        taps = paths.shape[-1]
        self.head = taps if taps <= SHORT_TAPS else _HEAD_TAPS
        # Later taps can wait for longer blocks, which cost less for each sample.
        self._stages, block = [], self.head
        while block < taps:
            stop = taps if taps < 2 * _GROWTH * block else _GROWTH * block
            self._stages.append(_Stage(paths, block, stop))
            block = stop
        self._clock = 0
        self._heard = np.zeros((len(paths), most_delay + 1 + self.head), np.float32)

    def __bool__(self) -> bool:
        return bool(self._stages)

    @property
    def known_samples(self) -> int:
        """How many of the coming samples can be heard before more is emitted."""
        return self.head - self._clock % self.head

    def change(self, paths: np.ndarray) -> None:
        for stage in self._stages:
            stage.change(paths)

    def hear(self, samples: int, delay: float = 0) -> np.ndarray:
        """Return the coming (microphones, samples), late by `delay` samples."""
        start, part = self._heard.shape[1] - self.known_samples - int(delay), delay % 1
        heard = self._heard[:, start : start + samples]
        earlier = self._heard[:, start - 1 : start - 1 + samples]
        return heard + np.float32(part) * (earlier - heard) if part else heard

    def emit(self, emitted: np.ndarray) -> None:
        """Move on by (emitters, samples), which are at most `known_samples`."""
        for stage in self._stages:
            stage.emit(emitted, self._clock)
        self._clock += emitted.shape[1]
        if self._clock % self.head == 0:
            coming = sum(stage.hear(self._clock, self.head) for stage in self._stages)
            self._heard = np.hstack([self._heard[:, self.head :], coming])


class _Stage:
    """The taps from `block` to `stop`, in partitions of `block` taps, by overlap-save."""

    def __init__(self, paths: np.ndarray, block: int, stop: int) -> None:
        self._block, self._stop = block, stop
        self.change(paths)
        self._recent = np.zeros((paths.shape[1], 2 * block), np.float32)
        self._past = np.zeros((block + 1, self._spectra.shape[-1], 1), np.complex64)
        self._coming = np.zeros((len(paths), block), np.float32)

    def change(self, paths: np.ndarray) -> None:
        block, taps = self._block, paths[..., self._block : self._stop].astype(np.float32)
        taps = np.pad(taps, [(0, 0), (0, 0), (0, -taps.shape[-1] % block)])
        spectra = fft.rfft(taps.reshape(*paths.shape[:2], -1, block), 2 * block)
        self._spectra = spectra.transpose(3, 0, 2, 1).reshape(block + 1, len(paths), -1).copy()

    def emit(self, emitted: np.ndarray, clock: int) -> None:
        block, (emitters, samples) = self._block, emitted.shape
        start = block + clock % block
        self._recent[:, start : start + samples] = emitted
        if start + samples == 2 * block:
            newest = fft.rfft(self._recent).T[..., None]
            self._past = np.concatenate([newest, self._past[:, :-emitters]], axis=1)
            self._coming = fft.irfft((self._spectra @ self._past)[..., 0].T)[:, block:]
            self._recent[:, :block] = self._recent[:, block:]

    def hear(self, clock: int, samples: int) -> np.ndarray:
        return self._coming[:, clock % self._block :][:, :samples]


class Carrier:
    """Paths of any length, (microphones, emitters, taps), for sound that closes no loop."""

    def __init__(self, paths: np.ndarray, delay: int = 0) -> None:
        self._tail, self._delay = Tail(paths, delay), delay
        self._air = Air(paths[..., : self._tail.head], delay)
        self._taps, self._silent_samples = paths.shape[-1], paths.shape[-1] + delay

    @property
    def is_ringing(self) -> bool:
        """Whether anything that has been emitted is still to be heard."""
        return self._silent_samples < self._taps + self._delay

    def change(self, paths: np.ndarray) -> None:
        """Use other paths of the same shape from now on."""
        self._tail.change(paths)
        self._air.change(paths[..., : self._tail.head], self._delay)

    def carry(self, emitted: np.ndarray) -> np.ndarray:
        """Turn (emitters, samples) into (microphones, samples), going on from the last call."""
        self._silent_samples = 0 if emitted.any() else self._silent_samples + emitted.shape[1]
        heard, tail, done = self._air.carry(emitted), self._tail, 0
        while tail and done < emitted.shape[1]:
            count = min(tail.known_samples, emitted.shape[1] - done)
            heard[:, done : done + count] += tail.hear(count, self._delay)
            tail.emit(emitted[:, done : done + count])
            done += count
        return heard
