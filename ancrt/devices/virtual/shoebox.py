"""Paths in a rectangular room, as the sum of a source's mirror images in the walls."""

import numpy as np
from scipy import fft

from calibration.dsp.paths import SPEED_OF_SOUND

OVERSAMPLING = 8
"""Arrivals are placed on a grid this much finer than the samples."""


def shoebox_paths(
    size: np.ndarray,
    reflections: np.ndarray,
    emitters: np.ndarray,
    places: np.ndarray,
    seconds: float,
    sample_rate: float,
) -> np.ndarray:
    """Return (places, emitters, taps), with a gain of 1 at a distance of 1 m.

    Positions are (count, 3), in metres from a corner. `reflections`, (3, 2), are those of each
    axis's wall at zero and of the one opposite it.
    """
    taps, reach_m = round(seconds * sample_rate), seconds * SPEED_OF_SOUND
    fine = np.zeros((len(places), len(emitters), 2 * OVERSAMPLING * taps))
    for k, emitter in enumerate(emitters):
        axes = [_images(*one, reach_m) for one in zip(emitter, size, reflections, strict=True)]
        gains = np.einsum("x,y,z->xyz", *(gain for _, gain in axes)).ravel()
        for m, place in enumerate(places):
            x, y, z = (np.square(axis[0] - at) for axis, at in zip(axes, place, strict=True))
            metres = np.sqrt(x[:, None, None] + y[:, None] + z).ravel()
            near = metres < reach_m
            slots = np.rint(metres[near] * OVERSAMPLING * sample_rate / SPEED_OF_SOUND).astype(int)
            fine[m, k] = np.bincount(slots, gains[near] / metres[near], fine.shape[-1])
    # Rolling off toward half the rate keeps the arrivals between two samples short.
    roll_off = np.cos(np.linspace(0, np.pi / 2, taps + 1) ** 3 * 4 / np.pi**2)
    paths = fft.irfft(fft.rfft(fine)[..., : taps + 1] * roll_off)[..., :taps]
    return paths * np.minimum(1, np.linspace(5, 0, taps))


def _images(
    position: float, length: float, reflections: np.ndarray, reach_m: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return the images along one axis: their positions, and their gains.

    Image n lies n rooms away. Each reflection turns the sign, or the sum would swell toward 0 Hz.
    """
    most = int(reach_m / length) + 1
    n = np.arange(-most, most + 1)
    positions = n * length + np.where(n % 2, length - position, position)
    at_zero = (np.abs(n) + (n < 0)) // 2
    return positions, (-reflections[0]) ** at_zero * (-reflections[1]) ** (np.abs(n) - at_zero)
