"""Gathering the distinct noises that a rig meets, a few seconds of each, in bounded memory."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from calibration.dsp.band import control_limit_hz
from calibration.dsp.spectra import frame_size, segments
from calibration.library.library import MOST_ENTRIES

PIECE_SECONDS = 0.5
LEAST_PIECES, MOST_PIECES = 5, 12
"""A noise counts once it has stayed the same for the first number, and the second are kept."""
MOST_BYTES = 1 << 26
RESOLUTION_SECONDS, MOST_ROWS = 0.032, 8
SAME_NOISE = 0.9
"""Two stretches are of one noise if their signatures have this cosine."""


@dataclass(eq=False)
class _Noise:
    signature: np.ndarray
    pieces: list[np.ndarray]
    heard_pieces: int = 0


class Collector:
    """One thread feeds it, and any other may ask for `noises`."""

    def __init__(self, references: int, microphones: int, sample_rate: float) -> None:
        self._references, self._rate = references, sample_rate
        self._size, rows = round(PIECE_SECONDS * sample_rate), references + microphones
        self._most_noises = int(
            np.clip(MOST_BYTES / (4 * rows * self._size * MOST_PIECES), 2, MOST_ENTRIES)
        )
        self._waiting = np.zeros((rows, 0), np.float32)
        self._stretch = deque[np.ndarray](maxlen=MOST_PIECES + 2)
        self._signature: np.ndarray | None = None
        self._noises: list[_Noise] = []

    @property
    def count(self) -> int:
        return len(self._noises)

    @property
    def is_gathering(self) -> bool:
        """Whether a noise has begun that has not yet lasted long enough to count."""
        return 0 < len(self._stretch) < LEAST_PIECES + 2

    def noises(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """Return each noise's references and disturbance, in the order in which they first came."""
        records = [np.hstack(noise.pieces) for noise in self._noises]
        return [(one[: self._references], one[self._references :]) for one in records]

    def interrupt(self) -> None:
        """Note that the next samples do not follow on from the last."""
        self._waiting, self._signature = self._waiting[:, :0], None
        self._stretch.clear()

    def feed(self, references: np.ndarray, disturbance: np.ndarray) -> None:
        """Take the next samples of the noise alone."""
        rows = np.vstack([references, disturbance]).astype(np.float32)
        self._waiting = np.hstack([self._waiting, rows])
        while self._waiting.shape[1] >= self._size:
            piece, self._waiting = np.split(self._waiting, [self._size], axis=1)
            self._add(piece.copy())

    def _add(self, piece: np.ndarray) -> None:
        signature = self._signature_of(piece)
        if self._signature is None or _cosine(signature, self._signature) < SAME_NOISE:
            self._stretch.clear()
            self._signature = signature
        self._stretch.append(piece)
        self._signature = self._signature + (signature - self._signature) / len(self._stretch)
        # The first piece may hold the end of another noise, and the last the start of one.
        pieces = list(self._stretch)[1:-1]
        if len(pieces) >= LEAST_PIECES:
            self._keep(self._signature, pieces)

    def _keep(self, signature: np.ndarray, pieces: list[np.ndarray]) -> None:
        noise = max(self._noises, key=lambda one: _cosine(one.signature, signature), default=None)
        if noise is None or _cosine(noise.signature, signature) < SAME_NOISE:
            noise, others = _Noise(signature, pieces), self._noises
            if len(others) >= self._most_noises:
                rarest = min(others, key=lambda one: one.heard_pieces)
                others = [one for one in others if one is not rarest]
            self._noises = [*others, noise]
        noise.heard_pieces += 1
        if len(noise.pieces) < min(len(pieces), MOST_PIECES):
            noise.signature, noise.pieces = signature, pieces

    def _signature_of(self, piece: np.ndarray) -> np.ndarray:
        """Return the cross-spectra of a few rows, which hold the noise's spectrum and direction.

        Each frequency is scaled by the root of its power, so that one tone does not decide.
        """
        size = frame_size(RESOLUTION_SECONDS, self._rate)
        live = np.flatnonzero(piece.any(axis=1)) if piece.any() else np.arange(1)
        chosen = np.unique(live[np.linspace(0, len(live) - 1, MOST_ROWS).astype(int)])
        frames = segments(piece[chosen], size)[
            ..., : int(size * control_limit_hz(self._rate) / self._rate)
        ]
        frames = frames.transpose(2, 0, 1) / (np.linalg.norm(frames, axis=(1, 2))[:, None] + 1e-30)
        matrices = np.zeros((len(frames), MOST_ROWS, MOST_ROWS), np.complex64)
        matrices[:, : len(chosen), : len(chosen)] = frames @ frames.conj().transpose(0, 2, 1)
        return matrices / np.sqrt(np.einsum("fii->f", matrices).real + 1e-12)[:, None, None]


def _cosine(first: np.ndarray, second: np.ndarray) -> float:
    return float(
        np.vdot(first, second).real / (np.linalg.norm(first) * np.linalg.norm(second) + 1e-30)
    )
